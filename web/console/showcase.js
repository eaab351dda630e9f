// A .viewer element: an avatar in 3D, or as its preview picture where that is not to be had.

import { $ } from "../common/dom.js";

const RETRY_MS = 3000;

export class Showcase {
  #element;
  #viewer = null; // a promise, as three.js is fetched only once there is something to show
  #take = null;
  #retry;

  constructor(element) {
    this.#element = element;
  }

  /** The take's newest avatar; nothing if it has none, or is null. */
  show(take) {
    const before = this.#take;
    this.#take = take?.files["avatar.glb"] ? take : null;
    if (this.#url !== before?.files["avatar.glb"]) this.#load(before?.id === this.#take?.id);
    this.#showPreview();
  }

  express(name) {
    this.#viewer?.then((viewer) => viewer?.express(name));
  }

  pause(paused) {
    this.#viewer?.then((viewer) => viewer?.pause(paused));
  }

  get #url() {
    return this.#take?.files["avatar.glb"];
  }

  async #load(keepMeanwhile) {
    const url = this.#url;
    clearTimeout(this.#retry);
    this.#element.dataset.state = url ? "loading" : "empty";
    if (!keepMeanwhile) this.#viewer?.then((viewer) => viewer?.clear());
    if (!url) return;
    const viewer = await (this.#viewer ??= this.#createViewer());
    if (url !== this.#url) return;
    try {
      if (!viewer) this.#element.dataset.state = "flat";
      else if (await viewer.show(url)) this.#element.dataset.state = "shown";
    } catch {
      this.#element.dataset.state = "flat";
      this.#retry = setTimeout(() => this.#load(false), RETRY_MS);
    }
    this.#showPreview();
  }

  async #createViewer() {
    try {
      const { Viewer } = await import("./viewer.js");
      return new Viewer($("canvas", this.#element));
    } catch {
      return null;
    }
  }

  #showPreview() {
    const isFlat = this.#element.dataset.state === "flat";
    showPicture($("img", this.#element), isFlat && this.#take?.files["preview.png"]);
  }
}

/** With no address the picture is hidden, and dropped. */
export function showPicture(image, url) {
  image.hidden = !url;
  if (!url) image.removeAttribute("src");
  else if (image.getAttribute("src") !== url) image.src = url;
}
