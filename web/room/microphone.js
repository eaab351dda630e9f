// The microphone, as chunks of sound for the server to turn into mouth shapes.

export class Microphone {
  #close = null;

  constructor(context, onSound) {
    Object.assign(this, { context, onSound });
  }

  get active() {
    return this.#close !== null;
  }

  async start() {
    if (!isSecureContext) {
      throw new Error("The microphone needs HTTPS. Start the room with --tls-cert.");
    }
    await this.context.audioWorklet.addModule("microphone.worklet.js");
    const stream = await navigator.mediaDevices
      .getUserMedia({ audio: { channelCount: 1 } })
      .catch(() => {
        throw new Error("The microphone could not be opened. Allow it for this page.");
      });
    this.stop(); // in case the button was pressed twice
    const source = this.context.createMediaStreamSource(stream);
    const chunker = new AudioWorkletNode(this.context, "chunker", { numberOfOutputs: 0 });
    chunker.port.onmessage = ({ data }) => {
      const samples = btoa(String.fromCharCode(...new Uint8Array(data.buffer)));
      this.onSound({ rate: this.context.sampleRate, samples });
    };
    source.connect(chunker);
    this.#close = () => {
      for (const track of stream.getTracks()) track.stop();
      source.disconnect();
      chunker.port.onmessage = null;
    };
  }

  stop() {
    this.#close?.();
    this.#close = null;
  }
}
