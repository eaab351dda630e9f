// Where the feet are. Each stays where it was put until the body has left it behind, then steps.

import { MathUtils } from "three";

/** @typedef {{ankle: import("three").Vector3, yaw: number}} Foothold in the room's frame */

const STRIDE_M = 0.16; // how far the body may move from over a foot
const TWIST = 0.55; // radians that it may turn
const SETTLED = 0.4; // after a step, the other foot follows if it is off by this share of those
const LEAP_M = 1; // farther than this was no walk, so the feet come along at once
const STEP_S = 0.26;
const LIFT_M = 0.06;

/** @param {number} from @param {number} to */
const turnBetween = (from, to) => Math.atan2(Math.sin(to - from), Math.cos(to - from));

export class Footing {
  /** @type {Foothold[]} */
  #feet = [];
  /** @type {{foot: number, from: Foothold, done: number} | null} */
  #step = null;
  #lastStepped = -1;

  /**
   * @param {Foothold[]} wanted where the two feet would be under the body
   * @param {number} seconds
   * @returns {Foothold[]} where they are
   */
  update(wanted, seconds) {
    const gaps = this.#feet.map(({ ankle }, foot) => ankle.distanceTo(wanted[foot].ankle));
    if (!gaps.length || Math.max(...gaps) > LEAP_M) {
      [this.#feet, this.#step] = [[...wanted], null];
      return this.#feet;
    }
    this.#step ??= this.#nextStep(wanted, gaps);
    if (this.#step) {
      const { foot, from } = this.#step;
      const done = (this.#step.done = Math.min(this.#step.done + seconds / STEP_S, 1));
      const share = MathUtils.smoothstep(done, 0, 1);
      const ankle = from.ankle.clone().lerp(wanted[foot].ankle, share);
      ankle.y += LIFT_M * Math.sin(Math.PI * done);
      this.#feet[foot] = { ankle, yaw: from.yaw + share * turnBetween(from.yaw, wanted[foot].yaw) };
      if (done === 1) [this.#step, this.#lastStepped] = [null, foot];
    }
    return this.#feet;
  }

  /** @param {Foothold[]} wanted @param {number[]} gaps */
  #nextStep(wanted, gaps) {
    const needs = this.#feet.map(({ yaw }, foot) => {
      const twist = Math.abs(turnBetween(yaw, wanted[foot].yaw));
      const strain = Math.max(gaps[foot] / STRIDE_M, twist / TWIST);
      return strain / (foot === 1 - this.#lastStepped ? SETTLED : 1);
    });
    const foot = needs[0] >= needs[1] ? 0 : 1;
    if (needs[foot] > 1) return { foot, from: this.#feet[foot], done: 0 };
    this.#lastStepped = -1;
    return null;
  }
}
