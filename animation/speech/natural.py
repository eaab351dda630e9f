"""Piper's neural voices, with each phoneme timed by the length that the model gave it."""

import difflib
import unicodedata
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import groupby
from pathlib import Path

import numpy as np
from scipy.signal import correlate, resample_poly

from animation.data import load_table
from animation.script import Script
from animation.speech.sound import USUAL_RATE, Sound
from animation.speech.utterance import Phoneme, Utterance
from animation.speech.words import WORD, Run, timed_word
from boothkit.arrays import Floats
from boothkit.errors import InputError, MissingExtraError
from boothkit.models import piper_model

REMEMBERED = 100  # phrases, which are then said again at no cost

_LONGEST_REMEMBERED = 200  # characters
_STRESS, _SECONDARY_STRESS, _LENGTH = "\u02c8", "\u02cc", "\u02d0"
_LOUDNESS = 0.8
_BETWEEN_SENTENCES_S = 0.15
_HIGH_PITCH_HZ = 160
_EARLY_S = 0.04  # the quiet of p, b and m comes this much before the lengths say, in either voice


class NaturalVoice:
    def __init__(self, path: Path) -> None:
        try:
            import onnx  # noqa: F401 (without it Piper gives no lengths, and only logs that)
            from piper import PiperVoice
        except ImportError as error:
            raise MissingExtraError.of("converse", error) from error
        try:
            self._voice = PiperVoice.load(path, include_alignments=True)
        except Exception as error:  # ONNX's and protobuf's errors share no base but this
            raise InputError(
                f"{path} is not a Piper voice that can be read ({type(error).__name__}).",
                "Give its .onnx file, with the .onnx.json beside it.",
            ) from error
        self._label = path.name
        self._recall = lru_cache(REMEMBERED)(self._speak)
        if not self._voice.config.espeak_voice.startswith("en"):
            raise InputError(f"{path} does not speak English.", "Choose a voice that does.")

    @cached_property
    def pitch(self) -> str:
        """The one of eSpeak's voices that is more like it, by autocorrelation of a phrase."""
        samples = self._speak("We are all well aware.", 1)[0]
        lags = np.arange(USUAL_RATE // 400, USUAL_RATE // 70)
        period = lags[correlate(samples, samples)[len(samples) - 1 + lags].argmax()]
        return "high" if USUAL_RATE / period > _HIGH_PITCH_HZ else "low"

    def say(self, script: Script, run: Run) -> Utterance:
        # Square brackets would pass what they hold to the model as phonemes.
        text = "".join(c if c.isprintable() and c not in "[]" else " " for c in script.text)
        speak = self._recall if run.end - run.index <= _LONGEST_REMEMBERED else self._speak
        samples, timed = speak(text[run.index : run.end], script.speed)
        tokens = list(WORD.finditer(text, run.index, run.end))
        owners = self._owners([token[0] for token in tokens], [symbol for symbol, _ in timed])
        phonemes, words = [phoneme for _, phoneme in timed], []
        for number, own in groupby(zip(owners, phonemes, strict=True), lambda pair: pair[0]):
            following = tokens[number + 1].start() if number + 1 < len(tokens) else run.end
            after = text[tokens[number].end() : following]
            words.append(timed_word(tokens[number], [phoneme for _, phoneme in own], after))
        return Utterance(Sound(samples, USUAL_RATE), tuple(words), tuple(phonemes))

    def _speak(self, text: str, speed: float) -> tuple[Floats, list[tuple[str, Phoneme]]]:
        """Samples at the usual rate, and each phoneme with its IPA symbol."""
        from piper import SynthesisConfig

        config = SynthesisConfig(
            length_scale=self._voice.config.length_scale / speed, volume=_LOUDNESS
        )
        pieces, lengths = (
            [np.zeros(round(_EARLY_S * USUAL_RATE), np.float32)],
            list[tuple[str, float]](),
        )
        for sentence in self._voice.synthesize(text, config, include_alignments=True):
            if sentence.phoneme_alignments is None or sentence.phoneme_id_samples is None:
                raise InputError(
                    f"{self._label} gives no phoneme lengths.", "Choose another voice."
                )
            rate = sentence.sample_rate
            # The model gives each symbol a length, and then a blank. The next sound forms in that.
            ends = np.cumsum([len(each.phoneme_ids) for each in sentence.phoneme_alignments])
            spans = np.add.reduceat(sentence.phoneme_id_samples, np.r_[0, ends[:-1] - 1]) / rate
            lengths += zip(
                (each.phoneme for each in sentence.phoneme_alignments), spans.tolist(), strict=True
            )
            lengths.append((" ", _BETWEEN_SENTENCES_S))
            padded = np.pad(sentence.audio_float_array, (0, round(_BETWEEN_SENTENCES_S * rate)))
            pieces.append(resample_poly(padded, USUAL_RATE, rate))
        return np.concatenate(pieces)[: -round(_BETWEEN_SENTENCES_S * USUAL_RATE)], _timed(lengths)

    def _owners(self, words: list[str], symbols: list[str]) -> list[int]:
        """Which word each symbol is in. Piper runs some together, so each is also read alone."""
        alone = [
            (symbol, number)
            for number, word in enumerate(words)
            for sentence in self._voice.phonemize(word)
            for symbol in filter(_is_phoneme, sentence)
        ]
        matcher = difflib.SequenceMatcher(None, symbols, [s for s, _ in alone], autojunk=False)
        owners = []
        for _, start, end, low, high in matcher.get_opcodes():
            places = low + np.arange(end - start) * (high - low) // max(end - start, 1)
            owners += [
                alone[min(place, len(alone) - 1)][1] if alone else 0 for place in places.tolist()
            ]
        return owners


@lru_cache(maxsize=2)
def load_voice(name: str) -> NaturalVoice:
    """By its name at Hugging Face, which is fetched if need be, or its .onnx file."""
    model = piper_model(name)
    return NaturalVoice(model.fetch() / model.files[0] if model else Path(name))


def _is_phoneme(symbol: str) -> bool:
    return unicodedata.category(symbol[0]) in ("Ll", "Lo")


def _timed(lengths: list[tuple[str, float]]) -> list[tuple[str, Phoneme]]:
    """A stress mark's time is its vowel's, and a length mark's is that of the sound before it."""
    names, timed = load_table("visemes")["ipa"], list[tuple[str, Phoneme]]()
    now_s, marked_s, stressed = 0.0, 0.0, False
    for symbol, length_s in lengths:
        now_s += length_s
        if symbol in (_STRESS, _SECONDARY_STRESS):
            marked_s, stressed = length_s, symbol == _STRESS
        elif _is_phoneme(symbol):
            start_s = now_s - length_s - marked_s
            timed.append(
                (symbol, Phoneme(names.get(symbol, symbol), "en", start_s, now_s, stressed))
            )
            marked_s, stressed = 0.0, False
        elif timed and (symbol == _LENGTH or unicodedata.combining(symbol[0])):
            timed[-1] = timed[-1][0], replace(timed[-1][1], end_s=now_s)
    return timed
