// The booth's values as people read them.

export const TAKE_STATES = {
  waiting: { label: "Queued", tone: "busy" },
  fitting: { label: "Fitting", tone: "busy" },
  retake: { label: "Needs a retake", tone: "warn" },
  review: { label: "Awaiting approval", tone: "warn" },
  published: { label: "Published", tone: "good" },
  replaced: { label: "Earlier avatar", tone: "muted" },
  damaged: { label: "Damaged", tone: "bad" },
  failed: { label: "Failed", tone: "bad" },
};

const ADVICE_TITLES = {
  no_face: "No face",
  many_people: "More than one person",
  eyes_closed: "Eyes closed",
  head_turned: "Head turned",
  not_neutral: "Not a neutral face",
  not_t_pose: "Not a T-pose",
  off_mark: "Off the mark",
  blurred: "Blurred",
  bad_exposure: "Bad exposure",
  calibration_drift: "A camera has moved",
  shutter_late: "A camera fired late",
};
const UNITS_S = { day: 86400, hour: 3600, minute: 60 };

export const adviceTitle = (code) => ADVICE_TITLES[code] ?? code;
export const guestName = (take) => take.name || "Unnamed guest";
export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;
export const isUnderWay = (take) => take?.state === "waiting" || take?.state === "fitting";
export const isBusy = (state) => state.phase === "shooting" || Boolean(state.fitter.take);
export const lacksBack = (turnaround) => turnaround === "missed" || turnaround === "refused";

export function ago(seconds) {
  if (Number.isNaN(seconds)) return "at an unknown time";
  const [unit, size] = Object.entries(UNITS_S).find(([, size]) => seconds >= size) ?? [];
  return unit ? `${count(Math.floor(seconds / size), unit)} ago` : "just now";
}

export const calibrationAge = (state) => state.now - Date.parse(state.calibration.created) / 1000;

export const bytes = (number) =>
  number >= 1e9
    ? `${(number / 1e9).toFixed(number < 1e10 ? 1 : 0)} GB`
    : `${Math.round(number / 1e6)} MB`;
