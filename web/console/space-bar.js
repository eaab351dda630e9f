// The space bar is the shutter, unless the operator is typing or has tabbed to a control.

import { $, $$ } from "../common/dom.js";

const TYPED_INTO = "textarea, input:is([type=text], [type=search], [type=number])";
const TAKES_SPACE = "button, input, select";

// A clicked button keeps the focus, and space must not press that one again.
let isTabbing = false;
let isHeld = false;

addEventListener("pointerdown", () => (isTabbing = false));

addEventListener("keydown", (event) => {
  if (event.key === "Tab") isTabbing = true;
  if (event.key !== " " || event.ctrlKey || event.altKey || event.metaKey) return;
  const { target } = event;
  if (target.matches(TYPED_INTO) || (isTabbing && target.matches(TAKES_SPACE))) return;
  const shutter = $$("[aria-keyshortcuts=Space]").find((button) => button.offsetParent);
  if (!shutter || $("dialog[open]")) return;
  event.preventDefault();
  isHeld = true;
  if (!event.repeat) shutter.click();
});

// Firefox presses the focused button on release, whatever became of the key's way down.
addEventListener("keyup", (event) => {
  if (event.key !== " " || !isHeld) return;
  event.preventDefault();
  isHeld = false;
});
