// A tracker's motion, laid over an avatar's pose for as long as it keeps coming.

import { Quaternion, Vector3 } from "three";

/**
 * @typedef {object} Motion
 * @property {Record<string, number[]>} turns each bone's quaternion in its parent's frame
 * @property {number[]} shift of the hips, in metres
 * @property {Record<string, number>} weights
 */
/**
 * @typedef {object} Pose
 * @property {Record<string, import("three").Bone>} bones
 * @property {Vector3} shift
 * @property {Record<string, number>} weights
 */

const LOST_S = 1;
const FOLLOWING = 25; // per second

export class Capture {
  /** @type {Motion | null} */
  #latest = null;
  #heardAt = 0;
  /** @type {Map<string, Quaternion>} */
  #turns = new Map();
  #shift = new Vector3();

  get hasBody() {
    return this.#turns.has("Hips");
  }

  /** @param {Motion} motion @param {number} time in seconds */
  receive(motion, time) {
    [this.#latest, this.#heardAt] = [motion, time];
  }

  /** @param {Pose} pose @param {number} time @param {number} seconds since the last call */
  applyTo(pose, time, seconds) {
    if (!this.#latest) return;
    if (time - this.#heardAt > LOST_S) {
      // The idle clip moves only some bones, and would leave the rest as they are.
      for (const bone of this.#turns.keys()) pose.bones[bone].quaternion.identity();
      this.#turns.clear();
      this.#latest = null;
      return;
    }
    const share = 1 - Math.exp(-FOLLOWING * seconds);
    for (const [bone, values] of Object.entries(this.#latest.turns)) {
      const shown = this.#turns.get(bone) ?? pose.bones[bone].quaternion.clone();
      this.#turns.set(bone, shown.slerp(new Quaternion().fromArray(values).normalize(), share));
      pose.bones[bone].quaternion.copy(shown);
    }
    this.#shift.lerp(new Vector3().fromArray(this.#latest.shift), share);
    if (this.hasBody) pose.shift.copy(this.#shift);
    Object.assign(pose.weights, this.#latest.weights);
  }
}
