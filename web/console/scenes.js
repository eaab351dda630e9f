// What the guest's screen shows and says, given the booth's state.

import { isUnderWay, lacksBack } from "./words.js";

/**
 * @typedef {object} Scene
 * @property {string} name of the page's layout
 * @property {string} headline
 * @property {string[]} [lines] under the headline
 * @property {string} [spoken] if that is not the headline and its lines
 */

const ANSWERS = ["agree", "misted", "refuse"];
const OPERATORS_FAULTS = ["calibration_drift", "shutter_late"];

/**
 * @param {any} state
 * @param {any} take the newest, while it is news
 * @param {{state: string, advice: string, code?: string} | null} pose from the live view
 * @param {import("../common/language.js").Words} words
 * @returns {Scene}
 */
export function sceneOf(state, take, pose, words) {
  /** @param {string} name @param {string[]} keys of the headline and its lines */
  const scene = (name, ...keys) => {
    const [headline, ...lines] = keys.map((key) => words.text(`screen.${key}`));
    return { name, headline, lines };
  };
  const resting = { ...scene("rest", "resting"), spoken: "" };
  const seconds = String(Math.ceil(state.countdown_s));

  if (!state.online) return resting;
  if (state.guided && state.phase === "lent") {
    return { ...resting, headline: state.guided.instruction, lines: [state.guided.feedback] };
  }
  if (state.phase === "countdown" || state.phase === "turnaround") {
    const line = words.text(state.phase === "countdown" ? "screen.countdown" : "screen.turn_round");
    if (!state.countdown_s) return scene("shooting", "hold_still");
    return { name: "countdown", headline: seconds, lines: [line], spoken: line };
  }
  if (state.phase === "shooting") return scene("shooting", "hold_still");
  if (isUnderWay(take)) return scene("working", "working");
  if (take?.state === "published") return avatarScene(take, words);
  if (take?.state === "review") return scene("rest", "thanks", "checking");
  if (!state.ready || state.phase === "lent") return resting;
  /** @type {{code: string, advice: string}[]} */
  const advice = take?.state === "retake" ? take.advice : [];
  if (take?.state === "failed" || advice.some(({ code }) => OPERATORS_FAULTS.includes(code))) {
    return scene("retake", "our_fault", "wait");
  }
  if (advice.length) {
    const [headline, ...lines] = advice.map((each) => words.advice(each));
    return { name: "retake", headline, lines };
  }
  if (state.consent && !state.consent.answer) return consentScene(state.consent, words);
  if (pose?.advice) return { name: "stand", headline: words.advice(pose) };
  const silence = pose?.state === "empty" ? { spoken: "" } : {}; // nobody is there to hear
  return { ...scene("stand", pose?.state === "good" ? "in_position" : "invitation"), ...silence };
}

/** @param {any} take @param {import("../common/language.js").Words} words @returns {Scene} */
function avatarScene({ station, turnaround }, words) {
  const lines = [station ? words.text("screen.go_to", { station }) : words.text("screen.see_you")];
  if (lacksBack(turnaround)) lines.push(words.text("screen.turnaround_missed"));
  return { name: "avatar", headline: words.text("screen.here"), lines };
}

/**
 * The times come from the booth's own settings, so they cannot fall out of step with them.
 * @param {{text: Record<string, string>, photos_days: number?, avatars_days: number?}} consent
 * @param {import("../common/language.js").Words} words
 * @returns {Scene}
 */
function consentScene({ text, photos_days, avatars_days }, words) {
  /** @param {string} what @param {number?} days */
  const kept = (what, days) =>
    days
      ? words.text(`consent.${what}`, { time: words.duration(days) })
      : words.text(`consent.${what}_${days === 0 ? "not_kept" : "unlimited"}`);
  const venues = text[words.code] ?? text[""] ?? Object.values(text)[0];
  const lines = [
    ...(venues ?? words.text("consent.purpose")).trim().split(/\n\s*\n/),
    kept("photos", photos_days),
    kept("avatar", avatars_days),
  ];
  const headline = words.text("consent.question");
  const answers = ANSWERS.map((answer, key) => `${key + 1}: ${words.text(`consent.${answer}`)}.`);
  return { name: "consent", headline, lines, spoken: [headline, ...lines, ...answers].join("\n") };
}
