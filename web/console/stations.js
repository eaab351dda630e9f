// The hosts that have given a name, and who has been sent to each.

import { $, h, setText, whenChanged } from "../common/dom.js";
import { call } from "./api.js";
import { actionButton, keepingFocus } from "./dialogs.js";

/**
 * @typedef {object} Station
 * @property {string} name
 * @property {boolean} connected
 * @property {boolean} caught_up
 * @property {string?} guest
 * @property {string} guest_name
 * @property {boolean} confirmed whether its host has said that it has that guest
 */

/** @param {string} station @param {string?} guest */
const send = (station, guest) => call("PUT", "stations", { station, guest });

/** @param {{stations: Station[]}} state */
export function renderStations({ stations }) {
  $("#no-stations").hidden = stations.length > 0;
  drawStations(stations);
}

const drawStations = whenChanged((/** @type {Station[]} */ stations) =>
  keepingFocus($("#station-list"), stations.map(card)),
);

/** @param {Station} station @returns {[string, string]} a label and its tone */
function condition({ connected, caught_up, guest, confirmed }) {
  if (!connected) return ["Not connected", "bad"];
  return caught_up && (confirmed || !guest) ? ["Up to date", "good"] : ["Catching up", "busy"];
}

/** @param {Station} station */
const occupant = ({ guest, guest_name }) => (guest ? guest_name || "Unnamed guest" : "Free");

/** @param {Station} station */
function card(station) {
  const [label, tone] = condition(station);
  return h(
    "li",
    { class: "panel station" },
    h("h2", {}, h("bdi", {}, station.name)),
    h("span", { class: "badge", "data-tone": tone }, label),
    h("p", { class: !station.guest && "muted" }, h("bdi", {}, occupant(station))),
    station.guest && actionButton("Free", `Free ${station.name}`, () => send(station.name, null)),
  );
}

/** Ask which station a guest should go to. @param {any} take @param {Station[]} stations */
export function askWhereToSend(take, stations) {
  const dialog = $("#send-dialog");
  setText($("bdi", dialog), take.name || "this guest");
  const choices = stations.map((station) => {
    const button = actionButton(station.name, `Send to ${station.name}`, () => {
      dialog.close();
      return send(station.name, take.guest);
    });
    const [label, tone] = condition(station);
    const note = tone === "bad" ? label : occupant(station);
    return h("li", {}, button, h("bdi", { class: "dot", "data-tone": tone }, note));
  });
  $("ul", dialog).replaceChildren(...choices);
  dialog.showModal();
}
