// Gathers sound into 16-bit chunks of a fortieth of a second.

class Chunker extends AudioWorkletProcessor {
  #chunk = new Int16Array(Math.round(sampleRate / 40));
  #filled = 0;

  process([[samples = []]]) {
    for (const sample of samples) {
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
