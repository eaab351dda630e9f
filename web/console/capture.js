// The live view and the capture button.

import { $, h, setText } from "../common/dom.js";
import { call } from "./api.js";
import { DepthView } from "./depth.js";
import { enable, onPress } from "./dialogs.js";
import { guestSaved, renderNextGuest } from "./next-guest.js";

const POSES = {
  good: ["In position", "good"],
  empty: ["Nobody on the mark", "muted"],
  unknown: ["Line up with the outline", "muted"],
};
const BUTTON_LABELS = {
  countdown: "Hold still",
  shooting: "Capturing",
  turnaround: "Turning round",
  lent: "Calibrating",
};

const form = $("#capture-form");
const timer = form.elements.countdown;
let hasDefaultTimer = false;

export const canCapture = (state) => state.online && state.ready && state.phase === "idle";

/** Of the next guest, unless it is a retake of another. */
export async function capture(retake) {
  await guestSaved();
  await call("POST", "takes", { retake, countdown_s: Number(timer.value) });
}

export function renderCapture(state) {
  renderNextGuest(state);
  enable($("#capture"), canCapture(state));
  setText($("#capture-label"), BUTTON_LABELS[state.phase] ?? "Capture");
  $("#live").dataset.phase = state.phase;
  setText($("#countdown"), state.countdown_s ? String(Math.ceil(state.countdown_s)) : "");
  const hasSensor = state.devices.some(({ kind }) => kind === "depth");
  setText($("#no-depth"), hasSensor ? "No live view" : "This booth has no depth sensor");
  if (!hasDefaultTimer) setTimer(String(state.default_countdown_s));
}

function setTimer(seconds) {
  const isOffered = [...timer.options].some(({ value }) => value === seconds);
  if (!isOffered) timer.append(h("option", { value: seconds }, `${seconds} s`));
  timer.value = seconds;
  hasDefaultTimer = true;
}

new DepthView($("#live"), (pose) => {
  const [text, tone] = POSES[pose?.state] ?? [pose?.advice ?? "", "warn"];
  setText($("#pose"), text);
  $("#pose").dataset.tone = tone;
});

onPress($("#capture"), capture);

// Enter ends the typing and readies the space bar. It takes no shot of a guest who is not posing.
form.addEventListener("keydown", ({ key, target, isComposing }) => {
  if (key === "Enter" && target.type === "text" && !isComposing) {
    setTimeout(() => $("#capture").focus());
  }
});
form.addEventListener("submit", (event) => event.preventDefault());
