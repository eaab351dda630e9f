"""A mechanical contact, which bounces when it is let go as well as when it is pressed."""

import math
from abc import abstractmethod
from typing import NamedTuple

from drivers.base import Trigger


class Edge(NamedTuple):
    at: float  # seconds, on any one clock
    pressed: bool


class Switch(Trigger):
    _last_edge_at = -math.inf

    @abstractmethod
    def _edges(self, timeout_s: float) -> list[Edge]:
        """The contact's movements since the last call, waiting at most the time for one."""

    def _wait(self, timeout_s: float) -> bool:
        pressed = False
        for edge in self._edges(timeout_s):
            quiet_s = abs(edge.at - self._last_edge_at)  # a wall clock may have been set back
            pressed |= edge.pressed and quiet_s * 1000 >= self.settings.debounce_ms
            self._last_edge_at = edge.at
        return pressed
