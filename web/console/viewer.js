// An avatar on one canvas, twice: whole on the left, and as a portrait on the right.

import { MathUtils, PerspectiveCamera, Scene } from "three";

import { Avatar } from "../common/avatar.js";
import { Blinker } from "../common/blink.js";
import { createRenderer, floorShadow, studioLights } from "../common/lighting.js";
import { Face, expressionAt } from "./expressions.js";

const BODY_SHARE = 0.38; // of the width, as in the .viewer rule's backdrop
const FIELD_DEG = 18;
const FRAME_MS = 30;
const SWAY = { radians: 0.55, period_s: 11, resumes_s: 6 };
const ROUND_S = 14; // for a canvas that asks to go all the way round
const KEY_TURNS = { ArrowLeft: -0.25, ArrowRight: 0.25 };

const calm = matchMedia("(prefers-reduced-motion: reduce)");

export class Viewer {
  #canvas;
  #renderer;
  #scene = new Scene().add(studioLights(), floorShadow());
  #camera = new PerspectiveCamera(FIELD_DEG, 1, 0.3, 30);
  #blinker = new Blinker();
  #face = new Face();
  #avatar = null;
  #loading = null;
  #expression = "auto";
  #paused = false;
  #clock = 0;
  #handledAt = -Infinity;
  #yaw = 0;
  #frame = 0;
  #drawnAt = 0;

  /** Throws if the browser has no WebGL. */
  constructor(canvas) {
    this.#canvas = canvas;
    this.#renderer = createRenderer(canvas, { alpha: true, powerPreference: "low-power" });
    new ResizeObserver(() => this.#resize()).observe(canvas);
    canvas.addEventListener("webglcontextrestored", () => this.#wake());
    canvas.addEventListener("pointerdown", (down) => this.#drag(down));
    canvas.addEventListener("keydown", ({ key }) => key in KEY_TURNS && this.#turn(KEY_TURNS[key]));
  }

  /** Resolves to false if it was overtaken by a later call, or by `clear`. */
  async show(url) {
    this.#loading?.abort();
    const { signal } = (this.#loading = new AbortController());
    const avatar = await Avatar.load(url, signal).catch((error) => {
      if (!signal.aborted) throw error;
    });
    if (signal.aborted) {
      avatar?.dispose();
      return false;
    }
    this.#avatar?.dispose();
    this.#avatar = avatar;
    avatar.relax();
    this.#scene.add(avatar.root);
    [this.#clock, this.#yaw, this.#handledAt] = [0, 0, -Infinity];
    this.#wake();
    return true;
  }

  clear() {
    this.#loading?.abort();
    this.#avatar?.dispose();
    this.#avatar = null;
    this.#renderer.setScissorTest(false);
    this.#renderer.clear();
  }

  /** A name from EXPRESSIONS, or "auto" to go through them. */
  express(name) {
    this.#expression = name;
    this.#wake();
  }

  /** The page may share its machine with the fit, which comes first. */
  pause(paused) {
    if (paused === this.#paused) return;
    this.#paused = paused;
    this.#wake();
  }

  #drag(down) {
    const canvas = this.#canvas;
    let x = down.clientX;
    canvas.setPointerCapture(down.pointerId);
    canvas.onpointermove = ({ clientX }) => {
      this.#turn((clientX - x) / 110);
      x = clientX;
    };
    canvas.onlostpointercapture = () => (canvas.onpointermove = null);
  }

  #turn(radians) {
    this.#yaw = MathUtils.euclideanModulo(this.#yaw + radians + Math.PI, 2 * Math.PI) - Math.PI;
    this.#handledAt = this.#clock;
    this.#wake();
  }

  #resize() {
    const { clientWidth, clientHeight } = this.#canvas;
    if (!clientWidth || !clientHeight) return;
    this.#renderer.setSize(clientWidth, clientHeight, false);
    if (this.#avatar) this.#draw(); // or the cleared canvas shows for a frame
    this.#wake();
  }

  #wake() {
    this.#frame ||= requestAnimationFrame((now) => this.#tick(now));
  }

  #tick(now) {
    this.#frame = 0;
    if (!this.#avatar || !this.#canvas.clientWidth) return;
    const moving = !calm.matches && !this.#paused;
    if (moving) this.#wake();
    if (moving && now - this.#drawnAt < FRAME_MS) return;
    if (moving) this.#move(Math.min((now - this.#drawnAt) / 1000, 0.25));
    else this.#holdStill();
    this.#drawnAt = now;
    this.#draw();
  }

  #move(seconds) {
    this.#clock += seconds;
    const isLeftAlone = this.#clock - this.#handledAt > SWAY.resumes_s;
    if (isLeftAlone && this.#canvas.dataset.turn === "round") {
      this.#yaw += (2 * Math.PI * seconds) / ROUND_S;
    } else if (isLeftAlone) {
      const sway = SWAY.radians * Math.sin((2 * Math.PI * this.#clock) / SWAY.period_s);
      this.#yaw = MathUtils.damp(this.#yaw, sway, 2, seconds);
    }
    const isTouring = this.#expression === "auto";
    this.#face.approach(isTouring ? expressionAt(this.#clock) : this.#expression, seconds);
    this.#face.applyTo(this.#avatar, this.#blinker.step(seconds));
    this.#avatar.swing(seconds);
  }

  #holdStill() {
    this.#face.approach(this.#expression === "auto" ? "neutral" : this.#expression, Infinity);
    this.#face.applyTo(this.#avatar, 0);
  }

  #draw() {
    const { root, height, eyes } = this.#avatar;
    const width = this.#canvas.clientWidth;
    const split = Math.round(width * BODY_SHARE);
    root.rotation.y = this.#yaw;
    this.#view(0, split - 1, { x: 0, y: height / 2, z: 0 }, 0.47 * height, 1.16 * height);
    const head = root.localToWorld(eyes.clone().add({ x: 0, y: -0.05, z: -0.06 }));
    this.#view(split + 1, width - split - 1, head, 0.32, 0.44);
  }

  /** Draw one strip of the canvas, showing at least `across` by `high` metres about `centre`. */
  #view(left, width, centre, across, high) {
    const [camera, renderer, height] = [this.#camera, this.#renderer, this.#canvas.clientHeight];
    camera.aspect = width / height;
    const span = Math.max(high, across / camera.aspect);
    const distance = span / 2 / Math.tan(MathUtils.degToRad(FIELD_DEG / 2));
    camera.position.set(centre.x, centre.y, centre.z + distance);
    camera.updateProjectionMatrix();
    renderer.setViewport(left, 0, width, height);
    renderer.setScissor(left, 0, width, height);
    renderer.setScissorTest(true);
    renderer.render(this.#scene, camera);
  }
}
