// The booth's condition: the header's badge, the notices under it, and the devices in the footer.

import { $, h, setText, whenChanged } from "../common/dom.js";
import { notice } from "./dialogs.js";
import { ago, bytes, calibrationAge, count } from "./words.js";

const DEVICE_TONES = { ready: "good", starting: "busy", faulty: "bad" };
const DEVICE_NOUNS = { camera: "Camera", trigger: "Trigger" };
const NOT_CALIBRATED = "Open Calibration and follow the steps.";

export function renderHealth(state) {
  const [label, tone] = condition(state);
  setText($("#condition"), label);
  $("#condition").dataset.tone = tone;
  setText($("#hosts"), count(state.hosts, "host"));
  $("#approval").hidden = !state.approval;
  setText($("#held"), String(state.store.counts.review || ""));
  setText($("#disk"), `${bytes(state.store.free_bytes)} free`);
  setText(
    $("#age"),
    state.calibration ? `Calibrated ${ago(calibrationAge(state))}` : "Not calibrated",
  );
  $("#age").dataset.tone = state.calibration ? "good" : "warn";
  drawDevices([...state.devices, { ...state.fitter, name: "Fit worker" }].map(deviceChip));
  drawNotices(state.online ? notices(state) : []);
}

function condition(state) {
  if (!state.online) return ["Offline", "bad"];
  if (state.phase === "lent") return ["Calibrating", "busy"];
  if (state.ready) return ["Ready", "good"];
  return faults(state).length ? ["Not ready", "bad"] : ["Starting", "busy"];
}

/** The problems that waiting will not mend. */
function faults({ problems, devices, fitter }) {
  const parts = [...devices, { ...fitter, name: "fitter" }];
  const isStarting = (source) => parts.some((p) => p.name === source && p.state === "starting");
  return problems.filter(({ source }) => !isStarting(source));
}

function notices(state) {
  const found = faults(state).flatMap((fault) => {
    if (fault.source !== "calibration") return [[fault, "bad"]];
    const cause = state.calibration ? fault.cause : "The booth is not calibrated.";
    return state.phase === "lent" ? [] : [[{ cause, remedy: NOT_CALIBRATED }, "warn"]];
  });
  found.push(...state.notices.map((each) => [each, "warn"]));
  for (const device of state.devices.filter(({ warning }) => warning)) {
    found.push([{ cause: `${deviceChip(device).label}:`, remedy: device.warning }, "warn"]);
  }
  if (state.last_failure && state.ready) {
    const { cause, remedy } = state.last_failure;
    found.push([{ cause: `The last press took no shot. ${cause}`, remedy }, "warn"]);
  }
  return found;
}

function deviceChip({ name, kind, state, detail }) {
  const noun = DEVICE_NOUNS[kind];
  const label = kind === "depth" ? "Depth sensor" : noun ? `${noun} ${name}` : name;
  return { label, state, detail };
}

const drawDevices = whenChanged((chips) =>
  $("#devices").replaceChildren(
    ...chips.map(({ label, state, detail }) =>
      h(
        "li",
        { class: "dot", "data-tone": DEVICE_TONES[state], title: detail || null },
        label,
        h("b", { class: state === "ready" && "unseen" }, ` ${state}`),
      ),
    ),
  ),
);

const drawNotices = whenChanged((found) =>
  $("#notices").replaceChildren(...found.map((each) => notice(...each))),
);
