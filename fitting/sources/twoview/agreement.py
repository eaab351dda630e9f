"""Whether two photographs show one head.

Shape says little, since any profile can be joined to any front by a face that is plausible. So
colours are compared too: the hair, the upper lip and the chin, each against the cheek
of its own photograph, which cancels exposure and white balance.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from boothkit.arrays import Floats, Ints
from fitting.rig.anatomy import load_anatomy
from fitting.rig.landmark_sites import landmark_sites
from fitting.sources.twoview.features import SIDES
from fitting.sources.twoview.views import Side
from fitting.vision.evidence import PosedView

# Places on the shown side of the face: metres sideways and up, from between the eyes.
_PLACES = {
    "cheek": ((0.025, 0.055), (-0.045, -0.016)),
    "upper lip": ((0.008, 0.022), (-0.058, -0.05)),
    "chin": ((0.008, 0.035), (-0.102, -0.085)),
}
_CROWN_M = np.stack(np.meshgrid(np.arange(-0.16, 0.16, 0.004), np.arange(0.065, 0.14, 0.004)), 2)
_OPPONENTS = np.array([[1 / 3, 1 / 3, 1 / 3], [1, 0, -1], [-0.5, 1, -0.5]])
# How far one person's lightness, warmth and greenness differ between the views, as logarithms.
_SCATTER = {
    "hair": (0.33, 0.15, 0.035),
    "upper lip": (0.25, 0.12, 0.06),
    "chin": (0.22, 0.09, 0.04),
}
_EXPOSURE_SCATTER = (0.35, 0.12, 0.025)
_MOST_FROM_EXPOSURE = 5  # a camera may change that by itself, so it is never enough alone
_SHEEN = 25  # added before the logarithm: how dark black hair looks is all a matter of its shine
_EYE_M = 0.004  # of its height in the profile, from where the front puts it
_DOUBTFUL, _DISAGREEING = 11, 17


@dataclass(frozen=True)
class Agreement:
    misfits: dict[str, float]  # by what was compared: its squared differences, in scatters

    @property
    def doubtful(self) -> bool:
        return sum(self.misfits.values()) > _DOUBTFUL

    @property
    def refuted(self) -> bool:
        return sum(self.misfits.values()) > _DISAGREEING

    @property
    def worst(self) -> str:
        return max(self.misfits, key=lambda name: self.misfits[name])


def compare_views(
    points: Floats, side: Side, ahead: PosedView, beside: PosedView, gain: Floats
) -> Agreement:
    """All cameras are in the frame of the head's `points`. `gain` (3,) matched their exposures."""
    first, second = (_colours(points, view, side.shown) for view in (ahead, beside))
    apart = {name: _OPPONENTS @ (first[name] - second[name]) for name in first.keys() & second}
    misfits = {
        name: float((((apart[name] - apart["cheek"]) / scatter) ** 2).sum())
        for name, scatter in _SCATTER.items()
        if name in apart
    }
    exposure = (apart["cheek"] + _OPPONENTS @ np.log(gain)) / _EXPOSURE_SCATTER
    misfits["skin"] = min(float(exposure @ exposure), _MOST_FROM_EXPOSURE)
    if side.eye_corner is not None:
        corner = landmark_sites()[[SIDES[side.shown][f"{side.shown}_eye_outer"]]] @ points
        rise = (side.camera.project(corner)[0, 1] - side.eye_corner[1]) / abs(side.layout.turn)
        misfits["eye"] = float(rise / _EYE_M) ** 2
    return Agreement(misfits)


def hidden_cheek(points: Floats, view: PosedView, shown: str) -> float:
    """The share of the cheek on the `shown` side that hair covers in a parsed view."""
    return float(view.matte.covered(view.camera.project(points[_vertices(shown)["cheek"]])).mean())


def _colours(points: Floats, view: PosedView, shown: str) -> dict[str, Floats]:
    """The logarithm (3,) of the median colour of each place that the view shows."""
    camera, anatomy = view.camera, load_anatomy()
    pixels = {name: camera.project(points[own]) for name, own in _vertices(shown).items()}
    level = np.array([camera.rotation[0], [0, 1, 0]])
    crown = camera.project(anatomy.centre + _CROWN_M.reshape(-1, 2) @ level)
    in_frame = ((crown > 0) & (crown < camera.size)).all(axis=1)
    pixels["hair"] = crown[in_frame & (view.matte.at(crown, inset_px=2) > 0.9)]
    return {
        name: np.log(np.median(view.colours(at), axis=0) + _SHEEN)
        for name, at in pixels.items()
        if len(at)
    }


@cache
def _vertices(shown: str) -> dict[str, Ints]:
    anatomy = load_anatomy()
    front = np.unique(anatomy.exposed)
    x, y, z = (anatomy.points[front] - anatomy.eye_level).T
    x = x if shown == "left" else -x
    return {
        name: front[(inner < x) & (x < outer) & (low < y) & (y < high) & (z > -0.02)]
        for name, ((inner, outer), (low, high)) in _PLACES.items()
    }
