// The operator's console: which view is open, and handing the booth's state to each part.

import { $, $$ } from "../common/dom.js";
import { call, followBooth } from "./api.js";
import { renderCalibration } from "./calibration.js";
import { renderCapture } from "./capture.js";
import { renderGallery } from "./gallery.js";
import { renderHealth } from "./health.js";
import { renderQueue } from "./queue.js";
import "./space-bar.js";
import { renderStations } from "./stations.js";
import { renderTake } from "./take.js";

const VIEWS = ["booth", "queue", "stations", "gallery", "calibration"];

let state = null;
let opened = { id: null }; // an earlier take, from the gallery

function route() {
  const [name, id] = location.hash.slice(1).split("/");
  return { view: VIEWS.includes(name) ? name : "booth", takeId: name === "take" ? id : null };
}

function render() {
  const { view, takeId } = route();
  for (const name of VIEWS) $(`#${name}`).hidden = name !== view;
  for (const link of $$("nav a")) link.ariaCurrent = link.hash === `#${view}` ? "page" : null;
  if (!state) return;
  renderHealth(state);
  renderCapture(state);
  renderTake(takeId ? openedTake(takeId) : state.last_take, state);
  renderQueue(state);
  renderStations(state);
  renderCalibration(state);
  if (view === "gallery") renderGallery(state);
}

/** The take as it was last fetched. It is fetched again whenever any take has changed. */
function openedTake(id) {
  if (id === state.last_take?.id) return state.last_take;
  if (id !== opened.id) opened = { id, take: null };
  const asking = opened;
  if (state.online && asking.revision !== state.revision) {
    const revision = (asking.revision = state.revision);
    call("GET", `takes/${id}`).then(
      (take) => {
        if (revision === asking.revision) asking.take = take;
        render();
      },
      ({ status }) => {
        if (status === 404 && id === route().takeId) location.replace("#gallery");
        asking.revision = null;
      },
    );
  }
  return asking.take;
}

addEventListener("hashchange", render);
render();
followBooth((next) => {
  const isNewTake = state && next.last_take?.created > (state.last_take?.created ?? 0);
  state = next;
  if (isNewTake && route().takeId) location.replace("#booth");
  render();
});
