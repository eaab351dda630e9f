// The view on a screen: of everyone, or of one guest. Dragging moves it freely.

import { MathUtils, Vector3 } from "three";
import { OrbitControls } from "three/addons/controls/OrbitControls.js";

const FIELD_DEG = 40;
const GLIDE = 4; // per second

export class Viewpoint {
  #goal = null;
  #subject = []; // the guests that are in view
  #close = false;

  constructor(camera, canvas) {
    this.camera = camera;
    this.controls = new OrbitControls(camera, canvas);
    Object.assign(this.controls, { minDistance: 0.5, maxDistance: 16, maxPolarAngle: 1.62 });
    this.controls.addEventListener("start", () => (this.#goal = null));
    camera.position.set(0, 1.9, 5.5);
    this.controls.target.set(0, 1.1, -1.5);
  }

  /** A view that was dragged stays put until its subject changes. */
  show(guests, close) {
    const same = guests.length === this.#subject.length && close === this.#close;
    if (same && guests.every((guest, index) => guest === this.#subject[index])) return;
    [this.#subject, this.#close] = [guests, close];
    this.reframe();
  }

  reframe() {
    const { camera } = this;
    camera.fov = camera.aspect < 1 ? 1.5 * FIELD_DEG : FIELD_DEG;
    camera.zoom = 1;
    camera.updateProjectionMatrix();
    if (this.#close) {
      const [{ home, homeYaw, avatar }] = this.#subject;
      const target = home.clone().setY(avatar.eyes.y - 0.27);
      const away = new Vector3().setFromCylindricalCoords(2.2, homeYaw, 0.2);
      this.#goal = { target, position: away.add(target) };
      return;
    }
    const slope = Math.tan(MathUtils.degToRad(camera.fov / 2)) * camera.aspect;
    const depths = this.#subject.map(({ home }) => home.z + (Math.abs(home.x) + 0.7) / slope);
    const position = new Vector3(0, 1.55, Math.max(2.7, ...depths));
    this.#goal = { target: new Vector3(0, 1.05, -1.8), position };
  }

  update(seconds) {
    if (this.#goal) {
      const share = 1 - Math.exp(-GLIDE * seconds);
      this.camera.position.lerp(this.#goal.position, share);
      this.controls.target.lerp(this.#goal.target, share);
    }
    this.controls.update();
  }
}
