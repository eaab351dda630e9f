// The guest's screen. It has no controls: it follows the booth.

import { $, h, whenChanged } from "../common/dom.js";
import { followBooth } from "./api.js";
import { DepthView } from "./depth.js";
import { Showcase } from "./showcase.js";
import { progressOf } from "./stages.js";
import { isBusy, isUnderWay } from "./words.js";

const LINGER_S = { published: 25, review: 25, retake: 15, failed: 15 };
const INVITATION = "Stand on the mark, with your arms out like a T.";
const IN_POSITION = "Perfect. Look at the cameras and relax your face.";

const showcase = new Showcase($("#viewer"));

let state = null;
let pose = null;
let news = { created: 0 }; // the newest take ever seen, its state, and since when

/** The newest take while it is news. If that is forgotten, the one before does not come back. */
function currentTake() {
  const take = state.last_take;
  if (!take || take.created < news.created) return null;
  if (take.created > news.created || take.state !== news.state) {
    const since = take.created > news.created ? take.created : state.now;
    news = { created: take.created, state: take.state, since };
  }
  return isUnderWay(take) || state.now - news.since < LINGER_S[take.state] ? take : null;
}

/** What to show: a scene of the page, its headline and any lines under that. */
function sceneOf(take) {
  if (!state.online) return ["rest", "Back in a moment"];
  if (state.guided && state.phase === "lent") {
    return ["rest", state.guided.instruction, state.guided.feedback];
  }
  if (state.phase === "countdown") {
    return ["countdown", String(Math.ceil(state.countdown_s)), "Eyes open, face relaxed."];
  }
  if (state.phase === "shooting") return ["shooting", "Hold still"];
  if (isUnderWay(take)) return ["working", "Making your avatar"];
  if (take?.state === "published") {
    return ["avatar", take.name ? "Here you are, " : "Here you are", "See you in VR."];
  }
  if (take?.state === "review") return ["rest", "Thank you", "Your avatar is being checked."];
  if (!state.ready || state.phase === "lent") return ["rest", "Back in a moment"];
  if (take?.state === "failed" || take?.advice.some(({ code }) => code === "calibration_drift")) {
    return ["retake", "That one was our fault.", "Please wait for the operator."];
  }
  if (take?.state === "retake") return ["retake", ...take.advice.map(({ advice }) => advice)];
  return ["stand", pose?.state === "good" ? IN_POSITION : pose?.advice || INVITATION];
}

function render() {
  if (!state) return;
  const take = currentTake();
  const [scene, headline, ...lines] = sceneOf(take);
  document.body.dataset.scene = scene;
  document.body.dataset.pose = pose?.state ?? "none";
  const welcome = state.guest.name ? ["Welcome, ", state.guest.name] : ["Welcome", ""];
  drawKicker(...({ stand: welcome, retake: ["One more try", ""] }[scene] ?? ["", ""]));
  drawWords(headline, scene === "avatar" ? take.name : "", lines.filter(Boolean));
  showcase.show(scene === "avatar" ? take : null);
  showcase.pause(isBusy(state));
  if (scene === "working") {
    const { at, of } = progressOf(take, state);
    $("#progress").value = at / (of - 1);
  }
}

const drawKicker = whenChanged((text, name) =>
  $("#kicker").replaceChildren(text, h("bdi", {}, name)),
);

const drawWords = whenChanged((headline, name, lines) => {
  $("#headline").replaceChildren(headline, h("bdi", {}, name));
  $("#lines").replaceChildren(...lines.map((line) => h("p", {}, line)));
});

/** Neither is offered by every browser, nor over plain HTTP, and the page does without. */
async function takeOverScreen() {
  await document.documentElement.requestFullscreen?.().catch(() => {});
  await navigator.wakeLock?.request().catch(() => {});
}

$("#full-screen").addEventListener("click", takeOverScreen);
new DepthView($("#live"), (seen) => {
  pose = seen;
  render();
});
followBooth((next) => {
  state = next;
  render();
});
