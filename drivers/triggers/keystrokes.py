"""Telling presses from what else a pedal types: bounce, repeats, chords and whole strings."""

import math
from collections.abc import Collection

_META_KEYS = (125, 126)  # Linux's codes for the Windows keys
_LONG_HOLD_S = 10.0
_TEXT_KEYS = 3  # this many different keys are text, which is typed with pauses
_TEXT_PAUSE_S = 2.0


class Keystrokes:
    """Groups key events into bursts, of which each is at most one press.

    A burst lasts while its key is held and until the keys have been quiet for a while. Held for
    7 s, a PCsensor pedal types Windows+R and a web address, even if it reported its key as let go.
    """

    def __init__(self, counted: Collection[int], debounce_s: float) -> None:
        self._counted, self._debounce_s = counted, debounce_s
        self._last_at = -math.inf
        self._typed: set[int] = set()
        self._held: int | None = None
        self._reported = False

    def is_press(self, at: float, key: int, down: bool) -> bool:
        quiet_s, self._last_at = abs(at - self._last_at), at  # a wall clock may have been set back
        if key == self._held:  # going down again, its release was lost
            self._held = None
        if not down:
            return False
        if self._held is None and quiet_s >= self._longest_pause_s(key):
            self._typed, self._reported = set(), False
        self._typed.add(key)
        if self._reported or not self._counts(key):
            return False
        self._held, self._reported = key, True
        return True

    def _longest_pause_s(self, key: int) -> float:
        if key in _META_KEYS and key not in self._typed:
            return _LONG_HOLD_S
        if len(self._typed) >= _TEXT_KEYS:
            return max(self._debounce_s, _TEXT_PAUSE_S)
        return self._debounce_s

    def _counts(self, key: int) -> bool:
        """A chosen key may end a chord, but not lie within another pedal's text."""
        return not self._counted or (key in self._counted and len(self._typed) <= _TEXT_KEYS)
