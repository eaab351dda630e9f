// A .depth element: the live depth picture, with an outline of where to stand drawn over it.

import { $ } from "../common/dom.js";

const FRAME_MS = 100;
const IDLE_MS = 400;
const STEADY_FRAMES = 3; // advice must last this long, or it would flicker at a threshold
const STALE_MS = 4000; // longer than a take, for which the picture is only held

// The right half of someone 100 high in a T-pose, with room to spare, from the crown downwards.
const HALF_FIGURE = `
  M 0 -102.5 C 5 -102.5 7.6 -98.6 7.6 -94 C 7.6 -91 6.6 -89 5.8 -87.4 Q 6.4 -85.6 11 -85.4
  L 48.5 -85 A 4.4 4.4 0 0 1 48.5 -76.2 L 17.5 -75 Q 13.4 -74.6 13.2 -70 L 13.8 -50 L 12.4 -2
  Q 12.3 2.5 8 2.5 L 5.4 2.5 Q 1.4 2.5 1.3 -2 L 0.8 -38 Q 0.7 -40 0 -40`;

export class DepthView {
  #element;
  #onPose;
  #shownAt = -Infinity;
  #recent = [];

  /** `onPose` gets each frame's state and advice, or null when there is no picture. */
  constructor(element, onPose) {
    this.#element = element;
    this.#onPose = onPose;
    for (const half of element.querySelectorAll("path")) half.setAttribute("d", HALF_FIGURE);
    this.#placeOutline(null);
    this.#poll();
  }

  async #poll() {
    const isWatched = !document.hidden && this.#element.offsetParent;
    const isShown = isWatched && (await this.#showFrame().catch(() => false));
    if (isShown) this.#shownAt = performance.now();
    else if (isWatched && performance.now() - this.#shownAt > STALE_MS) this.#setPose(null);
    setTimeout(() => this.#poll(), isShown ? FRAME_MS : IDLE_MS);
  }

  async #showFrame() {
    const response = await fetch("api/depth", { signal: AbortSignal.timeout(STALE_MS) });
    if (response.status !== 200) return false;
    const picture = await createImageBitmap(await response.blob());
    const canvas = $("canvas", this.#element);
    [canvas.width, canvas.height] = [picture.width, picture.height];
    canvas.getContext("2d").drawImage(picture, 0, 0);
    picture.close();
    $("svg", this.#element).setAttribute("viewBox", `0 0 ${canvas.width} ${canvas.height}`);
    this.#setPose(JSON.parse(response.headers.get("X-Pose")));
    return true;
  }

  #setPose(pose) {
    if (pose) this.#placeOutline(pose.guide);
    const gist = pose && pose.state + pose.advice;
    this.#recent = pose ? [...this.#recent, gist].slice(-STEADY_FRAMES) : [];
    if (this.#recent.some((each) => each !== gist)) return;
    this.#element.dataset.pose = pose?.state ?? "none";
    this.#onPose(pose);
  }

  #placeOutline(guide) {
    const { width, height } = $("canvas", this.#element);
    const [x, y] = guide?.soles ?? [width / 2, 0.93 * height];
    const [topX, topY] = guide?.crown ?? [width / 2, 0.15 * height];
    const [lean, scale] = [(topX - x) / 100, (y - topY) / 100];
    const matrix = `matrix(${scale} ${lean} ${-lean} ${scale} ${x} ${y})`;
    $("g", this.#element).setAttribute("transform", matrix);
  }
}
