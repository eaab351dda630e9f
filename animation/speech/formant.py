"""eSpeak NG's voices, which speak both languages and need no download."""

import html
from bisect import bisect_right
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from animation.script import Script
from animation.speech.espeak import Events, synthesise
from animation.speech.sound import Sound
from animation.speech.utterance import Phoneme, Utterance
from animation.speech.words import WORD, Run, timed_word

_VOICES = {"en": "en-us", "zh": "cmn"}
_VARIANTS = {"low": "", "high": "+f3"}
_WORDS_A_MINUTE = 165
_BURSTS = ("p", "ph")  # eSpeak announces these when the lips part


def say_formant(script: Script, run: Run, pitch: str) -> Utterance:
    ssml, sources = _ssml(script, run)
    voice = _VOICES[run.language] + _VARIANTS[pitch]
    sound, events = synthesise(ssml, voice, round(_WORDS_A_MINUTE * script.speed))
    phonemes = list(_phonemes(events, run.language, sound.duration_s))
    tokens = list(WORD.finditer(script.text, run.index, run.end))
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
                words.append(timed_word(tokens[number], phonemes[low:high], after))
    heard = round((phonemes[-1].end_s + 0.02) * sound.rate) if phonemes else 0
    return Utterance(Sound(sound.samples[:heard], sound.rate), tuple(words), tuple(phonemes))


def _ssml(script: Script, run: Run) -> tuple[str, list[int]]:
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
            yield Phoneme(bare, language, start_s, end_s, name.startswith("'"), bare in _BURSTS)
