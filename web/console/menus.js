// The fit's choices (look, hair and so on) as menus. The daemon says which there are.

import { h } from "../common/dom.js";

/** @param {string} name as "misted visor" or "own" */
const titled = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");

/** @param {string[]} values */
export const menuOptions = (values) => values.map((value) => h("option", { value }, titled(value)));

/** @param {Record<string, string[]>} menus by the names of their fields */
export const menuFields = (menus) =>
  Object.entries(menus).map(([name, values]) =>
    h(
      "label",
      { class: "field" },
      h("span", {}, titled(name)),
      h("select", { name }, menuOptions(values)),
    ),
  );
