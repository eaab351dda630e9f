"""The 52 ARKit shapes and the 15 visemes, adapted to one face."""

from functools import cache

import numpy as np

from boothkit.arrays import Floats, dot, smoothstep
from fitting.figure.face.closures import eyelids, lips
from fitting.figure.face.visemes import TONGUE_UP, VISEMES
from fitting.rig.template import load_rig

SIDES = ("Left", "Right")

_LID_OVERLAP_M = np.array([0, -0.0011, 0.0013])  # the upper lid closes just over the lower
_LIP_OVERLAP_M = np.array([0, -0.0008, 0])
_LID_THICKNESS_M = 0.0015
_TONGUE_LIFT_M = 0.008


def morph_names() -> tuple[str, ...]:
    return (*load_rig().face_units.names, *VISEMES)


def face_shapes(points: Floats, eye_radius_m: float) -> dict[str, Floats]:
    """Each morph's offsets (head points, 3) for a figure's `points`."""
    rig = load_rig()
    head = points[rig.head_points]
    sizes = _feature_sizes(head) / _feature_sizes(rig.points[rig.head_points])
    shapes = {
        name: offsets * float(sizes[_feature(name)])
        for name, offsets in zip(rig.face_units.names, rig.face_units.offsets, strict=True)
    }
    for side in SIDES:
        _shut(head, shapes[f"eyeBlink{side}"], side)
        nearby = [s for name, s in shapes.items() if name[:3] != "jaw" and name.endswith(side)]
        _clear_eyeball(head, nearby, points[rig.skeleton.joint(f"{side}Eye")], eye_radius_m)

    ingredients = shapes | {TONGUE_UP: _tongue_up()}
    for name, recipe in VISEMES.items():
        shapes[name] = np.zeros_like(head)
        for ingredient, weight in recipe.items():
            shapes[name] += weight * ingredients[ingredient]
    _seal(head, shapes["viseme_PP"])
    # In ARKit, mouthClose is what seals the lips over an open jaw.
    _seal(head + shapes["jawOpen"], shapes["mouthClose"])
    return shapes


def _feature_sizes(head: Floats) -> Floats:
    """The width of the eyes, the width of the mouth, and the height between them."""
    left, right = (eyelids(side) for side in SIDES)
    drop = head[[*left.lower, *right.lower], 1].mean() - head[lips().upper, 1].mean()
    return np.array([(left.width(head) + right.width(head)) / 2, lips().width(head), drop])


def _feature(unit: str) -> int:
    """Which of `_feature_sizes` a unit grows with."""
    if unit.startswith("eye"):
        return 0
    return 1 if unit.startswith("mouth") and unit != "mouthClose" else 2


def _shut(head: Floats, blink: Floats, side: str) -> None:
    """Amend a blink in place, so that it brings this face's lids exactly together."""
    lids = eyelids(side)
    # MakeHuman's blink stretches only the crease, which smears its shadow over the whole lid.
    blink *= 0.4
    lids.amend(blink, lids.closing(head, 0.92, _LID_OVERLAP_M) - lids.on_edges(blink))


def _seal(head: Floats, offsets: Floats) -> None:
    """Amend `offsets` in place, so that they leave no gap between the lips."""
    lips().amend(offsets, lips().closing(head + offsets, 0.35, _LIP_OVERLAP_M) * [0, 1, 0])


def _clear_eyeball(head: Floats, shapes: list[Floats], centre: Floats, radius_m: float) -> None:
    """Amend `shapes` in place, so that skin slides over the eyeball and does not sink into it."""
    spokes = head - centre
    distances = np.sqrt(dot(spokes, spokes))
    near = np.flatnonzero((distances < 2 * radius_m) & (distances > radius_m / 2))
    spokes, least = spokes[near], np.minimum(distances[near], radius_m + _LID_THICKNESS_M)
    for offsets in shapes:
        moved = spokes + offsets[near]
        shortfall = np.maximum(least / np.sqrt(dot(moved, moved)) - 1, 0)
        offsets[near] += moved * shortfall[:, None]


@cache
def _tongue_up() -> Floats:
    """The tip rises to the ridge behind the upper teeth."""
    rig = load_rig()
    tongue = rig.parts["tongue"].points
    forward = rig.points[tongue, 2]
    offsets = np.zeros((len(rig.head_points), 3), np.float32)
    tip = smoothstep(forward.max() - 0.03, forward.max(), forward)
    offsets[np.searchsorted(rig.head_points, tongue)] = np.outer(tip, [0, 1, 0.3]) * _TONGUE_LIFT_M
    return offsets
