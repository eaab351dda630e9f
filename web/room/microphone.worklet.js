// Gathers every `stride`th sample into 16-bit chunks of a fortieth of a second.

class Chunker extends AudioWorkletProcessor {
  #chunk;
  #stride;
  #filled = 0;
  #seen = 0;

  constructor({ processorOptions: { stride } }) {
    super();
    this.#stride = stride;
    this.#chunk = new Int16Array(Math.round(sampleRate / stride / 40));
  }

  process([[samples = []]]) {
    for (const sample of samples) {
      if (this.#seen++ % this.#stride) continue;
      this.#chunk[this.#filled++] = 32767 * Math.max(-1, Math.min(sample, 1));
      if (this.#filled === this.#chunk.length) {
        this.port.postMessage(this.#chunk);
        this.#filled = 0;
      }
    }
    return samples.length > 0; // it may be collected once nothing feeds it
  }
}

registerProcessor("chunker", Chunker);
