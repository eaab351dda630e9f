// One avatar in the room. Idling, speech, the microphone, a tracker and a headset are layered in
// that order.

import { MathUtils, PositionalAudio, Quaternion, Vector3 } from "three";

import { Avatar } from "../common/avatar.js";
import { floorShadow } from "../common/lighting.js";
import { Capture } from "./capture.js";
import { Clip } from "./clip.js";
import { nameLabel } from "./label.js";
import { Puppet } from "./puppet.js";
import { LiveVoice } from "./voice.js";

const FADE_S = 0.3; // into a speech and out of it
const MOUTH_LOST_S = 0.6;
const TRACKING_LOST_S = 3;
const FOLLOWING = 25; // per second: how fast a pose from the network is caught up with
const WIDEST_GLANCE = 0.85; // radians, towards whoever is speaking
const NOD = { radians: 0.13, lasts_s: 0.7, period_s: 1.6 }; // while listening
const LABEL_ABOVE_M = 0.12;

const now = () => performance.now() / 1000;

export class Guest {
  #speech = null;
  #mouth = { weights: {}, at: -Infinity };
  #tracking = { at: -Infinity };
  #followed = {};
  #glance = 0;
  #capture = new Capture();
  #listening = null; // a greeter's: to whom, until when, and how far its body has turned
  #hushes = 0;

  /** `entry` is the server's word on a guest. */
  static async load(entry, listener, signal) {
    const folder = `api/guests/${entry.key}`;
    const [avatar, idle] = await Promise.all([
      Avatar.load(`${folder}/avatar.glb`, signal),
      fetched(`${folder}/idle.json`, signal).then((response) => response.json()),
    ]);
    return new Guest(entry, folder, avatar, new Clip(idle), listener);
  }

  constructor(entry, folder, avatar, idle, listener) {
    Object.assign(this, { folder, avatar, idle, name: entry.name, root: avatar.root });
    this.puppet = new Puppet(avatar);
    this.hipsAtRest = avatar.bones.Hips.position.clone();
    this.pose = { bones: avatar.bones, shift: new Vector3(), weights: {} };
    this.home = new Vector3(entry.place[0], 0, entry.place[1]);
    this.homeYaw = Math.atan2(-this.home.x, 1 - this.home.z); // just past the middle, to the door
    this.voice = new PositionalAudio(listener).setRefDistance(4);
    this.liveVoice = new LiveVoice(listener);
    avatar.bones.Head.add(this.voice, this.liveVoice);
    this.label = nameLabel(entry.name);
    this.label.position.y = avatar.height + LABEL_ABOVE_M;
    this.shadow = floorShadow();
    this.shadow.position.y = 0.004;
    this.root.name = entry.id;
    this.root.add(this.label, this.shadow);
    this.update(0, null);
  }

  get speaking() {
    return this.#speech !== null;
  }

  /** Start the speech that the server has just made, and return its length in seconds. */
  async speak() {
    const [{ context }, hushes] = [this.voice, this.#hushes];
    const [tracks, sound] = await Promise.all([
      fetched(`${this.folder}/speech.json`).then((response) => response.json()),
      fetched(`${this.folder}/speech.wav`).then(async (response) =>
        context.decodeAudioData(await response.arrayBuffer()),
      ),
    ]);
    if (!this.root.parent || hushes !== this.#hushes) return 0;
    if (this.voice.isPlaying) this.voice.stop();
    // A browser plays no sound until the page has been touched.
    if (context.state === "running") this.voice.setBuffer(sound).play();
    this.#speech = { clip: new Clip(tracks), start: now() + (context.outputLatency || 0) };
    return tracks.duration;
  }

  /** Break off a speech, even one that is still being fetched. */
  hush() {
    this.#hushes += 1;
    if (this.voice.isPlaying) this.voice.stop();
    if (this.#speech) this.#speech.end ??= now() + FADE_S;
  }

  /** Face `toward`, a place that may move, from now on, and nod for so many seconds. */
  listen(toward, seconds) {
    this.#listening = { turn: 0, nod: 0, ...this.#listening, toward, until: now() + seconds };
  }

  setMotion(motion) {
    this.#capture.receive(motion, now());
  }

  setMouth(weights) {
    this.#mouth = { weights, at: now() };
  }

  /** `own` poses are shown at once, and others' are smoothed. */
  track(message, own = false) {
    this.#tracking = { ...message, own, at: now() };
  }

  /** From inside, one's own head is in the way. */
  setFirstPerson(inside) {
    this.label.visible = !inside;
    this.showHead(!inside);
  }

  showHead(shown) {
    for (const mesh of this.avatar.thirdPersonOnly) mesh.visible = shown;
  }

  update(seconds, speaker) {
    const { pose, avatar, root } = this;
    const time = now();
    this.idle.blendInto(pose, time % this.idle.duration, 1);
    this.#playSpeech(time);
    if (time - this.#mouth.at < MOUTH_LOST_S && !this.speaking) {
      Object.assign(pose.weights, this.#mouth.weights);
    }
    // A headset bends the knees, which no clip straightens again.
    for (const side of ["Left", "Right"]) avatar.bones[`${side}Leg`].quaternion.identity();
    this.#capture.applyTo(pose, time, seconds);
    for (const [name, weight] of Object.entries(pose.weights)) avatar.setMorph(name, weight);
    avatar.bones.Hips.position.addVectors(this.hipsAtRest, pose.shift);

    if (time - this.#tracking.at < TRACKING_LOST_S) {
      this.puppet.follow(this.#smoothed(seconds), seconds);
    } else {
      this.#followed = {};
      this.puppet.release();
      root.position.copy(this.home);
      root.rotation.y = this.homeYaw;
      const other = speaker === this ? null : speaker;
      if (this.#listening) this.#face(this.#listening, time, seconds);
      else if (!this.#capture.hasBody) this.#attend(other?.root.position, seconds);
    }
    avatar.swing(seconds);
  }

  dispose() {
    if (this.voice.isPlaying) this.voice.stop();
    this.voice.gain.disconnect();
    this.liveVoice.dispose();
    this.label.material.map.dispose();
    for (const part of [this.label.material, this.shadow.material, this.shadow.geometry]) {
      part.dispose();
    }
    this.avatar.dispose();
  }

  #playSpeech(time) {
    if (!this.#speech) return;
    const { clip, start, end = start + clip.duration } = this.#speech;
    const elapsed = time - start;
    const share = MathUtils.smoothstep(Math.min(elapsed, end - time), 0, FADE_S);
    clip.blendInto(this.pose, elapsed, share);
    if (time > end) this.#speech = null;
  }

  #smoothed(seconds) {
    const share = this.#tracking.own ? 1 : 1 - Math.exp(-FOLLOWING * seconds);
    for (const key of ["head", "left", "right"]) {
      const [latest, shown] = [this.#tracking[key], this.#followed[key]];
      this.#followed[key] = latest && {
        position: new Vector3(...latest.position),
        quaternion: new Quaternion(...latest.quaternion).normalize(),
        grasp: latest.grasp,
      };
      if (latest && shown) {
        this.#followed[key].position.lerp(shown.position, 1 - share);
        this.#followed[key].quaternion.slerp(shown.quaternion, 1 - share);
      }
    }
    return this.#followed;
  }

  /** The body turns as far as the neck would not, and the feet step round with it. */
  #face(listening, time, seconds) {
    const { x, z } = this.root.worldToLocal(listening.toward.clone());
    const bearing = Math.atan2(x, z);
    const turn = bearing - MathUtils.clamp(bearing, -WIDEST_GLANCE / 2, WIDEST_GLANCE / 2);
    listening.turn = MathUtils.damp(listening.turn, turn, 3, seconds);
    this.root.rotation.y += listening.turn;
    this.puppet.stand(seconds);
    this.#attend(listening.toward, seconds);
    // A nod that has begun is finished, and however slow the frames, some of them show it.
    if (time < listening.until || listening.nod > 0) listening.nod += Math.min(seconds, 0.1);
    if (listening.nod > NOD.period_s) listening.nod = 0;
    const phase = Math.min(listening.nod / NOD.lasts_s, 1);
    this.avatar.bones.Head.rotateX(NOD.radians * Math.sin(Math.PI * phase) ** 2);
  }

  #attend(place, seconds) {
    const there = place && this.root.worldToLocal(place.clone());
    const wanted = there ? Math.atan2(there.x, there.z) : 0;
    const limited = MathUtils.clamp(wanted, -WIDEST_GLANCE, WIDEST_GLANCE);
    this.#glance = MathUtils.damp(this.#glance, limited, 3, seconds);
    for (const bone of ["Spine2", "Neck", "Head"])
      this.avatar.bones[bone].rotateY(this.#glance / 3);
  }
}

async function fetched(url, signal) {
  const response = await fetch(url, { signal });
  if (!response.ok) throw new Error(`The room answered ${response.status}.`);
  return response;
}
