"""The parts of the wearer that the outfit's texture covers: hands, and the inside of the mouth."""

from functools import partial

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial import KDTree

from boothkit.arrays import Floats, smoothstep, unit
from fitting.figure.face.closures import lips
from fitting.rig.anatomy import load_anatomy
from fitting.rig.template import load_rig
from tools.bake.outfit.paint import SKIN, box, bump, inside, line, noise, over, rgb
from tools.bake.outfit.piece import Piece, budget, joint
from tools.bake.outfit.shell import Shell

FINGERS = ("Index", "Middle", "Ring", "Pinky")

# Metres along the arch, from the middle backwards.
_TOOTH_WIDTHS = {
    "upper_teeth": (0.0082, 0.0066, 0.0074, 0.007, 0.007, 0.0102, 0.0098),
    "lower_teeth": (0.0054, 0.0059, 0.0068, 0.007, 0.0072, 0.011, 0.0105),
}
# A tooth in section: metres out of the arch and towards the root, and how much its gaps show.
_TOOTH_SECTION = [
    (-0.0012, 0.016, 0.0),
    (0.0006, 0.0105, 0.2),
    (0.0007, 0.0055, 0.8),
    (0.0003, 0.0012, 1.0),
    (-0.0006, 0.0, 1.0),
    (-0.002, 0.001, 0.6),
    (-0.006, 0.011, 0.0),
]
_BITE = {"upper_teeth": (0, -0.0032, 0.0012), "lower_teeth": (0, -0.001, -0.001)}  # an overbite
_CROWN_M = 0.0095


def hand_shell() -> Shell:
    """With enough wrist to reach well into a cuff."""
    skin = Shell.of("body", "hands")
    return skin.only(skin.centres[:, 0] > joint("LeftHand")[0] - 0.01)


def hand() -> Piece:
    follows = ("body", "hands")
    return Piece(hand_shell(), _paint_hand, budget(2200, 540), sharpness=1.6, follows=follows)


def mouth() -> list[Piece]:
    inner = partial(Piece, panel="mouth", shadowed=False)
    cavity, tongue = Shell.of("mouth").left_half(), Shell.of("tongue").left_half()
    pieces = [
        inner(cavity, _paint_cavity, budget(300, 110), follows=("mouth",)),
        inner(tongue, _paint_tongue, budget(200, 40), follows=("tongue",), sharpness=1.5),
    ]
    for arch in map(_Arch, _TOOTH_WIDTHS):
        pieces.append(
            inner(arch.shell(), arch.paint, budget(260, 50), follows=(arch.part,), sharpness=4)
        )
    return pieces


def _paint_hand(places: Floats, normals: Floats) -> Floats:
    palm, back = smoothstep(0.1, -0.6, normals[:, 1]), smoothstep(0.1, 0.6, normals[:, 1])
    gain = 0.98 + 0.012 * noise(places, 0.004) + 0.012 * noise(places, 0.015)
    flush = np.zeros(len(places))
    for finger in FINGERS:
        knuckles = [joint(f"LeftHand{finger}{k}") for k in (1, 2, 3, 4)]
        for knuckle in knuckles[:3]:
            along, _, across = (places - knuckle).T
            flush += bump(np.hypot(along, across), 0, 0.007) * back
        for knuckle in knuckles[1:3]:
            along, _, across = (places - knuckle).T
            wrinkles = back * (line(along, 0.0006) + line(abs(along) - 0.002, 0.0006))
            gain -= bump(across, 0, 0.007) * (0.05 * wrinkles + 0.14 * palm * line(along, 0.0009))
    rig = load_rig()
    hands = rig.parts["hands"].points
    distances, nearest = KDTree(rig.points[hands]).query(places, 4)
    closeness = (distances + 3e-4) ** -2.0
    nails = np.average(rig.regions["fingernails"][hands][nearest], axis=1, weights=closeness)

    paint = over(SKIN, 0.8 * SKIN + 0.2 * rgb(226, 168, 148), palm)
    paint = over(paint, 0.85 * SKIN + 0.1 * rgb(190, 80, 70), 0.5 * flush.clip(0, 1))
    paint = over(paint, 0.6 * SKIN + 0.4 * rgb(236, 190, 180), smoothstep(0.45, 0.7, nails))
    return paint * gain[:, None]


def _daylight(places: Floats) -> Floats:
    """How much light reaches each place in the mouth: engines cast no shadows so small."""
    depth = load_anatomy().points[lips().upper, 2].max() - places[:, 2]
    return 0.14 + 0.86 * smoothstep(0.045, 0.002, depth) ** 1.8


def _paint_cavity(places: Floats, normals: Floats) -> Floats:
    return np.outer(_daylight(places) ** 1.3, rgb(88, 40, 40))


def _paint_tongue(places: Floats, normals: Floats) -> Floats:
    furrow = 0.14 * line(places[:, 0], 0.002) * (normals[:, 1] > 0)
    return np.outer(
        _daylight(places) * (1 - furrow + 0.03 * noise(places, 0.001)), rgb(178, 98, 100)
    )


class _Arch:
    """Half a row of teeth with its gum, along the biting edge of MakeHuman's stand-in."""

    def __init__(self, part: str) -> None:
        self.part, self.rootwards = part, 1 if part == "upper_teeth" else -1
        stand_in = Shell.of(part)
        edge = np.delete(stand_in.points, stand_in.opening(np.zeros(3)), axis=0)
        edge = edge[edge[:, 0] > -1e-5]
        turn = np.arctan2(edge[:, 0], edge[:, 2] - edge[:, 2].min() + 0.01)
        lowest = -self.rootwards * (edge[:, 1] + 0.11 * edge[:, 2])  # the bite slopes forwards
        biting = lowest > lowest.max() - 0.003
        edge = edge[biting][turn[biting].argsort()] + _BITE[part]
        along = np.append(0, np.linalg.norm(np.diff(edge, axis=0), axis=1).cumsum())
        both = np.vstack([edge[:0:-1] * [-1, 1, 1], edge])
        self.curve = CubicSpline(np.append(-along[:0:-1], along), both)
        self.gaps = np.append(0, np.cumsum(_TOOTH_WIDTHS[part]))

    def shell(self) -> Shell:
        teeth = (np.arange(len(self.gaps) - 1)[:, None] + [0, 0.14, 0.5, 0.86]).ravel()
        teeth = np.append(teeth, len(self.gaps) - 1)
        along = np.interp(teeth, np.arange(len(self.gaps)), self.gaps)
        outwards = unit(np.cross(self.curve(along, 1), [0, 1, 0]))
        gap = (1 - abs(np.sin(np.pi * teeth)) ** 0.5)[:, None]
        molar = smoothstep(0.015, 0.035, along)[:, None]
        rings = [
            self.curve(along)
            + outwards * (out * (1 + 1.2 * molar * (out < -0.0015)) - 0.0009 * gap * shows)
            + np.array([0, self.rootwards, 0]) * (root + 0.0009 * gap * (root < 0.002))
            for out, root, shows in _TOOTH_SECTION
        ]
        places = np.array(rings)
        places[:, 0, 0] = 0
        row = Shell.lofted(places, closed=False)
        return row if row.normals[row.points[:, 2].argmax(), 2] > 0 else row.flipped()

    def paint(self, places: Floats, normals: Floats) -> Floats:
        stations = np.linspace(0, self.gaps[-1], 600)
        along = stations[KDTree(self.curve(stations)[:, ::2]).query(places[:, ::2])[1]]
        root = self.rootwards * (places[:, 1] - self.curve(along)[:, 1])
        tooth = np.searchsorted(self.gaps, along, "right").clip(1, len(self.gaps) - 1)
        start, end = self.gaps[tooth - 1], self.gaps[tooth]
        across = (along - (start + end) / 2) / (end - start)
        crown = box(across * 0.008, root, 0.0043, _CROWN_M, 0.004)
        enamel = over(rgb(232, 226, 212), rgb(216, 202, 176), smoothstep(0.002, _CROWN_M, root))
        enamel *= 1 - 0.4 * smoothstep(0.38, 0.52, abs(across))[:, None]
        paint = over(rgb(176, 96, 98), enamel, inside(2 * crown))
        return paint * _daylight(places)[:, None] * (1 if self.rootwards > 0 else 0.9)
