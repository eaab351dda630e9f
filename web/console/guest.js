// The guest's screen. It follows the booth, and asks only for consent.

import { $, $$, h, setText, whenChanged } from "../common/dom.js";
import { Words } from "../common/language.js";
import { call, followBooth } from "./api.js";
import { DepthView } from "./depth.js";
import { Narrator } from "./narrator.js";
import { linkOf, qrCode } from "./qr.js";
import { sceneOf } from "./scenes.js";
import { Showcase } from "./showcase.js";
import { progressOf } from "./stages.js";
import { isBusy, isUnderWay } from "./words.js";

const LINGER_S = { published: 40, review: 25, retake: 15, failed: 15 };
const STILL_HERE_S = 180; // a later refit must not show a guest's link to whoever came after

const showcase = new Showcase($("#viewer"));
const narrator = new Narrator();

let words = null;
let state = null;
let pose = null;
let news = { created: 0 }; // the newest take ever seen, its state, and since when

/** The newest take while it is news. If that is forgotten, the one before does not come back. */
function currentTake() {
  const take = state.last_take;
  if (!take || take.created < news.created || take.id === news.dismissed) return null;
  if (take.created > news.created || take.state !== news.state) {
    const since = take.created > news.created ? take.created : state.now;
    news = { created: take.created, state: take.state, since };
  }
  return isUnderWay(take) || state.now - news.since < LINGER_S[take.state] ? take : null;
}

function render() {
  if (!state || !words) return;
  const take = currentTake();
  const isOver = !take && document.body.dataset.scene === "avatar";
  if (isOver) words.choose(words.usual); // for the next guest
  const { name: scene, headline, lines = [], spoken } = sceneOf(state, take, pose, words);
  document.body.dataset.scene = scene;
  document.body.dataset.pose = pose?.state ?? "none";
  drawKicker(scene, state.guest.name, words.code);
  drawWords(headline, scene === "avatar" && take.name, lines.filter(Boolean));
  const isHere = scene === "avatar" && state.now - take.created < STILL_HERE_S;
  drawLink(isHere && state.can_share && take.guest);
  showcase.show(scene === "avatar" ? take : null);
  showcase.pause(isBusy(state));
  if (scene === "working") {
    const { at, of } = progressOf(take, state);
    $("#progress").value = at / (of - 1);
  }
  const isHeard = $("#sound").ariaPressed === "true";
  narrator.say(isHeard ? (spoken ?? [headline, ...lines].join("\n")) : "", words.code);
}

const drawKicker = whenChanged((scene, name) => {
  const welcome = words.about("screen.welcome", name);
  const kickers = { stand: welcome, consent: welcome, retake: [words.text("screen.again")] };
  $("#kicker").replaceChildren(...(kickers[scene] ?? []));
});

const drawWords = whenChanged((headline, name, lines) => {
  $("#headline").replaceChildren(...(name ? words.about("screen.here", name) : [headline]));
  $("#lines").replaceChildren(...lines.map((line) => h("p", {}, line)));
});

let linked = null;
const drawLink = whenChanged(async (guest) => {
  linked = guest;
  $("#take-home").hidden = true;
  const link = guest && (await linkOf(guest).catch(() => null));
  if (linked !== guest) return;
  $("#code").replaceChildren(link ? qrCode(link) : "");
  setText($("#address"), link?.url ?? "");
  $("#is-local").hidden = !link?.is_local;
  $("#take-home").hidden = !link;
});

/** Neither is offered by every browser, nor over plain HTTP, and the page does without. */
async function takeOverScreen() {
  await document.documentElement.requestFullscreen?.().catch(() => {});
  await navigator.wakeLock?.request().catch(() => {});
}

async function learnWords() {
  const languages = await call("GET", "languages").catch(() => null);
  if (!languages || words) return;
  words = new Words(languages);
  words.offer($("#languages"), render);
  words.choose(words.usual);
  render();
}

// One answer at a time: a second refusal would be taken for the next guest's.
let isAnswering = false;
for (const button of $$("#answers button")) {
  button.addEventListener("click", async () => {
    if (isAnswering) return;
    isAnswering = true;
    const answer = { answer: button.value, language: words.code, by: "guest" };
    await call("PUT", "next/consent", answer).catch(() => {}); // the question then stays
    isAnswering = false;
  });
}
addEventListener("keydown", ({ key, repeat }) => {
  const button = $$("[aria-keyshortcuts]").find((each) => each.ariaKeyShortcuts === key);
  if (button?.offsetParent && !repeat) button.click();
});
$("#done").addEventListener("click", () => {
  news.dismissed = state.last_take?.id;
  render();
});
$("#sound").addEventListener("click", ({ currentTarget: button }) => {
  button.ariaPressed = String(button.ariaPressed !== "true");
  render();
});
$("#full-screen").addEventListener("click", takeOverScreen);
new DepthView($("#live"), (seen) => {
  pose = seen;
  render();
});
followBooth((next) => {
  if (next.online && state && next.started !== state.started) words = null; // they may be new
  state = next;
  if (!words && state.online) learnWords();
  render();
});
