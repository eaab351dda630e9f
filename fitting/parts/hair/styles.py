"""Styles that a guest can pick in place of their own hair. They keep its colour."""

from dataclasses import dataclass, replace

import numpy as np

from boothkit.arrays import Floats, smoothstep
from fitting.parts.hair.cut import Cut
from fitting.parts.hair.grain import combed
from fitting.parts.hair.lattice import BEARINGS, Lattice, closed
from fitting.parts.hair.paint import Stuff, paint
from fitting.parts.hair.sheet import Sheet
from fitting.parts.hair.shell import resting
from fitting.parts.hair.tail import loft

DARK_BROWN = np.array([62.0, 44, 33])


@dataclass(frozen=True)
class _Style:
    cut: Cut
    straightness: float = 1
    tied: bool = False


_BOTH = (True, True)
STYLES = {
    "short": _Style(Cut(DARK_BROWN, 0.013), 0.35),
    "bob": _Style(Cut(DARK_BROWN, 0.014, (-0.105, -0.105), -0.1, _BOTH, brim_m=0.03)),
    "long": _Style(Cut(DARK_BROWN, 0.013, (-0.19, -0.19), -0.27, _BOTH)),
    "afro": _Style(Cut(DARK_BROWN, 0.05), 0),
    "ponytail": _Style(Cut(DARK_BROWN, 0.006), tied=True),
}
# Metres above the eyes, behind the back of the skull, and half its thickness.
_PONYTAIL_M = np.array(
    [
        (0.055, 0, 0.012),
        (0.04, 0.016, 0.024),
        (0, 0.036, 0.025),
        (-0.08, 0.042, 0.021),
        (-0.19, 0.045, 0.006),
    ]
)


def styled(lattice: Lattice, name: str, colour: Floats) -> list[Sheet]:
    """The sheets of one of `STYLES`, its shell first."""
    style = STYLES[name]
    cut, around = replace(style.cut, colour=colour), np.degrees(abs(BEARINGS))
    margin = cut.margin(lattice)
    if cut.hangs:  # a fringe, or curtains from a parting
        forehead = lattice.heights - cut.brim_m + 0.045 * smoothstep(5, 55, around) ** 1.5
        margin = np.maximum(margin, np.where(around < 60, forehead, -1))
    fullness = np.sqrt(np.clip(margin / (0.02 + cut.thickness_m), 0, 1))
    places = closed(lattice.at(resting(lattice, cut) + 0.001 + cut.thickness_m * fullness))
    stuff = Stuff(colour, combed(style.straightness), 0.003)
    sheets = [Sheet.of(places, paint(places, closed(margin), stuff, []))]
    if style.tied:
        levels = np.linspace(_PONYTAIL_M[0, 0], _PONYTAIL_M[-1, 0], 40)
        behind, half = (np.interp(-levels, -_PONYTAIL_M[:, 0], v) for v in _PONYTAIL_M.T[1:])
        occiput = lattice.axis[2] - lattice.skin[lattice.heights[:, 0] > 0, 0].min()
        middles = np.column_stack([np.zeros_like(levels), occiput - behind])
        tail = loft(levels + lattice.centre[1], middles, np.column_stack([half, half]))
        sheets.append(Sheet.of(tail, paint(tail, np.ones(tail.shape[:2]), stuff, [])))
    return sheets
