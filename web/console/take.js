// One take: its progress, its advice or its avatar, and what can be done with it.

import { $, h, setText, whenChanged } from "../common/dom.js";
import { renderAdjust } from "./adjust.js";
import { call } from "./api.js";
import { canCapture, capture } from "./capture.js";
import { askToForget, enable, onPress } from "./dialogs.js";
import { Showcase, showPicture } from "./showcase.js";
import { SHOOTING, progressOf, stageDrawer } from "./stages.js";
import { TAKE_STATES, adviceTitle, ago, guestName, isBusy, isUnderWay, outfitOf } from "./words.js";

const showcase = new Showcase($("#viewer"));
const drawStages = stageDrawer($("#stages"));

let take = null;

export function renderTake(shown, state) {
  take = shown;
  const view = viewOf(take);
  $("#take").dataset.view = view;
  showcase.show(view === "avatar" ? take : null);
  showcase.pause(isBusy(state));
  showPicture($("#landmarks-large"), view === "advice" && take.files["landmarks.jpg"]);
  showPicture($("#landmarks"), view === "avatar" && take.files["landmarks.jpg"]);
  renderHeading(state);
  if (!take) return;
  drawStages(state.phase === "shooting" ? SHOOTING : progressOf(take, state));
  renderActions(state);
  if (view === "advice") drawAdvice(take.advice, take.error);
  if (view === "avatar") renderAvatarFacts();
}

function viewOf(take) {
  if (!take) return "none";
  if (take.state === "retake" || take.state === "failed") return "advice";
  return take.files["avatar.glb"] ? "avatar" : "working";
}

function renderHeading(state) {
  setText($("#take-name"), take ? guestName(take) : "");
  setText($("#take-group"), take?.group ?? "");
  if (!take) return;
  setText($("#take-time"), ago(state.now - take.created));
  setText($("#take-state"), TAKE_STATES[take.state].label);
  $("#take-state").dataset.tone = TAKE_STATES[take.state].tone;
  $("#latest").hidden = take.id === state.last_take?.id;
}

function renderActions(state) {
  const isRejected = take.state === "retake" || take.state === "failed";
  $("#approve").hidden = take.state !== "review";
  $("#accept").hidden = !(take.state === "retake" && take.fittable && take.has_photos);
  $("#fallback").hidden = !isRejected;
  $("#retake").hidden = isUnderWay(take);
  $("#retake").classList.toggle("primary", isRejected);
  enable($("#retake"), canCapture(state));
  offerDownload($("#download-glb"), take, "glb");
  offerDownload($("#download-vrm"), take, "vrm");
}

/** The GLB is a VRM too. */
export function offerDownload(link, take, suffix) {
  link.hidden = !take.files["avatar.glb"];
  link.href = take.files["avatar.glb"] ?? "";
  link.download = `${take.name || take.id}.${suffix}`;
}

function renderAvatarFacts() {
  setText($("#height"), take.metadata.height_m.toFixed(2));
  setText($("#pupils"), take.metadata.ipd_mm.toFixed(1));
  drawFacts(take.metadata);
  $("#expressions").hidden = outfitOf(take.options) === "misted";
  renderAdjust(take);
}

const drawFacts = whenChanged(({ eye_height_m, body, timings_s }) => {
  const facts = [
    ["Eye height", 100 * eye_height_m, 0, "cm"],
    ["Shoulder width", 100 * body?.shoulder_width_m, 0, "cm"],
    ["Arm length", 100 * body?.arm_length_m, 0, "cm"],
    ["Fitted in", timings_s?.total, 2, "s"],
  ];
  const row = ([name, value, digits, unit]) =>
    h("div", {}, h("dt", {}, name), h("dd", {}, `${value.toFixed(digits)} ${unit}`));
  $("#facts").replaceChildren(...facts.filter(([, value]) => Number.isFinite(value)).map(row));
});

const drawAdvice = whenChanged((advice, error) => {
  const item = (title, text) => h("li", {}, h("b", {}, title), h("p", {}, text));
  $("#advice").dataset.tone = error ? "bad" : "warn";
  $("#advice").replaceChildren(
    ...(error
      ? [item("No avatar was made", error)]
      : advice.map(({ code, advice }) => item(adviceTitle(code), advice))),
  );
});

onPress($("#retake"), () => capture({ name: take.name, group: take.group }));
for (const action of ["accept", "approve", "fallback"]) {
  onPress($(`#${action}`), () => call("POST", `takes/${take.id}/${action}`));
}
$("#forget").addEventListener("click", () => askToForget(take));
$("#expressions").addEventListener("change", ({ target }) => showcase.express(target.value));
