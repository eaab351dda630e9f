// Posing a whole avatar from a headset and two controllers.

import { MathUtils, Matrix4, Quaternion, Vector3 } from "three";

import { Footing } from "./footing.js";

const { clamp } = MathUtils;
const v = (...xyz) => new Vector3(...xyz);
const [X, Y, Z] = [v(1, 0, 0), v(0, 1, 0), v(0, 0, 1)];
const about = (axis, angle) => new Quaternion().setFromAxisAngle(axis, angle);
const turnOf = (node) => node.getWorldQuaternion(new Quaternion());
const placeOf = (node) => node.getWorldPosition(v());

/** The turn that takes X along `x`, and Y as near to `y` as it can. */
function frame(x, y) {
  const along = x.clone().normalize();
  const third = along.clone().cross(y).normalize();
  const basis = new Matrix4().makeBasis(along, third.clone().cross(along), third);
  return new Quaternion().setFromRotationMatrix(basis);
}

const FACING = about(Y, Math.PI); // a headset looks along -Z, and an avatar along +Z
const FREE_TURN = 0.6; // radians that the head turns before the body follows
const DEEPEST_CROUCH = 0.7; // of the hips' height
const DEEPEST_DIP_M = 0.08; // in a stride
// In WebXR's grip space the thumb points along -Z and the wrist lies along +Y.
const SIDES = [
  { name: "Left", key: "left", out: 1, grip: frame(v(0, -1, 0), v(-1, 0, 0)) },
  { name: "Right", key: "right", out: -1, grip: frame(Y, X) },
];
const WRIST_FROM_GRIP = v(-0.025, 0.075, 0); // of the left hand
const FINGERS = ["Index", "Middle", "Ring", "Pinky"];
const FIST = [1.4, 1.65, 1];

export class Puppet {
  #yaw = null;
  #footing = new Footing();

  /** Make it while the avatar is still in its T-pose, at the origin. */
  constructor(avatar) {
    this.root = avatar.root;
    this.bones = avatar.bones;
    this.eyesFromHead = avatar.eyes.clone().sub(placeOf(avatar.bones.Head));
    this.hipHeight = avatar.bones.Hips.position.y;
    this.ankles = SIDES.map(({ name }) => placeOf(avatar.bones[`${name}Foot`]));
  }

  /** Each of `tracked`'s head, left and right is absent or has a position and a quaternion. */
  follow(tracked, seconds) {
    const { root, bones } = this;
    const head = tracked.head.quaternion.clone().multiply(FACING);
    this.#turnBody(head, seconds);
    const neck = turnOf(bones.Spine2).slerp(head, 0.4);
    setTurn(bones.Neck, neck);
    setTurn(bones.Head, head);

    const eyes = bones.Head.localToWorld(this.eyesFromHead.clone());
    const miss = tracked.head.position.clone().sub(eyes);
    root.position.add(v(miss.x, 0, miss.z));
    bones.Hips.position.y += clamp(miss.y, -DEEPEST_CROUCH * this.hipHeight, 0);
    this.stand(seconds);
    for (const side of SIDES) if (tracked[side.key]) this.#reach(side, tracked[side.key]);
  }

  /** Keep the feet planted under the body as it is now, stepping when they must. */
  stand(seconds) {
    const { root, bones } = this;
    const under = (ankle) => ({ ankle: root.localToWorld(ankle.clone()), yaw: root.rotation.y });
    const feet = this.#footing.update(this.ankles.map(under), seconds);
    const short = SIDES.map((side, index) => this.#shortfall(side, feet[index].ankle));
    bones.Hips.position.y -= clamp(Math.max(...short), 0, DEEPEST_DIP_M);
    SIDES.forEach((side, index) => this.#plant(side, feet[index]));
  }

  release() {
    if (this.#yaw !== null) this.#footing = new Footing();
    this.#yaw = null;
  }

  #turnBody(head, seconds) {
    // By the ears, which still say which way the head faces when it looks straight down.
    const left = X.clone().applyQuaternion(head);
    const yaw = Math.atan2(-left.z, left.x);
    this.#yaw ??= yaw;
    const behind = Math.atan2(Math.sin(yaw - this.#yaw), Math.cos(yaw - this.#yaw));
    const free = clamp(behind, -FREE_TURN, FREE_TURN);
    this.#yaw += behind - free * Math.exp(-0.5 * seconds);
    this.root.rotation.y = this.#yaw;
  }

  /** How far the hips must sink for this leg to reach its ankle. */
  #shortfall({ name }, ankle) {
    const [thigh, shin, foot] = ["UpLeg", "Leg", "Foot"].map((bone) => this.bones[name + bone]);
    const length = 0.999 * (shin.position.length() + foot.position.length());
    const { x, y, z } = placeOf(thigh).sub(ankle);
    return y - Math.sqrt(Math.max(length ** 2 - x ** 2 - z ** 2, 0));
  }

  #plant({ name, out }, { ankle, yaw }) {
    const [thigh, shin, foot] = ["UpLeg", "Leg", "Foot"].map((bone) => this.bones[name + bone]);
    const knee = v(0.2 * out, 0, 1).applyAxisAngle(Y, yaw);
    bend(thigh, shin, foot, ankle, knee, Z);
    setTurn(foot, about(Y, yaw));
  }

  #reach({ name, out, grip }, { position, quaternion, grasp }) {
    const [arm, forearm, hand] = ["Arm", "ForeArm", "Hand"].map((bone) => this.bones[name + bone]);
    const wrist = WRIST_FROM_GRIP.clone().multiply(v(out, 1, 1));
    wrist.applyQuaternion(quaternion).add(position);
    const elbow = v(0.6 * out, -1, -0.6).applyQuaternion(this.root.quaternion);
    bend(arm, forearm, hand, wrist, elbow, v(0, 0, -1));

    // With no twist bones, the forearm takes half of the wrist's roll.
    const facing = quaternion.clone().multiply(grip);
    const { x, w } = turnOf(forearm).invert().multiply(facing);
    forearm.quaternion.multiply(about(X, Math.atan(x / (w || 1e-9))));
    setTurn(hand, facing);

    const curl = MathUtils.lerp(0.15, 1, grasp);
    FIST.forEach((angle, knuckle) => {
      for (const finger of FINGERS) {
        const bone = this.bones[`${name}Hand${finger}${knuckle + 1}`];
        bone.quaternion.setFromAxisAngle(Z, -out * angle * curl);
      }
      const thumb = this.bones[`${name}HandThumb${knuckle + 1}`];
      thumb.rotation.set(0.4 * curl, 0.45 * out * curl, -0.3 * out * curl);
    });
  }
}

function setTurn(bone, inRoom) {
  bone.quaternion.copy(turnOf(bone.parent).invert().multiply(inRoom));
}

/** Put `end` at `target`, with the joint between pointing along `pole`, as at rest `restPole`. */
function bend(upper, lower, end, target, pole, restPole) {
  const [a, b] = [lower.position.length(), end.position.length()];
  const line = target.clone().sub(placeOf(upper));
  const reach = clamp(line.length(), 0.25 * (a + b), 0.999 * (a + b));
  const hinge = line.normalize().clone().cross(pole).normalize();
  const opening = Math.acos((a * a + reach * reach - b * b) / (2 * a * reach));
  const first = line.clone().applyAxisAngle(hinge, opening).multiplyScalar(a);
  const second = line.multiplyScalar(reach).sub(first);
  for (const [bone, child, along] of [
    [upper, lower, first],
    [lower, end, second],
  ]) {
    const atRest = frame(child.position, child.position.clone().cross(restPole));
    setTurn(bone, frame(along, hinge).multiply(atRest.invert()));
  }
}
