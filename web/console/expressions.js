// Faces for the avatar to try, as weights of its morph targets.

const both = (unit, weight) => ({ [`${unit}Left`]: weight, [`${unit}Right`]: weight });

export const EXPRESSIONS = {
  neutral: {},
  smile: { ...both("mouthSmile", 0.65), ...both("cheekSquint", 0.35), ...both("eyeSquint", 0.2) },
  surprise: {
    ...both("browOuterUp", 0.7),
    ...both("eyeWide", 0.6),
    browInnerUp: 0.7,
    jawOpen: 0.3,
  },
  frown: { ...both("browDown", 0.85), ...both("mouthFrown", 0.55), ...both("mouthPress", 0.3) },
  wink: { eyeBlinkLeft: 1, cheekSquintLeft: 0.5, mouthSmileLeft: 0.6, mouthSmileRight: 0.3 },
};

const TOUR = ["neutral", "smile", "neutral", "surprise", "neutral", "frown", "smile", "wink"];
const HOLD_S = 2.2;
const EASE_PER_S = 9;
const MORPHS = [...new Set(Object.values(EXPRESSIONS).flatMap(Object.keys)), "eyeBlinkRight"];

export const expressionAt = (seconds) => TOUR[Math.floor(seconds / HOLD_S) % TOUR.length];

/** A face that eases from one expression to the next. */
export class Face {
  #weights = Object.fromEntries(MORPHS.map((name) => [name, 0]));

  approach(expression, seconds) {
    const share = 1 - Math.exp(-EASE_PER_S * seconds);
    for (const name of MORPHS) {
      this.#weights[name] += share * ((EXPRESSIONS[expression][name] ?? 0) - this.#weights[name]);
    }
  }

  /** `shut` is a blink, 0 to 1, which overrides whatever else the lids are doing. */
  applyTo(avatar, shut) {
    for (const [name, weight] of Object.entries(this.#weights)) {
      const kept = name.startsWith("eye") ? weight * (1 - shut) : weight;
      avatar.setMorph(name, name.startsWith("eyeBlink") ? kept + shut : kept);
    }
  }
}
