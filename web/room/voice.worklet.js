// Plays a voice that arrives in chunks: a jitter buffer, and linear interpolation to our own rate.

const LEAD_S = 0.08; // gathered before playing, to ride out a network's uneven pace
const LONGEST_S = 0.35; // more than this is a backlog, which is skipped

class JitterBuffer extends AudioWorkletProcessor {
  #samples = new Float32Array(0);
  #position = 0; // in samples, with its fraction
  #rate = sampleRate;
  #isPlaying = false;
  #isOpen = true;

  constructor() {
    super();
    this.port.onmessage = ({ data }) => (data ? this.#add(data) : (this.#isOpen = false));
  }

  /** @param {{rate: number, pcm: Int16Array}} chunk */
  #add({ rate, pcm }) {
    let kept = this.#samples.subarray(Math.floor(this.#position));
    if (kept.length > LONGEST_S * rate) kept = kept.subarray(-Math.round(LEAD_S * rate));
    this.#samples = new Float32Array(kept.length + pcm.length);
    this.#samples.set(kept);
    pcm.forEach((sample, index) => (this.#samples[kept.length + index] = sample / 32768));
    this.#position %= 1;
    this.#rate = rate;
    this.#isPlaying ||= this.#samples.length >= LEAD_S * rate;
  }

  /** @param {Float32Array[][]} _ @param {Float32Array[][]} outputs */
  process(_, [[output]]) {
    const samples = this.#samples;
    for (let index = 0; index < output.length; index++) {
      const whole = Math.floor(this.#position);
      this.#isPlaying &&= whole + 1 < samples.length;
      if (!this.#isPlaying) break;
      const share = this.#position - whole;
      output[index] = samples[whole] * (1 - share) + samples[whole + 1] * share;
      this.#position += this.#rate / sampleRate;
    }
    return this.#isOpen;
  }
}

registerProcessor("jitter-buffer", JitterBuffer);
