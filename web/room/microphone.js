// The microphone, as chunks of sound for the server to pass on and turn into mouth shapes.

const RATE = 16000; // at least: it is a whole fraction of the browser's own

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
      .getUserMedia({ audio: { channelCount: 1, echoCancellation: true } })
      .catch(() => {
        throw new Error("The microphone could not be opened. Allow it for this page.");
      });
    this.stop(); // in case the button was pressed twice
    const source = this.context.createMediaStreamSource(stream);
    const stride = Math.max(1, Math.floor(this.context.sampleRate / RATE));
    const rate = Math.round(this.context.sampleRate / stride);
    const lowPass = () => new BiquadFilterNode(this.context, { frequency: 0.42 * rate, Q: -3 });
    const chunker = new AudioWorkletNode(this.context, "chunker", {
      numberOfOutputs: 0,
      processorOptions: { stride },
    });
    chunker.port.onmessage = ({ data }) => {
      const samples = btoa(String.fromCharCode(...new Uint8Array(data.buffer)));
      this.onSound({ rate, samples });
    };
    source.connect(lowPass()).connect(lowPass()).connect(chunker);
    this.#close = () => {
      for (const track of stream.getTracks()) track.stop();
      source.disconnect();
      chunker.port.onmessage = null;
      // A moment of silence, so that a greeter knows that the turn is over.
      const samples = btoa("\0".repeat(2 * Math.round(rate / 4)));
      for (let quarter = 0; quarter < 4; quarter++) this.onSound({ rate, samples });
    };
  }

  stop() {
    this.#close?.();
    this.#close = null;
  }
}
