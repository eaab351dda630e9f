// Every stored guest, a page at a time.

import { $, h, setText } from "../common/dom.js";
import { call } from "./api.js";
import { askToForget, enable, icon, onPress } from "./dialogs.js";
import { showPicture } from "./showcase.js";
import { offerDownload } from "./take.js";
import { TAKE_STATES, ago, count, guestName, isBusy } from "./words.js";

const SEARCH_PAUSE_MS = 200;

let state = null;
let pages = []; // for each page that was turned, the id of its last guest
let cards = new Map(); // kept by id, so that a refresh moves no focus and reloads no picture
let asked = null;
let searchTimer;

export function renderGallery(current) {
  state = current;
  const total = Object.values(state.store.counts).reduce((sum, each) => sum + each, 0);
  setText($("#gallery-count"), count(total, "take"));
  if (!state.online) asked = null;
  else if (!isBusy(state) || !asked) refresh();
}

async function refresh() {
  const query = new URLSearchParams({ search: $("#search").value });
  if (pages.length) query.set("before", pages.at(-1));
  const question = [query, state.revision, Math.floor(state.now / 60)].join();
  if (question === asked) return;
  asked = question;
  try {
    const page = await call("GET", `guests?${query}`);
    if (question !== asked) return;
    if (pages.length && !page.guests.length) turnTo(pages.slice(0, -1));
    else draw(page);
  } catch (error) {
    asked = null;
    if (error.status === 404) turnTo(pages.slice(0, -1)); // the page began at a forgotten guest
  }
}

function turnTo(turned) {
  pages = turned;
  $("#gallery").scrollTo(0, 0);
  refresh();
}

function draw({ guests, more }) {
  const list = $("#cards");
  const before = cards;
  cards = new Map(guests.map(({ id }) => [id, before.get(id) ?? createCard()]));
  for (const [id, card] of before) if (!cards.has(id)) card.remove();
  guests.forEach((guest, index) => {
    const card = cards.get(guest.id);
    fillCard(card, guest);
    if (list.children[index] !== card) list.insertBefore(card, list.children[index] ?? null);
  });
  $("#gallery-empty").hidden = guests.length > 0;
  setText($("#gallery-empty h2"), $("#search").value ? "Nobody by that name" : "No guests yet");
  $("#paging").hidden = !more && !pages.length;
  enable($("#newer"), pages.length > 0);
  enable($("#older"), more);
}

function createCard() {
  const action = (label) => ({ class: "button quiet", title: label });
  return h(
    "li",
    { class: "card panel" },
    h(
      "a",
      { class: "card-picture" },
      icon("guest"),
      h("img", { alt: "", loading: "lazy" }),
      h("span", { class: "badge" }),
    ),
    h(
      "div",
      { class: "card-words" },
      h("h3", {}, h("bdi")),
      h("p", { class: "muted byline" }, h("bdi"), h("span")),
    ),
    h("a", action("Download"), icon("download")),
    h("button", action("Forget"), icon("bin")),
  );
}

/** It shows the avatar in use, unless the newest take needs the operator. */
function fillCard(card, { latest, current, takes }) {
  const take = current && latest.state === "replaced" ? current : latest;
  const pictured = current ?? latest;
  const { label, tone } = TAKE_STATES[take.state];
  const name = guestName(take);
  const [open, download] = card.querySelectorAll("a");
  setText($("h3 bdi", card), name);
  setText($("p bdi", card), take.group);
  const more = takes > 1 ? ` · ${takes} takes` : "";
  setText($("p span", card), ago(state.now - latest.created) + more);
  setText($(".badge", card), label);
  $(".badge", card).dataset.tone = tone;
  const rejectedShot = !pictured.files["avatar.glb"] && pictured.files["landmarks.jpg"];
  showPicture($("img", card), pictured.files["preview.png"] ?? rejectedShot);
  offerDownload(download, pictured, "glb");
  open.href = `#take/${take.id}`;
  open.setAttribute("aria-label", `Open ${name}: ${label}`);
  download.setAttribute("aria-label", `Download ${name}`);
  $("button", card).setAttribute("aria-label", `Forget ${name}`);
  $("button", card).onclick = () => askToForget(take);
}

$("#search").addEventListener("input", () => {
  clearTimeout(searchTimer);
  searchTimer = setTimeout(() => state && turnTo([]), SEARCH_PAUSE_MS);
});
onPress($("#newer"), () => turnTo(pages.slice(0, -1)));
onPress($("#older"), () => turnTo([...pages, [...cards.keys()].at(-1)]));
