"""A visitor's microphone: the mouth that it makes, and whether it is worth passing on."""

import numpy as np

from animation import Listener
from animation.speech.sound import Sound

_GATE = 10 ** (-50 / 20)  # of full scale: a quiet room's peaks lie below it
_HOLD_S = 0.5  # the gate stays open through the pauses between words


class Voice:
    def __init__(self) -> None:
        self._listener: tuple[int, Listener] | None = None  # with its rate
        self._quiet_s = _HOLD_S

    @property
    def audible(self) -> bool:
        return self._quiet_s < _HOLD_S

    def hear(self, sound: Sound) -> dict[str, float]:
        """The mouth's morph weights after this sound."""
        rate, samples = sound.rate, sound.samples
        if not self._listener or self._listener[0] != rate:
            self._listener = rate, Listener(rate)
        is_loud = np.abs(samples).max(initial=0) > _GATE
        self._quiet_s = 0 if is_loud else self._quiet_s + len(samples) / rate
        return {name: round(w, 3) for name, w in self._listener[1].hear(samples).items()}
