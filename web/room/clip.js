// An animation from the server, which can be laid over whatever pose an avatar already has.

import { LinearInterpolant, Quaternion, QuaternionLinearInterpolant, Vector3 } from "three";

const turn = new Quaternion();
const shift = new Vector3();

export class Clip {
  constructor({ duration, turns, shift, weights }) {
    // The keys of each track are evenly spaced over the whole clip.
    const track = (Interpolant, values, width) => {
      const count = values.length / width;
      const times = Array.from({ length: count }, (_, n) => (duration * n) / (count - 1 || 1));
      return new Interpolant(times, values, width);
    };
    const tracks = (named, Interpolant, width) =>
      Object.entries(named).map(([name, values]) => [name, track(Interpolant, values, width)]);
    this.duration = duration;
    this.turns = tracks(turns, QuaternionLinearInterpolant, 4);
    this.weights = tracks(weights, LinearInterpolant, 1);
    this.shift = track(LinearInterpolant, shift, 3);
  }

  /** Move `pose` by `share` of the way to this clip's at `time`. */
  blendInto(pose, time, share) {
    for (const [name, track] of this.turns) {
      pose.bones[name].quaternion.slerp(turn.fromArray(track.evaluate(time)).normalize(), share);
    }
    pose.shift.lerp(shift.fromArray(this.shift.evaluate(time)), share);
    for (const name in pose.weights) pose.weights[name] *= 1 - share;
    for (const [name, track] of this.weights) {
      pose.weights[name] = (pose.weights[name] ?? 0) + share * track.evaluate(time)[0];
    }
  }
}
