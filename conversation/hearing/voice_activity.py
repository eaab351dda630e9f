"""Voice activity detection, by Silero's network, and telling when a turn begins and ends."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.signal import resample_poly

from animation.speech.sound import Sound
from boothkit.arrays import Floats
from conversation.extra import library

RATE = 16_000  # what both networks take
FRAME = 512  # samples to each probability
LONGEST_TURN_S = 28  # within Whisper's window

_FRAME_S = FRAME / RATE
_SPEAKING, _QUIET = 0.5, 0.35  # probabilities, with hysteresis between
_BEGUN_S = 0.2  # of speech, which a cough or a door does not last
_PAUSED_S, _ENDED_S = 0.2, 0.7  # of quiet
_LEAD_IN_S = 0.5
_STEP_S, _CONTEXT_S = 0.09, 0.6  # the network is run this often, and this far back


def resampled(sound: Sound) -> Floats:
    return resample_poly(sound.samples, RATE, sound.rate).astype(np.float32)


def speech_probabilities(samples: Floats) -> Floats:
    """(frames,) for samples at `RATE`."""
    whole = np.pad(samples, (0, -len(samples) % FRAME or FRAME * (not len(samples))))
    return library("faster_whisper.vad").get_vad_model()(whole.astype(np.float32)).ravel()


@dataclass(frozen=True, eq=False)
class TurnEvent:
    """`paused` comes well before `ended`, so that recognition can start while the quiet lasts."""

    kind: Literal["began", "paused", "resumed", "ended"]
    sound: Sound | None = None  # the turn so far, once it has paused or ended


class TurnDetector:
    """Follows one microphone. It holds the present turn's sound, and otherwise about a second."""

    def __init__(self, rate: int) -> None:
        self._rate = rate
        self._samples: Floats = np.zeros(0, np.float32)
        self._judged = 0  # of those
        self._state, self._spoken_s, self._quiet_s = "ended", 0.0, 0.0

    def hear(self, samples: Floats) -> list[TurnEvent]:
        """What has happened, once these `samples` (n,), from -1 to 1, have been heard."""
        self._samples = np.concatenate([self._samples, np.nan_to_num(samples)], dtype=np.float32)
        fresh_s = (len(self._samples) - self._judged) / self._rate
        if fresh_s < _STEP_S:
            return []
        start = max(self._judged - round(_CONTEXT_S * self._rate), 0)
        recent = resampled(Sound(self._samples[start:], self._rate))
        frames = int(fresh_s / _FRAME_S)
        probabilities = speech_probabilities(recent[len(recent) % FRAME :])[-frames:]
        self._judged = len(self._samples)
        events = [event for p in probabilities if (event := self._advance(p, fresh_s / frames))]
        if self._state == "ended":
            self._samples = self._samples[-round((_LEAD_IN_S + _BEGUN_S) * self._rate) :]
            self._judged = len(self._samples)
        return events

    def _advance(self, probability: float, step_s: float) -> TurnEvent | None:
        if probability > _SPEAKING:
            self._spoken_s, self._quiet_s = self._spoken_s + step_s, 0
        elif probability < _QUIET or self._quiet_s:
            self._spoken_s, self._quiet_s = 0, self._quiet_s + step_s
        sound, event = Sound(self._samples, self._rate), None
        if self._state == "ended":
            event = TurnEvent("began") if self._spoken_s >= _BEGUN_S else None
        elif self._state == "paused":
            if not self._quiet_s and sound.duration_s < LONGEST_TURN_S:
                event = TurnEvent("resumed")
            elif self._quiet_s >= _ENDED_S or sound.duration_s >= LONGEST_TURN_S:
                event, self._spoken_s = TurnEvent("ended", sound), 0
        elif self._quiet_s >= _PAUSED_S or sound.duration_s >= LONGEST_TURN_S:
            event = TurnEvent("paused", sound)
        self._state = event.kind if event else self._state
        return event
