// The fields for who is next. They live in the daemon, so that the pedal and other pages agree.

import { $ } from "../common/dom.js";
import { call } from "./api.js";
import { attempt } from "./dialogs.js";
import { outfitOf } from "./words.js";

const ECHO_MS = 1000; // a state that left the daemon before the last keystroke may still arrive

const fields = $("#capture-form").elements;
const spelling = (text) => text.normalize("NFC").trim().replace(/\s+/g, " ");

let saving = Promise.resolve();
let unsaved = 0;
let typedAt = -Infinity;
let told = {}; // what the daemon said last

/** Resolves once the daemon has everything that was typed. */
export const guestSaved = () => saving;

export function renderNextGuest({ guest }) {
  const isTyping = document.activeElement.matches("input") && performance.now() - typedAt < ECHO_MS;
  if (unsaved || isTyping) return;
  const now = { name: guest.name, group: guest.group, outfit: outfitOf(guest.options) };
  for (const [key, value] of Object.entries(now)) {
    // Only news is written, and never over a space that has just been typed.
    if (value !== told[key] && value !== spelling(fields[key].value)) fields[key].value = value;
  }
  told = now;
}

$("#capture-form").addEventListener("input", ({ target: { name, value } }) => {
  if (!["name", "group", "outfit"].includes(name)) return;
  unsaved += 1;
  typedAt = performance.now();
  saving = saving.then(async () => {
    await attempt(call("PATCH", "guest", { [name]: value }));
    delete told[name];
    unsaved -= 1;
  });
});
