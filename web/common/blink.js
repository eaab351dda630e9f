// Blinks at uneven intervals. Lids fall faster than they rise.

const CLOSING_S = 0.08;
const SHUT_S = 0.04;
const OPENING_S = 0.16;
const PAUSE_S = [2, 5.5];

export class Blinker {
  #elapsed = -1; // since the blink began; negative before it

  /** Move on by `seconds`, and return how shut the eyes are, 0 to 1. */
  step(seconds) {
    // However slow the frames, one of them shows the eyes shut.
    const limit = this.#elapsed < CLOSING_S ? CLOSING_S + SHUT_S : Infinity;
    this.#elapsed = Math.min(this.#elapsed + seconds, limit);
    const opened = (this.#elapsed - CLOSING_S - SHUT_S) / OPENING_S;
    if (opened >= 1) this.#elapsed = -(PAUSE_S[0] + Math.random() * (PAUSE_S[1] - PAUSE_S[0]));
    const shut = Math.max(0, Math.min(this.#elapsed / CLOSING_S, 1 - opened, 1));
    return shut * shut * (3 - 2 * shut);
  }
}
