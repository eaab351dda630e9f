"""The cut of the hair or headwear: what it covers where no camera looked."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from boothkit.arrays import Floats, Mask, smoothstep
from fitting.parts.hair.lattice import BEARINGS, Lattice
from fitting.parts.hair.sight import Sight
from fitting.render.colour import LUMA, difference, weighted_median
from fitting.vision.filters import distance_to, opened

NAPE_M = -0.07  # like every level here, above the eyes
_EAR_LOBE_M = -0.04
_LEAST_AREA_M2 = 0.0012  # less cover than this is a shadow on a bald head
_LOOSE_M2 = 0.0005
_HAT_SIDE = np.radians(108)  # where a hat's edge is, at the lowest that the front shows of it
_BEHIND_SHOULDERS_M = 0.06  # how much longer hair is taken to be than where the shoulders hide it


@dataclass(frozen=True, eq=False)
class Cut:
    colour: Floats  # (3,) sRGB
    thickness_m: float  # typical, over the skull
    ends_m: tuple[float, float] = (0, 0)  # the level that it comes down to, right and left
    back_m: float = NAPE_M  # and behind
    over_ears: tuple[bool, bool] = (False, False)
    brim_m: float = 0.06  # its edge on the forehead
    crown_m: float = 1  # the scalp is bare above this
    fabric: bool = False
    wraps: bool = False  # round the throat, as a scarf does
    beneath: Floats | None = None  # (3,) the colour of hair that shows below a hat
    loose: bool = False  # plenty of it hangs on both sides, so it is not tied back
    tied: bool = False  # into a ponytail or a bun

    @property
    def hangs(self) -> bool:
        return max(self.ends_m) < NAPE_M - 0.005 and not self.wraps

    @property
    def is_hat(self) -> bool:
        return self.fabric and not (self.wraps or self.hangs)

    @property
    def thickness_behind_m(self) -> float:
        """Long hair gathers at the back of the head, and a hat is pulled close to it."""
        if self.is_hat:
            return 0.35 * self.thickness_m + 0.006
        return 1.1 * self.thickness_m + 0.002 * self.hangs

    def tied_back(self) -> "Cut":
        """Once a ponytail or a bun has accounted for whatever was seen below the ears."""
        right, left = (max(end, _EAR_LOBE_M) for end in self.ends_m)
        return replace(self, ends_m=(right, left), back_m=max(self.back_m, NAPE_M), tied=True)

    def margin(self, lattice: Lattice) -> Floats:
        """(rows, columns) metres by which each ray is expected to be inside the edge."""
        heights = lattice.heights
        side, around = (BEARINGS > 0).astype(int), np.degrees(abs(BEARINGS))
        ends = np.array(self.ends_m)[side]
        if self.is_hat:
            slope = (1 - np.cos(BEARINGS)) / (1 - np.cos(_HAT_SIDE))
            return heights - self.brim_m - (min(sum(self.ends_m) / 2, 0.01) - self.brim_m) * slope
        grown = np.minimum(
            lattice.above_hairline + self.thickness_m / 3 * smoothstep(100, 140, around),
            self.crown_m - heights,
        )
        hem = ends + (self.back_m - ends) * smoothstep(95, 165, around)
        # Hair that leaves an ear bare falls behind it.
        start = np.where(np.array(self.over_ears)[side], 42 if self.wraps else 52, 92)
        fall = np.minimum(heights - hem, np.radians(around - start) * 0.09)
        fall = np.where((ends < _EAR_LOBE_M) | np.array(self.over_ears)[side], fall, -1)
        grown = np.minimum(grown, heights - min(self.back_m, NAPE_M + 0.02))
        throat = np.minimum(heights - hem, -0.105 - heights) if self.wraps else -1
        return np.maximum(np.maximum(grown, fall), throat)

    def limits(self, lattice: Lattice, sides_unseen: bool) -> tuple[Floats, Floats]:
        """(rows, columns) the least and the most opacity, whatever a view seems to show.

        What was covered must not be bared by a glancing view, nor a hat drip onto the temples.
        """
        margin, around = self.margin(lattice), np.degrees(abs(BEARINGS))
        least, most = np.zeros_like(margin), np.ones_like(margin)
        if self.wraps or (sides_unseen and self.hangs):
            throat = (
                self.wraps * smoothstep(-0.115, -0.13, lattice.heights) * (lattice.heights > -0.17)
            )
            sides = smoothstep(46, 58, around) * smoothstep(0.01, -0.01, lattice.heights)
            least = smoothstep(0, 0.012, margin) * np.maximum(sides, throat)
        if self.is_hat and sides_unseen:
            most -= smoothstep(-0.002, -0.014, margin) * ((around > 25) & (around < 65))
        if self.tied:  # in profile, a tail that hangs beside the neck seems to grow from it
            most -= smoothstep(0, -0.01, margin) * (lattice.heights < _EAR_LOBE_M)
        return least, most


def read_cut(sights: Sequence[Sight]) -> Cut | None:
    """What the views, front first, say of the cut. None if the head is bare."""
    front = sights[0]
    at, cover = front.regions, front.cover
    if cover.sum() * at.pixel_m**2 < _LEAST_AREA_M2:
        return None
    stout = opened(cover, 0.004 / at.pixel_m)
    colours = np.vstack([sight.colours[_core(sight)][::3] for sight in sights])
    colour = matt_colour(colours)
    outline = cover & (cv2.erode(front.person.view(np.uint8), None) == 0) & (at.y > 0.02)
    thickness = float(np.median(at.off_head[outline])) if outline.any() else 0.004

    sides = [at.x * sign > 0.04 for sign in (-1, 1)]
    right, left = (_lowest(at.y, stout & side, 0) for side in sides)
    off_face = distance_to(at.head & (at.ears < 0.5)) * at.pixel_m
    ears = (off_face > 0.003) & (off_face < 0.012) & (at.y < -0.005) & (at.y > -0.035)
    # The far ear of a turned face is taken to be like the near one.
    turned = abs(front.towards[0]) > 0.2
    hidden = [
        bool(cover[ears & side].sum() > front.skin[ears & side].sum() + 8)
        for side in ([sides[int(front.towards[0] > 0)]] * 2 if turned else sides)
    ]
    middle = abs(at.x) < 0.02
    throat = middle & (at.y < -0.125) & (at.y > -0.165) & (at.jaw < 0.5)
    wraps = all(hidden) and cover[throat].sum() > 0.6 * throat.sum()
    top = middle & front.person & (at.y > 0.085)
    bald_on_top = cover[top].sum() < 0.3 * top.sum()

    back = min((right + left) / 2, NAPE_M - thickness / 3)
    clothes = front.person & ~cover & ~front.skin & (at.y < back + 0.03)
    on_shoulders = (stout & (distance_to(clothes) < 3)).sum() * at.pixel_m**2 > _LOOSE_M2 / 2
    if max(right, left) < -0.115 and on_shoulders and not wraps:
        back = min(right, left, max(back - _BEHIND_SHOULDERS_M, -0.26))
    beneath = None if grows_in(colour) else _sideburns(front, colour)
    rear = min(sights, key=lambda sight: sight.towards[2])
    nape = (rear.regions.scalp > 0.9) & (rear.regions.y < -0.03)
    if rear.towards[2] < 0.4 and rear.person[nape].sum() > 0.6 * nape.sum():  # a scan may lack it
        spine = (abs(rear.regions.x) < 0.06) & (rear.regions.z < 0.01)
        back = _lowest(rear.regions.y, rear.cover & spine, back)
        beneath = None if rear.skin[nape].sum() > 0.6 * nape.sum() else beneath
    return Cut(
        colour,
        thickness,
        (right, left),
        back,
        (hidden[0], hidden[1]),
        _lowest(at.y, stout & middle & (at.y > 0), 0.06),
        min(float(at.y[cover].max()), 0.07) if bald_on_top else 1,
        bool(wraps) or not grows_in(colour),
        bool(wraps),
        beneath,
        bool(
            min((stout & side & (at.y < NAPE_M)).sum() for side in sides) * at.pixel_m**2
            > _LOOSE_M2
        ),
    )


def matt_colour(colours: Floats) -> Floats:
    """(3,) what is typical of `colours` (n, 3), once the sheen of the brightest is left out."""
    light = colours @ LUMA
    return weighted_median(colours, np.asarray(light <= np.percentile(light, 85), float))


def grows_in(colour: Floats) -> bool:
    """Whether hair comes in this sRGB colour (3,) without dye: black, grey, brown, red or blond."""
    _, a, b = cv2.cvtColor(np.float32(colour / 255).reshape(1, 1, 3), cv2.COLOR_RGB2Lab).ravel()
    chroma, hue = np.hypot(a, b), np.degrees(np.arctan2(b, a))
    return bool(chroma < 13 or (chroma < 52 and 25 < hue < 100))


def _sideburns(front: Sight, hat: Floats) -> Floats | None:
    at = front.regions
    temples = front.cover & at.head & (abs(at.x) > 0.05) & (at.y < 0.04) & (at.y > -0.03)
    colours = front.colours[temples]
    skin = np.median(front.colours[at.cheeks > 0.5], axis=0)
    colours = colours[(difference(colours, hat) > 1.5) & (difference(colours, skin) > 0.7)]
    if len(colours) * at.pixel_m**2 < _LOOSE_M2 / 6:
        return None
    colour = np.percentile(colours, 25, axis=0)  # the rest are partly skin
    return colour if grows_in(colour) else None


def _core(sight: Sight) -> Mask:
    """The cover that is farthest from the outline, where no wall or back light shows through."""
    inset = distance_to(~sight.person)
    return (
        sight.cover & (inset >= np.median(inset[sight.cover])) if sight.cover.any() else sight.cover
    )


def _lowest(levels: Floats, mask: Mask, otherwise: float) -> float:
    return float(np.percentile(levels[mask], 0.5)) if mask.sum() > 8 else otherwise
