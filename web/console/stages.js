// A take's way from the shutter to the hosts.

import { h, whenChanged } from "../common/dom.js";

const STAGES = {
  shoot: "Shoot",
  verdict: "Check",
  face: "Face",
  texture: "Texture",
  body: "Body",
  export: "Export",
  publish: "Publish",
};
const ORDER = Object.keys(STAGES);
const ENDINGS = {
  waiting: ["verdict", "muted"],
  retake: ["verdict", "warn"],
  failed: ["verdict", "bad"],
  review: ["publish", "warn"],
  published: ["publish", "good"],
  replaced: ["publish", "muted"],
  damaged: ["publish", "bad"],
};

/** How far the take has come, as its stage's index, the tone of that stage, and their number. */
export function progressOf(take, state) {
  const reported = (state.fitter.take === take.id && state.fitter.stage) || "verdict";
  const fitStage = reported in STAGES ? reported : "body"; // hair, clothes and the like
  const [stage, tone] = ENDINGS[take.state] ?? [fitStage, "busy"];
  return { at: ORDER.indexOf(stage), tone, of: ORDER.length };
}

export const SHOOTING = { at: 0, tone: "busy" };

export const stageDrawer = (list) =>
  whenChanged(({ at, tone }) =>
    list.replaceChildren(
      ...Object.values(STAGES).map((label, index) =>
        h(
          "li",
          {
            "data-tone": index < at ? "good" : index === at && tone,
            "aria-current": index === at && "step",
          },
          label,
        ),
      ),
    ),
  );
