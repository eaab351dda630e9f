// The fields for who is next. They live in the daemon, so that the pedal and other pages agree.

import { $, $$, setText, whenChanged } from "../common/dom.js";
import { call } from "./api.js";
import { attempt, onPress } from "./dialogs.js";
import { menuOptions } from "./menus.js";
import { guestName } from "./words.js";

const ECHO_MS = 1000; // a state that left the daemon before the last keystroke may still arrive
const ANSWERS = {
  agree: ["The guest has agreed", "good"],
  misted: ["The guest has agreed, with their face hidden", "good"],
  null: ["Waiting for the guest's consent", "warn"],
};

const fields = $("#capture-form").elements;
const spelling = (text) => text.normalize("NFC").trim().replace(/\s+/g, " ");

let saving = Promise.resolve();
let unsaved = 0;
let typedAt = -Infinity;
let told = {}; // what the daemon said last

/** Resolves once the daemon has everything that was typed. */
export const guestSaved = () => saving;

const drawLooks = whenChanged((looks) => fields.look.replaceChildren(...menuOptions(looks)));
const drawHeight = whenChanged((_, metres) => {
  $("#stated-height").value = metres ? Math.round(100 * metres) : "";
});

export function renderNextGuest({ guest, menus, consent, language }) {
  drawLooks(menus.look);
  // A name that comes from the queue or a retake is a hint, which typing overrules.
  const isTyped = !guest.queued && !guest.retake_of;
  fields.name.placeholder = (!isTyped && guest.name) || "Name";
  $("#next-note").hidden = !guest.retake_of;
  setText($("#next-note bdi"), guestName(guest));
  drawHeight(guest.retake_of, guest.options.height_m);
  renderConsent(consent, language);

  const isTyping = document.activeElement.matches("input") && performance.now() - typedAt < ECHO_MS;
  if (unsaved || isTyping) return;
  const now = { name: isTyped ? guest.name : "", group: guest.group, look: guest.choices.look };
  for (const [key, value] of Object.entries(now)) {
    // Only news is written, and never over a space that has just been typed.
    if (value !== told[key] && value !== spelling(fields[key].value)) fields[key].value = value;
  }
  told = now;
}

function renderConsent(consent, language) {
  $("#consent").hidden = !consent;
  $("#consent").dataset.language = language;
  const [text, tone] = ANSWERS[consent?.answer ?? null];
  setText($("#consent p"), text);
  $("#consent p").dataset.tone = tone;
}

for (const button of $$("#consent button")) {
  onPress(button, async () => {
    await saving;
    const { language } = $("#consent").dataset;
    await call("PUT", "next/consent", { answer: button.value, language, by: "operator" });
  });
}
// Only for a retake: otherwise it would stay for the guests who follow.
$("#stated-height").addEventListener("change", ({ target: { value } }) => {
  const change = { height_m: value ? value / 100 : null };
  saving = saving.then(() => attempt(call("PATCH", "next", change)));
});
onPress($("#skip"), () => call("PUT", "next/retake", { guest: null }));

$("#capture-form").addEventListener("input", ({ target: { name, value } }) => {
  if (!["name", "group", "look"].includes(name)) return;
  const change = name === "look" ? { choices: { look: value } } : { [name]: value };
  unsaved += 1;
  typedAt = performance.now();
  saving = saving.then(async () => {
    await attempt(call("PATCH", "next", change));
    delete told[name];
    unsaved -= 1;
  });
});
