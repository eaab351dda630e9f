"""Reading a script aloud, and finding where each of its words and phonemes fell."""

import html
import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from animation.script import Pause, Script
from animation.speech.espeak import Events, synthesise
from animation.speech.sound import LONGEST_S, USUAL_RATE, Sound
from animation.speech.utterance import Phoneme, Utterance, Word
from boothkit.errors import InputError

_HAN = "\u3007\u3400-\u9fff\uf900-\ufaff\U00020000-\U0002ffff"
_LETTER = rf"[^\W_{_HAN}]"
_WORD = re.compile(rf"[{_HAN}]|{_LETTER}+(?:(?:['\u2019]|(?<=\d)[.,:](?=\d)){_LETTER}+)*")
_CHINESE = re.compile(rf"[{_HAN}][{_HAN}\u3000-\u303f\uff00-\uff1f]*")
_STOPS = {
    "?": "?\uff1f",
    "!": "!\uff01",
    ".": ".\u3002\u2026",
    ",": ",;:\uff0c\u3001\uff1b\uff1a\u2014",
}

_VOICES = {"en": "en-us", "zh": "cmn"}
_VARIANTS = {"low": "", "high": "+f3"}
_WORDS_A_MINUTE = 165
_BREATH_S = {"": 0.03, ",": 0.15}  # between two runs of speech, by the stop that ends the first
_FULL_STOP_S = 0.3


@dataclass(frozen=True)
class _Run:
    """A stretch of the text that one voice says with no pause."""

    index: int
    end: int
    language: str


def read_aloud(script: Script) -> Utterance:
    """The sound begins with the first word, or with the pause before it."""
    said: list[tuple[float, Sound]] = []
    words: list[Word] = []
    phonemes: list[Phoneme] = []
    pauses: list[Word] = []
    now_s = 0.0
    steps: list[Pause | _Run] = [*script.pauses, *_runs(script)]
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


def _joined(said: list[tuple[float, Sound]], duration_s: float) -> Sound:
    rate = said[0][1].rate if said else USUAL_RATE
    samples = np.zeros(round(duration_s * rate), np.float32)
    for start_s, sound in said:
        room = samples[round(start_s * rate) :][: len(sound.samples)]
        room[:] = sound.samples[: len(room)]
    return Sound(samples, rate)


def _runs(script: Script) -> Iterator[_Run]:
    """Pauses are cut in by hand, because eSpeak's own vary in length and vanish at the ends."""
    text = script.text
    language = script.language or _main_language(text)
    # The Mandarin voice reads English, but the English one only says "Chinese letter".
    asides = [match.span() for match in _CHINESE.finditer(text)] if language == "en" else []
    cuts = {0, len(text), *(pause.index for pause in script.pauses)}.union(*asides)
    for start, end in pairwise(sorted(cuts)):
        if _WORD.search(text, start, end):
            chinese = _CHINESE.search(text, start, end)
            yield _Run(start, end, "zh" if chinese else language)


def _main_language(text: str) -> str:
    words = [word for word in _WORD.findall(text) if not word[0].isdigit()]
    chinese = sum(bool(_CHINESE.match(word)) for word in words)
    return "zh" if chinese and 2 * chinese >= len(words) else "en"


def _say(script: Script, run: _Run) -> Utterance:
    ssml, sources = _ssml(script, run)
    voice = _VOICES[run.language] + _VARIANTS[script.voice]
    sound, events = synthesise(ssml, voice, round(_WORDS_A_MINUTE * script.speed))
    phonemes = list(_phonemes(events, run.language, sound.duration_s))
    tokens = list(_WORD.finditer(script.text, run.index, run.end))
    indices = [token.start() for token in tokens]
    announced: dict[int, float] = {0: 0}
    for time_s, place in events.words:
        source = sources[min(max(place, 0), len(sources) - 1)]
        token = bisect_right(indices, source) - 1
        if token > next(reversed(announced)):
            announced[token] = time_s
    starts = [phoneme.start_s for phoneme in phonemes]
    bounds = [(token, int(np.searchsorted(starts, t))) for token, t in announced.items()]
    words = []
    for (first, begin), (last, end) in pairwise([*bounds, (len(tokens), len(phonemes))]):
        # eSpeak announces some neighbours as one, such as "in the". They share its phonemes.
        letters = np.cumsum([0, *(len(token[0]) for token in tokens[first:last])])
        splits = begin + np.round(letters / letters[-1] * (end - begin)).astype(int)
        for number, (low, high) in enumerate(pairwise(splits), first):
            if high > low:
                following = indices[number + 1] if number + 1 < len(tokens) else run.end
                after = script.text[tokens[number].end() : following]
                words.append(_word(tokens[number], phonemes[low:high], after))
    heard = round((phonemes[-1].end_s + 0.02) * sound.rate) if phonemes else 0
    return Utterance(Sound(sound.samples[:heard], sound.rate), tuple(words), tuple(phonemes))


def _ssml(script: Script, run: _Run) -> tuple[str, list[int]]:
    """What eSpeak is given, and for each of its characters the index in the text."""
    stressed = np.zeros(len(script.text) + 1, bool)
    for span in script.emphases:
        stressed[max(span.start, run.index) : min(span.end, run.end)] = True
    pieces, sources = [], []
    for index in range(run.index, run.end):
        character = script.text[index]
        # A control character would be taken as a command.
        piece = html.escape(character, quote=False) if character.isprintable() else " "
        if stressed[index] and not stressed[index - 1]:
            piece = '<emphasis level="strong">' + piece
        if stressed[index] and not stressed[index + 1]:
            piece += "</emphasis>"
        pieces.append(piece)
        sources += [index] * len(piece)
    unfinished = run.end < len(script.text) and script.text[: run.end].rstrip()[-1].isalnum()
    return "".join(pieces) + ("," if unfinished else ""), sources


def _phonemes(events: Events, language: str, duration_s: float) -> Iterator[Phoneme]:
    for (start_s, name), (end_s, _) in pairwise([*events.phonemes, (duration_s, "")]):
        if name.startswith("("):
            language = "zh" if name.startswith("(cmn") else "en"
        elif (bare := name.lstrip("',%=")) and not bare.startswith("_"):
            yield Phoneme(bare, language, start_s, end_s, stressed=name.startswith("'"))


def _word(token: re.Match[str], phonemes: list[Phoneme], after: str) -> Word:
    stressed = next((phoneme for phoneme in phonemes if phoneme.stressed), None)
    start_s, end_s = phonemes[0].start_s, phonemes[-1].end_s
    stop = next((stop for stop, marks in _STOPS.items() if set(marks) & set(after)), "")
    stress_s, prominence = (stressed.start_s, end_s - start_s) if stressed else (start_s, 0)
    return Word(token[0], start_s, end_s, stress_s, prominence, stop, token.start())
