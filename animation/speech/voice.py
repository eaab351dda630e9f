"""Reading a script aloud, and finding where each of its words and phonemes fell."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from animation.script import LONGEST_TEXT, VOICES, Pause, Script
from animation.speech.formant import say_formant
from animation.speech.natural import load_voice
from animation.speech.normalise import Normalised
from animation.speech.sound import LONGEST_S, USUAL_RATE, Sound
from animation.speech.utterance import Phoneme, Utterance, Word
from animation.speech.words import CHINESE, WORD, Run, main_language
from boothkit.errors import InputError

_BREATH_S = {"": 0.03, ",": 0.15}  # between two runs of speech, by the stop that ends the first
_FULL_STOP_S = 0.3


def read_aloud(script: Script) -> Utterance:
    """The sound begins with the first word, or with the pause before it."""
    if len(script.text) > LONGEST_TEXT:
        raise InputError(
            f"The text has {len(script.text)} characters.",
            f"Split it into parts of up to {LONGEST_TEXT}.",
        )
    spoken = Normalised.of(script)
    return spoken.as_written(_read(spoken.script))


def _read(script: Script) -> Utterance:
    said: list[tuple[float, Sound]] = []
    words: list[Word] = []
    phonemes: list[Phoneme] = []
    pauses: list[Word] = []
    now_s = 0.0
    steps: list[Pause | Run] = [*script.pauses, *_runs(script)]
    for step in sorted(steps, key=lambda step: step.index):
        if isinstance(step, Pause):
            pauses.append(Word(" ", now_s, now_s + step.seconds, now_s, 0, index=step.index))
            now_s += step.seconds
            continue
        if words and not (pauses and pauses[-1].index > words[-1].index):
            now_s += _BREATH_S.get(words[-1].stop, _FULL_STOP_S)
        run = _say(script, step)
        said.append((now_s, run.sound))
        words += [word.delayed(now_s) for word in run.words]
        phonemes += [phoneme.delayed(now_s) for phoneme in run.phonemes]
        now_s += run.sound.duration_s
    if now_s > LONGEST_S:
        raise InputError(f"The script lasts more than {LONGEST_S // 60} minutes.", "Split it.")
    return Utterance(_joined(said, now_s), tuple(words), tuple(phonemes), tuple(pauses))


def _say(script: Script, run: Run) -> Utterance:
    """A natural voice hands Mandarin over to eSpeak's of the nearer pitch."""
    if script.voice in VOICES:
        return say_formant(script, run, script.voice)
    natural = load_voice(script.voice)
    return (
        natural.say(script, run)
        if run.language == "en"
        else say_formant(script, run, natural.pitch)
    )


def _joined(said: list[tuple[float, Sound]], duration_s: float) -> Sound:
    rate = said[0][1].rate if said else USUAL_RATE
    samples = np.zeros(round(duration_s * rate), np.float32)
    for start_s, sound in said:
        room = samples[round(start_s * rate) :][: len(sound.samples)]
        room[:] = sound.samples[: len(room)]
    return Sound(samples, rate)


def _runs(script: Script) -> Iterator[Run]:
    """Pauses are cut in by hand, because eSpeak's own vary in length and vanish at the ends."""
    text = script.text
    language = script.language or main_language(text)
    # The Mandarin voice reads English, but the English one only says "Chinese letter".
    apart = language == "en" or script.voice not in VOICES
    asides = [match.span() for match in CHINESE.finditer(text)] if apart else []
    cuts = {0, len(text), *(pause.index for pause in script.pauses)}.union(*asides)
    for start, end in pairwise(sorted(cuts)):
        if WORD.search(text, start, end):
            chinese = CHINESE.search(text, start, end)
            yield Run(start, end, "zh" if chinese else "en" if apart else language)
