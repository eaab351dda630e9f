// The words that guests read, in the language that they chose.

import { $$, h, setText } from "./dom.js";

/** @typedef {{name: string} & Record<string, any>} Language as in the daemon's en.toml */

/** @type {[string, number][]} */
const UNITS_MINUTES = [
  ["day", 1440],
  ["hour", 60],
];

export class Words {
  #languages;

  /** @param {Record<string, Language>} languages by code, with the venue's default first */
  constructor(languages) {
    this.#languages = languages;
    this.code = this.usual;
  }

  get usual() {
    return Object.keys(this.#languages)[0];
  }

  /**
   * The first of a browser's languages that there are words for: "zh-CN" finds "zh".
   * @param {readonly string[]} wanted
   */
  nearest(wanted) {
    const codes = wanted.flatMap((code) => [code.toLowerCase(), code.split("-")[0].toLowerCase()]);
    return codes.find((code) => code in this.#languages) ?? this.usual;
  }

  /**
   * Also rewords every element with a `data-text` or `data-label`, each of which holds a key.
   * @param {string} code
   */
  choose(code) {
    this.code = document.documentElement.lang = code;
    for (const each of $$("[data-text]")) setText(each, this.text(each.dataset.text));
    for (const each of $$("[data-label]")) {
      each.setAttribute(each.matches("img") ? "alt" : "aria-label", this.text(each.dataset.label));
    }
    for (const each of $$("[name=language]")) each.checked = each.value === code;
  }

  /**
   * Fill a `.segments` element with a choice for each language.
   * @param {HTMLElement} element
   * @param {() => void} onChange
   */
  offer(element, onChange) {
    const choices = Object.entries(this.#languages).map(([code, { name }]) => {
      const onchange = () => {
        this.choose(code);
        onChange();
      };
      const radio = h("input", { type: "radio", name: "language", value: code, onchange });
      return h("label", { lang: code }, radio, name);
    });
    element.replaceChildren(...choices);
  }

  /**
   * @param {string} key as "screen.welcome"
   * @param {Record<string, string>} values for the names in braces
   * @returns {string}
   */
  text(key, values = {}) {
    const [table, name] = key.split(".");
    const template = /** @type {string} */ (this.#languages[this.code][table][name]);
    return template.replace(/\{(\w+)\}/g, (_, name) => values[name]);
  }

  /**
   * A text about someone, as nodes. Their name is kept apart, since it may run the other way.
   * @param {string} key of the text for someone with no name; the other is `key_name`
   * @param {string} name
   */
  about(key, name) {
    if (!name) return [this.text(key)];
    const [before, ...after] = this.text(`${key}_name`, { name: "\0" }).split("\0");
    return [before, h("bdi", {}, name), after.join("")];
  }

  /** @param {{code?: string, advice: string}} given @returns {string} */
  advice({ code = "", advice }) {
    const table = this.#languages[this.code].advice;
    return table[advice] ?? table[code] ?? advice;
  }

  /** A length of time that is never understated. @param {number} days */
  duration(days) {
    const minutes = Math.ceil(days * 24 * 60 - 1e-6);
    const [unit, size] = UNITS_MINUTES.find(([, size]) => minutes % size === 0) ?? ["minute", 1];
    const style = /** @type {const} */ ({ style: "unit", unit, unitDisplay: "long" });
    return new Intl.NumberFormat(this.code, style).format(minutes / size);
  }

  /** @param {number} unixTime */
  moment(unixTime) {
    return new Date(1000 * unixTime).toLocaleString(this.code, {
      dateStyle: "medium",
      timeStyle: "short",
    });
  }
}
