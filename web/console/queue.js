// The queue: a party's names, typed or pasted ahead, for the pedal to work through.

import { $, h, setText, whenChanged } from "../common/dom.js";
import { call } from "./api.js";
import { actionButton, attempt, enable, keepingFocus, onPress } from "./dialogs.js";
import { count } from "./words.js";

/** @typedef {{id: number, name: string, group: string}} Waiting */

const form = $("#party-form");

/** @param {{queue: Waiting[]}} state */
export function renderQueue({ queue }) {
  setText($("#waiting"), String(queue.length || ""));
  setText($("#queue-count"), `${queue.length ? count(queue.length, "guest") : "Nobody"} waiting`);
  enable($("#clear-queue"), queue.length > 0);
  drawQueue(queue);
}

const drawQueue = whenChanged((/** @type {Waiting[]} */ queue) =>
  keepingFocus($("#queued"), queue.map(row)),
);

/** @param {Waiting} waiting @param {number} place */
function row({ id, name, group }, place) {
  const promote = () => call("POST", `queue/${id}/promote`);
  return h(
    "li",
    {},
    h("span", { class: "place" }, place + 1),
    h("p", {}, h("b", {}, h("bdi", {}, name)), h("bdi", { class: "muted" }, group)),
    place > 0 && actionButton("Next", `Take ${name} next`, promote),
    actionButton("Remove", `Remove ${name}`, () => call("DELETE", `queue/${id}`)),
  );
}

/** One a line. The cells of a spreadsheet's row, such as two names, are joined. */
const typedNames = () =>
  /** @type {string} */ (form.elements.names.value).replaceAll("\t", " ").split(/\r\n?|\n/);

let isAdding = false;
form.addEventListener("submit", async (/** @type {SubmitEvent} */ event) => {
  event.preventDefault();
  if (isAdding) return;
  isAdding = true;
  const party = { names: typedNames(), group: form.elements.group.value };
  if (await attempt(call("POST", "queue", party))) form.reset();
  isAdding = false;
});
onPress($("#clear-queue"), () => confirm("Empty the queue?") && call("DELETE", "queue"));
