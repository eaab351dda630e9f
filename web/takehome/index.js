// The page that a guest takes home: their avatar, its files, and a way to be erased.

import { $, $$, setText } from "../common/dom.js";
import { Words } from "../common/language.js";
import { Showcase } from "../console/showcase.js";

const LINK = location.pathname;
const PICTURE_WAIT_MS = 5000;

const showcase = new Showcase($("#viewer"));
const dialog = $("dialog");

/** @type {{name: string, expires: number, has_picture: boolean} | "gone" | "erased" | "unavailable"} */
let guest = "unavailable";

/** @param {Words} words */
function render(words) {
  $("#yours").hidden = typeof guest === "string";
  if (typeof guest === "string") {
    setText($("#title"), words.text(`take_home.${guest}`));
    setText($("#detail"), words.text(`take_home.${guest}_detail`));
    showcase.show(null);
    return;
  }
  $("#title").replaceChildren(...words.about("take_home.title", guest.name));
  setText($("#expires"), words.text("take_home.expires", { time: words.moment(guest.expires) }));
  /** @type {Record<string, string>} */
  const files = {};
  for (const link of $$("[data-file]")) {
    const { file } = link.dataset;
    link.href = files[file] = `${LINK}/${file}`;
    link.download = `${guest.name || "avatar"}.${file.split(".")[1]}`;
  }
  $("#picture").hidden = !guest.has_picture;
  showcase.show({ files });
}

/** @param {Words} words */
async function awaitPicture(words) {
  while (typeof guest !== "string" && !guest.has_picture) {
    await new Promise((resolve) => setTimeout(resolve, PICTURE_WAIT_MS));
    const answer = await fetch(`${LINK}/guest.json`).catch(() => null);
    const latest = answer?.ok ? await answer.json() : answer?.status === 404 && "gone";
    if (latest && typeof guest !== "string") guest = latest;
    render(words);
  }
}

/** @param {Words} words */
async function erase(words) {
  $("#confirm").disabled = true;
  const response = await fetch(LINK, { method: "DELETE" }).catch(() => null);
  $("#confirm").disabled = false;
  // A link that has expired meanwhile erases nobody, and the page must not say that it did.
  $("#not-erased").hidden = Boolean(response?.ok);
  if (!response?.ok) return;
  guest = "erased";
  dialog.close();
  render(words);
  $("#title").focus();
}

async function start() {
  const [languages, answer] = await Promise.all([
    fetch("languages.json"),
    fetch(`${LINK}/guest.json`),
  ]);
  if (!languages.ok) throw new Error(`The booth answered ${languages.status}.`);
  const words = new Words(await languages.json());
  if (answer.ok) guest = await answer.json();
  else if (answer.status === 404) guest = "gone";
  words.offer($("#languages"), () => render(words));
  words.choose(words.nearest(navigator.languages));
  render(words);
  $("#erase").addEventListener("click", () => dialog.showModal());
  $("#keep").addEventListener("click", () => dialog.close());
  $("#confirm").addEventListener("click", () => erase(words));
  awaitPicture(words);
}

start().catch(() => setText($("#detail"), "The booth is not answering. Try again in a minute."));
