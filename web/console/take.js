// One take: its progress, its advice or its avatar, and what can be done with it.

import { $, h, setText, whenChanged } from "../common/dom.js";
import { renderAdjust } from "./adjust.js";
import { call } from "./api.js";
import { canCapture, capture } from "./capture.js";
import { askToForget, enable, keepingFocus, notice, onPress } from "./dialogs.js";
import { askForName, showLink } from "./guest-dialogs.js";
import { Showcase, showPicture } from "./showcase.js";
import { SHOOTING, progressOf, stageDrawer } from "./stages.js";
import { askWhereToSend } from "./stations.js";
import { TAKE_STATES, adviceTitle, ago, guestName, isBusy, isUnderWay, lacksBack } from "./words.js";

const REJECTED = ["retake", "failed", "damaged"];
const ANSWERS = { agree: "Agreed", misted: "Asked for a visor", refuse: "Refused photographs" };

const showcase = new Showcase($("#viewer"));
const drawStages = stageDrawer($("#stages"));

let take = null;
let stations = [];

export function renderTake(shown, state) {
  [take, stations] = [shown, state.stations];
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
  drawTakes(take.takes, take.id);
  drawNotes(notesOn(take));
  if (view === "advice") drawAdvice(take.advice, take.error, take.state);
  if (view === "avatar") renderAvatarFacts(state);
}

function viewOf(take) {
  if (!take) return "none";
  if (REJECTED.includes(take.state)) return "advice";
  return take.files["avatar.glb"] ? "avatar" : "working";
}

function renderHeading(state) {
  setText($("#take-name"), take ? guestName(take) : "");
  setText($("#take-group"), take?.group ?? "");
  if (!take) return;
  const facts = [ago(state.now - take.created), ANSWERS[take.consent?.answer], take.station];
  setText($("#take-time"), facts.filter(Boolean).join(" · "));
  setText($("#take-state"), TAKE_STATES[take.state].label);
  $("#take-state").dataset.tone = TAKE_STATES[take.state].tone;
  $("#latest").hidden = take.id === state.last_take?.id;
}

function renderActions(state) {
  const isRejected = REJECTED.includes(take.state);
  $("#go-back").hidden = take.state !== "replaced";
  $("#send").hidden = !take.current || !stations.length;
  $("#share").hidden = !take.current || !state.can_share;
  $("#discard").hidden = take.current || take.takes.length < 2;
  $("#call-back").hidden = isUnderWay(take) || state.guest.retake_of === take.guest;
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

const drawTakes = whenChanged((takes, shown) => {
  const link = ({ id, state, current }, index) => {
    const { label, tone } = TAKE_STATES[state];
    const text = `Take ${index + 1}: ${current ? "In use" : label}`;
    const traits = { "aria-label": text, "aria-current": id === shown && "true" };
    return h("a", { class: "button dot", href: `#take/${id}`, "data-tone": tone, ...traits }, text);
  };
  const items = takes.map((each, index) => h("li", {}, link(each, index)));
  keepingFocus($("#takes"), items.length > 1 ? items : []);
});

/** What the fit was unsure of, and what became of a second shot. */
const notesOn = ({ metadata, turnaround, turnaround_note }) => [
  ...(metadata.notes ?? []),
  ...(lacksBack(turnaround) ? [turnaround_note] : []),
];

const drawNotes = whenChanged((notes) =>
  $("#take-notes").replaceChildren(...notes.map((remedy) => notice({ remedy }, "warn"))),
);

function renderAvatarFacts(state) {
  setText($("#height"), take.metadata.height_m.toFixed(2));
  setText($("#pupils"), take.metadata.ipd_mm.toFixed(1));
  drawFacts(take.metadata);
  $("#expressions").hidden = take.face_hidden;
  renderAdjust(take, state.menus);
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

const drawAdvice = whenChanged((advice, error, state) => {
  const item = (title, text) => h("li", {}, h("b", {}, title), h("p", {}, text));
  $("#advice").dataset.tone = error ? "bad" : "warn";
  $("#advice").replaceChildren(
    ...(error
      ? [item(state === "damaged" ? "Its files are damaged" : "No avatar was made", error)]
      : advice.map(({ code, advice }) => item(adviceTitle(code), advice))),
  );
});

onPress($("#retake"), () => capture(take.guest));
onPress($("#call-back"), () => call("PUT", "next/retake", { guest: take.guest }));
onPress($("#go-back"), () => call("POST", `takes/${take.id}/approve`));
onPress($("#discard"), () => confirm("Erase this take?") && call("DELETE", `takes/${take.id}`));
onPress($("#rename"), () => askForName(take));
onPress($("#send"), () => askWhereToSend(take, stations));
onPress($("#share"), () => showLink(take));
for (const action of ["accept", "approve", "fallback"]) {
  onPress($(`#${action}`), () => call("POST", `takes/${take.id}/${action}`));
}
$("#forget").addEventListener("click", () => askToForget(take));
$("#expressions").addEventListener("change", ({ target }) => showcase.express(target.value));
