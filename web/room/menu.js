// The buttons that can be reached in VR. They float at the waist: look down, point and press.

import {
  BufferGeometry,
  Group,
  Line,
  LineBasicMaterial,
  MathUtils,
  Raycaster,
  Vector3,
} from "three";

import { nameLabel } from "./label.js";

const PLACE_M = { ahead: 0.5, below: 0.48, apart: 0.26 };
const SIZE = 0.62; // of a name label
const REACH_M = 0.1; // how near a button's middle the ray must pass
const GAZE = Math.cos(0.6); // a fist made while looking elsewhere presses nothing
const FOLLOWING = 3; // per second

export class Menu extends Group {
  #caster = new Raycaster();
  #yaw = 0;
  #isWatched = false;
  /** @type {{pointer: import("three").XRTargetRaySpace, beam: Line}[]} */
  #hands = [];

  /**
   * @param {import("three").WebXRManager} xr
   * @param {import("three").Object3D} floor the play area, in which the menu and the hands move
   * @param {Record<string, () => void>} actions by the buttons' names, from left to right
   */
  constructor(xr, floor, actions) {
    super();
    this.name = "Menu";
    const names = Object.keys(actions);
    names.forEach((name, index) => {
      const button = new Group();
      button.name = name;
      button.position.set((index - (names.length - 1) / 2) * PLACE_M.apart, 0, -PLACE_M.ahead);
      this.add(button);
    });
    for (const pointer of [xr.getController(0), xr.getController(1)]) {
      const ray = new BufferGeometry().setFromPoints([new Vector3(), new Vector3(0, 0, -0.5)]);
      const beam = new Line(ray, new LineBasicMaterial({ color: "#ffc98a" }));
      pointer.addEventListener("select", () => {
        const button = this.#pointedAt(pointer);
        if (button) actions[button.name]();
      });
      floor.add(pointer.add(beam));
      this.#hands.push({ pointer, beam });
    }
    floor.add(this);
  }

  /** @param {Record<string, string>} labels by the buttons' names */
  setLabels(labels) {
    for (const button of this.children) {
      if (button.userData.text === labels[button.name]) continue;
      button.userData.label?.material.map.dispose();
      button.userData = { text: labels[button.name], label: nameLabel(labels[button.name]) };
      button.userData.label.scale.multiplyScalar(SIZE);
      button.clear().add(button.userData.label);
    }
  }

  /** @param {import("three").Camera} head in the play area @param {number} seconds */
  follow(head, seconds) {
    const left = new Vector3(-1, 0, 0).applyQuaternion(head.quaternion);
    const behind = Math.atan2(left.z, -left.x) - this.#yaw;
    const share = 1 - Math.exp(-FOLLOWING * seconds);
    this.#yaw += share * (MathUtils.euclideanModulo(behind + Math.PI, 2 * Math.PI) - Math.PI);
    this.rotation.y = this.#yaw;
    this.position.copy(head.position).y -= PLACE_M.below;

    const toMenu = new Vector3(0, -PLACE_M.below, -PLACE_M.ahead).applyEuler(this.rotation);
    const gaze = new Vector3(0, 0, -1).applyQuaternion(head.quaternion);
    this.#isWatched = gaze.dot(toMenu.normalize()) > GAZE;
    const pointed = this.#hands.map(({ pointer }) => this.#pointedAt(pointer));
    for (const { beam } of this.#hands) beam.visible = this.#isWatched;
    for (const button of this.children) button.scale.setScalar(pointed.includes(button) ? 1.2 : 1);
  }

  /** @param {import("three").XRTargetRaySpace} pointer */
  #pointedAt(pointer) {
    if (!this.#isWatched || !pointer.visible) return undefined;
    pointer.updateWorldMatrix(true, false);
    const { ray } = this.#caster.setFromXRController(pointer);
    return this.children.find(
      (button) => ray.distanceToPoint(button.getWorldPosition(new Vector3())) < REACH_M,
    );
  }
}
