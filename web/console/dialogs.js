// Telling the operator what went wrong, and asking before something is lost.

import { $, $$, h, svg } from "../common/dom.js";
import { Refusal, call } from "./api.js";
import { guestName } from "./words.js";

const TOAST_MS = 8000;

export const icon = (name) =>
  svg("svg", { class: "icon", "aria-hidden": "true" }, svg("use", { href: `icons.svg#${name}` }));

/** The daemon writes commands between backticks. */
const withCode = (text = "") =>
  text.split("`").map((part, i) => (i % 2 ? h("code", {}, part) : part));

export const notice = ({ cause, remedy }, tone) =>
  h(
    "div",
    { class: "notice", "data-tone": tone },
    icon(tone === "busy" ? "info" : "alert"),
    h("p", {}, h("strong", {}, withCode(cause)), " ", withCode(remedy)),
  );

/** Wait for a request, and show its refusal if any. Resolves to whether it was done. */
export async function attempt(request) {
  try {
    await request;
    return true;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const toast = notice({ cause: error.message, remedy: error.remedy }, "bad");
    $("#toast").replaceChildren(toast);
    toast.addEventListener("click", () => toast.remove());
    setTimeout(() => toast.remove(), TOAST_MS);
    return false;
  }
}

/** A click makes one request, and further clicks are ignored until it is answered. */
export function onPress(button, request) {
  button.addEventListener("click", async () => {
    if (button.matches("[aria-busy=true], [aria-disabled=true]")) return;
    button.setAttribute("aria-busy", "true");
    await attempt(request()).finally(() => button.setAttribute("aria-busy", "false"));
  });
}

export function actionButton(text, label, request) {
  const button = h("button", { class: "button", "aria-label": label }, text);
  onPress(button, request);
  return button;
}

/** Replace a list's items. The focus stays on the control of the same name, or else on the list. */
export function keepingFocus(list, items) {
  const focused = list.contains(document.activeElement) && document.activeElement;
  list.replaceChildren(...items);
  const isSame = (control) => control.ariaLabel === focused.ariaLabel;
  if (focused) ($$("[aria-label]", list).find(isSame) ?? list).focus();
}

/** Unlike `disabled`, this leaves the keyboard's focus where it is. */
export const enable = (button, enabled) => button.setAttribute("aria-disabled", String(!enabled));

export function askToForget(take) {
  const dialog = $("#forget-dialog");
  $("bdi", dialog).textContent = guestName(take);
  $("#forget-keep").onclick = () => dialog.close();
  $("#forget-confirm").onclick = () => {
    dialog.close();
    attempt(call("DELETE", `guests/${take.guest}`));
  };
  dialog.showModal();
}

for (const button of $$("[data-closes]")) {
  button.addEventListener("click", () => button.closest("dialog").close());
}
