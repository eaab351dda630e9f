// Reads the guest's screen aloud, for guests who have taken their glasses off.

const REPEAT_MS = 8000; // someone who wavers at a threshold is not told the same again sooner

export class Narrator {
  #audio = new Audio();
  #current = "";
  /** @type {Map<string, number>} */
  #saidAt = new Map();

  /**
   * Stop what is being said, unless it is this, and say this. "" is silence.
   * @param {string} text never a guest's name
   * @param {string} language
   */
  say(text, language) {
    if (text === this.#current) return;
    this.#current = text;
    this.#audio.pause();
    globalThis.speechSynthesis?.cancel();
    const now = performance.now();
    if (!text || now - (this.#saidAt.get(text) ?? -Infinity) < REPEAT_MS) return;
    this.#saidAt.set(text, now);

    const voice = localVoice(language);
    if (voice) {
      speechSynthesis.speak(Object.assign(new SpeechSynthesisUtterance(text), { voice }));
    } else if (/^(en|zh)\b/.test(language)) {
      this.#audio.src = `api/speech?${new URLSearchParams({ text })}`;
      this.#audio.play().catch(() => {}); // not yet touched, interrupted, or no `speech` extra
    }
  }
}

/** The others send the text to a service, and a booth may be offline. @param {string} language */
function localVoice(language) {
  const voices = globalThis.speechSynthesis?.getVoices().filter((each) => each.localService) ?? [];
  const wanted = language === "zh" ? "zh-cn" : language; // Mandarin, and not Cantonese
  return voices.find(({ lang }) => lang.toLowerCase().replace("_", "-").startsWith(wanted));
}
