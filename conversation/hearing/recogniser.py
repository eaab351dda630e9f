"""Speech to text, by Whisper in int8. No sound is written anywhere."""

import os
import zlib
from dataclasses import dataclass

import numpy as np

from animation.script import LANGUAGES
from animation.speech.sound import Sound
from boothkit.arrays import Floats
from boothkit.errors import InputError
from boothkit.models import USUAL_WHISPER
from conversation.extra import library
from conversation.hanzi import to_simplified, to_traditional
from conversation.hearing.voice_activity import LONGEST_TURN_S, RATE, resampled
from conversation.hearing.weights import converted_weights

LONGEST_S = 120

_WINDOW_FRAMES = 3000
_LOUDNESS, _MOST_GAIN = 0.5, 30  # a quiet microphone is turned up
_TOKENS_A_SECOND = 14  # more than anyone says; it stops a model that has begun to loop
# Whisper's own signs that it is making words up.
_NO_SPEECH, _LEAST_LOG_PROBABILITY, _MOST_COMPRESSION = 0.6, -1.0, 2.4


@dataclass(frozen=True)
class Heard:
    text: str  # empty for silence and noise
    language: str | None = None


class Recogniser:
    """`model` is a name or a folder. `language` is en or zh, if it is not to be detected."""

    def __init__(
        self, model: str = USUAL_WHISPER, language: str | None = None, traditional: bool = False
    ) -> None:
        folder, threads = str(converted_weights(model)), min(os.cpu_count() or 1, 4)
        try:
            self._whisper = library("faster_whisper").WhisperModel(
                folder, "cpu", compute_type="int8", cpu_threads=threads
            )
        except (RuntimeError, ValueError) as error:
            raise InputError(f"{model} cannot be loaded ({error}).", "Fetch it again.") from None
        self._language = language if self._whisper.model.is_multilingual else "en"
        self._script = to_traditional if traditional else to_simplified

    def hear(self, sound: Sound) -> Heard:
        if sound.duration_s > LONGEST_S:
            raise InputError(
                f"The recording lasts {sound.duration_s:.0f} s.",
                f"Give one question, of up to {LONGEST_S} s.",
            )
        samples = resampled(sound)
        samples *= min(_LOUDNESS / (np.abs(samples).max(initial=0) + 1e-9), _MOST_GAIN)
        parts = [part for part in map(self._transcribe, _windows(samples)) if part.text]
        text = " ".join(part.text for part in parts)
        return Heard(self._script(text), parts[0].language) if parts else Heard("")

    def _transcribe(self, samples: Floats) -> Heard:
        """The encoder is most of the work, so one pass serves the language and the words."""
        whisper = self._whisper
        features = whisper.feature_extractor(np.pad(samples, (0, 30 * RATE - len(samples))))
        encoded = whisper.encode(features[:, :_WINDOW_FRAMES])
        language = self._language or next(
            code
            for token, _ in whisper.model.detect_language(encoded)[0]
            if (code := token.strip("<|>")) in LANGUAGES
        )
        tokenizer = library("faster_whisper.tokenizer").Tokenizer(
            whisper.hf_tokenizer, whisper.model.is_multilingual, "transcribe", language
        )
        (result,) = whisper.model.generate(
            encoded,
            [whisper.get_prompt(tokenizer, [], without_timestamps=True)],
            beam_size=1,
            max_length=min(2 * (10 + _TOKENS_A_SECOND * len(samples) // RATE), whisper.max_length),
            return_scores=True,
            return_no_speech_prob=True,
            suppress_tokens=[-1, *tokenizer.non_speech_tokens],
        )
        text = tokenizer.decode(result.sequences_ids[0]).replace("\ufffd", "").strip()
        unheard = result.no_speech_prob > _NO_SPEECH and result.scores[0] < _LEAST_LOG_PROBABILITY
        looping = len(text.encode()) > _MOST_COMPRESSION * len(zlib.compress(text.encode()))
        worded = any(character.isalnum() for character in text)
        return Heard(text if worded and not (unheard or looping) else "", language)


def _windows(samples: Floats) -> list[Floats]:
    """The stretches with speech in them, gathered into as few of Whisper's windows as hold them."""
    vad = library("faster_whisper.vad")
    options = vad.VadOptions(
        min_speech_duration_ms=100,
        max_speech_duration_s=LONGEST_TURN_S,
        min_silence_duration_ms=600,
    )
    windows: list[Floats] = []
    for stretch in vad.get_speech_timestamps(samples, options):
        speech = samples[stretch["start"] : stretch["end"]]
        if windows and len(windows[-1]) + len(speech) < LONGEST_TURN_S * RATE:
            speech = np.concatenate([windows.pop(), speech])
        windows.append(speech)
    return windows
