// Someone's live voice, heard from where their avatar's head is.

import { PositionalAudio } from "three";

const FULL_VOLUME_M = 1.5; // it falls by the inverse of the distance beyond this

/** @type {Promise<void> | undefined} */
let worklet;

export class LiveVoice extends PositionalAudio {
  /** @type {Promise<AudioWorkletNode> | undefined} */
  #player;

  /** @param {import("three").AudioListener} listener */
  constructor(listener) {
    super(listener);
    this.name = "LiveVoice";
    this.setRefDistance(FULL_VOLUME_M);
  }

  /** @param {{rate: number, samples: string}} chunk 16-bit samples in base64 */
  async hear({ rate, samples }) {
    // A browser plays nothing until its page has been touched, and has worklets only on HTTPS.
    if (this.context.state !== "running" || !this.context.audioWorklet) return;
    const player = await (this.#player ??= this.#start());
    const { buffer, length } = Uint8Array.from(atob(samples), (byte) => byte.charCodeAt(0));
    player.port.postMessage({ rate, pcm: new Int16Array(buffer, 0, length >> 1) }, [buffer]);
  }

  dispose() {
    this.#player?.then((player) => player.port.postMessage(null));
    this.gain.disconnect();
  }

  async #start() {
    await (worklet ??= this.context.audioWorklet.addModule("voice.worklet.js"));
    const player = new AudioWorkletNode(this.context, "jitter-buffer", { numberOfInputs: 0 });
    this.setNodeSource(player);
    return player;
  }
}
