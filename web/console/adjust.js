// Changing an avatar's height, build, look and other choices.

import { $, setText, whenChanged } from "../common/dom.js";
import { call } from "./api.js";
import { attempt, enable, onPress } from "./dialogs.js";
import { menuFields } from "./menus.js";
import { isUnderWay } from "./words.js";

const form = $("#adjust");
const fields = form.elements;

let take = null;
let given = {}; // the fields as the take has them

const drawMenus = whenChanged((menus) => $("#menus").replaceChildren(...menuFields(menus)));

export function renderAdjust(shown, menus) {
  drawMenus(menus);
  const isAnother = shown.id !== take?.id;
  take = shown;
  const { options, metadata } = take;
  const values = {
    height: String(Math.round(100 * (options.height_m ?? metadata.height_m))),
    build: String(Math.round(100 * (options.build ?? metadata.body?.build ?? 0.5))),
    ...take.choices,
  };
  for (const [name, value] of Object.entries(values)) {
    if (isAnother || value !== given[name]) fields[name].value = value;
  }
  given = values;
  const canRefit = take.has_photos || metadata.method === "preset";
  $("fieldset", form).disabled = !canRefit;
  setText(
    $("#adjust-note"),
    canRefit ? "" : "Its photographs are erased, so it cannot be changed.",
  );
  $("#reset").hidden = options.height_m === null && options.build === null;
  offerToApply();
}

/** Only what the operator touched, so that the rest stays as measured. */
function changes() {
  const changed = (name) => fields[name].value !== given[name];
  const chosen = Object.keys(take.choices).filter(changed);
  const choices = Object.fromEntries(chosen.map((name) => [name, fields[name].value]));
  return {
    ...(changed("height") && { height_m: fields.height.value / 100 }),
    ...(changed("build") && { build: fields.build.value / 100 }),
    ...(chosen.length && { choices }),
  };
}

const canApply = () => Object.keys(changes()).length > 0 && !isUnderWay(take);
const offerToApply = () => enable($("#apply"), canApply());

form.addEventListener("input", offerToApply);
form.addEventListener("submit", (event) => {
  event.preventDefault();
  if (canApply()) attempt(call("PATCH", `takes/${take.id}`, changes()));
});
onPress($("#reset"), () => call("PATCH", `takes/${take.id}`, { height_m: null, build: null }));
