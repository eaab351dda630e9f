// The guided calibration.

import { $, h, setText, whenChanged } from "../common/dom.js";
import { call } from "./api.js";
import { coveragePlot } from "./coverage.js";
import { attempt, enable, notice, onPress } from "./dialogs.js";
import { ago, calibrationAge, count } from "./words.js";

const STEP_NAMES = {
  background: "Step 1 of 3: the empty booth",
  poses: "Step 2 of 3: the board",
  enough: "Step 3 of 3: solve",
  solving: "Step 3 of 3: solve",
  done: "Saved and in use",
};

const form = $("#board-form");
const boardSize = () => ({
  board: form.elements.board.value,
  square_mm: Number(form.elements.square.value),
});

export function renderCalibration(state) {
  const { guided, calibration } = state;
  $("#calibration-start").hidden = Boolean(guided);
  $("#guided").hidden = !guided;
  if (guided) return renderGuide(guided);
  setText($("#calibrated"), calibration ? ago(calibrationAge(state)) : "never");
  setText($("#calibration-error"), calibration ? `${calibration.rms_px.toFixed(2)} px` : "unknown");
  $("#last-report").hidden = !state.has_report;
  enable($("#start-calibration"), state.online && state.phase !== "lent");
}

function renderGuide(guided) {
  const { step, instruction, feedback, poses, progress, cameras, target, shots, result } = guided;
  const isOpen = step !== "solving" && step !== "done";
  $("#guided").dataset.step = step;
  setText($("#step"), STEP_NAMES[step]);
  setText($("#instruction"), instruction);
  setText($("#feedback"), isOpen ? feedback : "");
  setText($("#poses"), count(poses, "pose"));
  $("#calibration-progress").value = progress;
  $("#capture-pose").classList.toggle("primary", step !== "enough");
  $("#solve").classList.toggle("primary", step === "enough");
  enable($("#capture-pose"), isOpen);
  enable($("#solve"), isOpen && poses > 0);
  enable($("#cancel-calibration"), isOpen);
  drawPlots(cameras, target, shots);
  drawResult(result);
}

const drawPlots = whenChanged((cameras, target, shots) => {
  const plots = Object.keys({ ...cameras, ...shots }).map((name) => {
    const plot = cameras[name] ?? { size: shots[name].size, coverage: 0, boards: [] };
    return coveragePlot(name, plot, target, shots[name]);
  });
  $("#plots").replaceChildren(...plots);
});

const drawResult = whenChanged((result) => {
  if (!result) return;
  setText($("#baseline"), result.baseline_mm.toFixed(1));
  setText($("#rms"), result.rms_px.toFixed(2));
  setText($("#accuracy"), result.error_mm.toFixed(2));
  $("#notes").replaceChildren(
    ...result.notes.map((remedy) => h("li", {}, notice({ remedy }, "busy"))),
  );
});

form.addEventListener("input", () => {
  $("#print-board").search = new URLSearchParams(boardSize());
});
form.addEventListener("submit", (event) => {
  event.preventDefault();
  attempt(call("POST", "calibration/start", boardSize()));
});
onPress($("#capture-pose"), () => call("POST", "calibration/capture"));
onPress($("#solve"), () => call("POST", "calibration/finish"));
onPress($("#cancel-calibration"), () => call("POST", "calibration/cancel"));
onPress($("#calibration-done"), () => call("POST", "calibration/cancel"));
