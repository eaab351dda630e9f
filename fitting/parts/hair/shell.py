"""The outer surface of hair or headwear, as a radius along each of the lattice's rays.

The thickness over the head minimises its own bending and stretch, plus its distance from the
outlines in every view, from the stereo points (Cauchy loss), and from the skin where that is
bare. Which rays touch an outline is decided afresh in each round, as in ICP. The result stays
inside the visual hull.
"""

from collections.abc import Sequence
from functools import cache

import cv2
import numpy as np
from scipy import sparse
from scipy.ndimage import gaussian_filter, maximum_filter

from boothkit.arrays import Floats, Ints, Mask, smoothstep
from fitting.geometry.banded import solve_banded
from fitting.geometry.least_squares import cauchy
from fitting.parts.hair.cut import Cut
from fitting.parts.hair.lattice import (
    ARCS,
    BEARINGS,
    COLUMNS,
    DIRECTIONS,
    DOME_ROWS,
    DROPS,
    ROWS,
    Lattice,
)
from fitting.parts.hair.sight import Sight
from fitting.vision.filters import opened

CLEARANCE_M = 0.0015  # over the skin: less, and the two would flicker through each other
_STEP_M = 0.004
_STEPS = np.arange(0.03, 0.27, _STEP_M, dtype=np.float32)
_WISP_M = 0.006  # half the width of what is too thin to shape the shell
_SHORT_M = 0.045  # thicker hair than this is an afro
_SQUARE_ON = 0.4
_FALL_IN = 0.1  # hanging hair closes on the body at this slope
# Weights, against the bending's one.
_OUTLINE, _STEREO, _BARE, _USUAL, _STRETCH = 8.0, 0.7, 0.6, 0.012, 0.08
_OUTLIER_M = (0.04, 0.015, 0.008)  # in each round


class Outline:
    """Where each ray leaves the hair in one view. Arrays are (rows, columns)."""

    def __init__(self, lattice: Lattice, sight: Sight, cover: Mask, binds: bool = True) -> None:
        self.sight, self.cover = sight, cover
        self._lattice = lattice
        self.reach, self.hull = np.full((2, ROWS, COLUMNS), np.inf)
        if not binds:
            return
        stout = opened(cover, _WISP_M / sight.regions.pixel_m)
        solid = (sight.person & ~sight.cover) | stout | ~sight.regions.in_frame | sight.regions.head
        # The masks are coarse, and the matte says where in a pixel the edge is.
        share = cv2.resize(sight.matte.person, stout.shape, interpolation=cv2.INTER_AREA)
        layers = np.dstack(
            [_soft(stout, share), _soft(solid, share), sight.skin, ~sight.regions.in_frame]
        )
        across = abs(DIRECTIONS @ sight.towards) < 0.8
        starts = np.broadcast_to(lattice.origins, DIRECTIONS.shape)[across].astype(np.float32)
        along = starts[:, None] + DIRECTIONS[across][:, None].astype(np.float32) * _STEPS[:, None]
        hair, person, skin, unseen = np.moveaxis(sight.read(layers, along), 2, 0)
        reach, last = _last_crossing(hair)
        beyond = np.arange(len(last)), np.minimum(last + 2, len(_STEPS) - 1)
        reach[(skin[beyond] > 0.3) | (unseen[beyond] > 0)] = np.inf
        self.reach[across], self.hull[across] = reach, _last_crossing(person)[0]
        if not sight.is_profile:  # what the frame cuts off is taken to be like the other side
            cropped = np.zeros((ROWS, COLUMNS), bool)
            cropped[across] = unseen[beyond] > 0
            self.hull[cropped] = self.reach[:, -np.arange(COLUMNS)][cropped]
            # Beside the frame's edge, the matte has no backdrop to tell hair from.
            cropped[across] &= (hair > 0.5).any(axis=1)
            self.reach[maximum_filter(cropped, 5, mode=("nearest", "wrap"))] = np.inf

    def touching(self, radii: Floats, covered: Mask) -> Ints:
        """For each short stretch of the outline, the ray on which `radii` comes nearest to it."""
        lattice, towards = self._lattice, self.sight.towards
        rays = np.flatnonzero(covered & (self.reach < np.inf) & (self.reach > lattice.skin - 0.01))
        ends = lattice.at(np.nan_to_num(self.reach, posinf=0)).reshape(-1, 3)[rays] - lattice.axis
        across, up = ends @ np.cross([0, 1, 0], towards), ends[:, 1]
        arcs = np.arctan2(across, np.maximum(up, 0)) * 0.1 - np.sign(across) * np.minimum(up, 0)
        stretches = np.rint(np.sign(arcs) * np.interp(abs(arcs), ARCS, np.arange(ROWS)))
        # Of rays that come about as near, a slanting one would draw the shell out to a corner.
        gaps = self.reach.flat[rays] / radii.flat[rays]
        gaps *= 1 + _SQUARE_ON * (DIRECTIONS.reshape(-1, 3)[rays] @ towards) ** 2
        order = np.lexsort((gaps, stretches))
        rays = rays[order[np.unique(stretches[order], return_index=True)[1]]]
        # A slanting ray meets any outline in the end, and is no evidence for a spike.
        slant = abs(DIRECTIONS.reshape(-1, 3)[rays] @ towards)
        return rays[(slant < 0.35) | (self.reach.flat[rays] - radii.flat[rays] < 0.006)]


def resting(lattice: Lattice, cut: Cut) -> Floats:
    """The radii of hair with no thickness: on the skin, or falling from it if it hangs."""
    radii = _floor(lattice, cut)
    if cut.hangs:
        # It is stretched like a cord over whatever is above its ends.
        top = DOME_ROWS - 4
        drops, hanging = ARCS[top:], radii[top:]
        fallen = (
            np.maximum.accumulate(hanging + drops[:, None] * _FALL_IN) - drops[:, None] * _FALL_IN
        )
        end = int(np.clip(np.searchsorted(DROPS, -cut.back_m), DOME_ROWS + 2, ROWS - 1)) - top
        start = DOME_ROWS - top
        cord = (DROPS[DOME_ROWS : top + end + 1, None] / DROPS[top + end]) * (
            fallen[end] - fallen[start]
        ).clip(0)
        cord = fallen[start] + cord
        fallen[start : end + 1] += (cord - fallen[start : end + 1]).clip(0) * smoothstep(
            1.8, 2.5, abs(BEARINGS)
        )
        radii[top:] += (fallen - hanging) * smoothstep(0.5, 1, abs(BEARINGS))
    return gaussian_filter(radii, (0.7, 1), mode=("nearest", "wrap"))


def fit_shell(
    lattice: Lattice, cut: Cut, margin: Floats, outlines: Sequence[Outline], measured: Floats
) -> Floats:
    """Radii (rows, columns), from the `margin` expected, and points (n, 3) `measured` on it."""
    floor, rest = _floor(lattice, cut), resting(lattice, cut)
    hull = np.min([np.full_like(rest, _STEPS[-1]), *(o.hull for o in outlines)], axis=0)
    rays, distances = lattice.nearest(measured)
    counts = np.bincount(rays, minlength=rest.size)
    radii = np.maximum(np.minimum(rest + cut.thickness_m, hull), floor)
    # Between a front and a back that were both measured, a guess would only make a dent.
    spanned = (counts.reshape(rest.shape)[:DOME_ROWS, abs(BEARINGS) > 2.4] > 2).mean() > 0.3
    guessing = _USUAL * ((0.1 if spanned else 1) + 40 * DROPS[:, None])
    short = cut.thickness_m < _SHORT_M and not cut.hangs and not cut.fabric
    # Short hair tapers to the nape.
    taper = 1 - short * smoothstep(0.035, 0, margin) * smoothstep(0, -0.03, lattice.heights)
    for outlier_m in _OUTLIER_M:
        covered = _covered(lattice.at(radii), margin, outlines)
        bare = ~covered & (counts < 3).reshape(rest.shape)
        rims = [outline.touching(radii, covered) for outline in outlines]
        wanted = [
            (np.minimum(o.reach, hull) - rest).flat[r] for o, r in zip(outlines, rims, strict=True)
        ]
        usual = taper * _usual(cut, rims[0] // COLUMNS, wanted[0])
        # Hair grows out of the scalp, where a hat's edge or a fringe may stand off it.
        rooted = bare & ((lattice.heights > 0) | short) & (not cut.fabric)
        weights = np.where(bare, _BARE * (1 + 6 * rooted), guessing).ravel()
        sums = weights * np.where(bare, floor - rest, usual).ravel()

        trust = (
            _STEREO * cauchy(distances - radii.flat[rays], outlier_m) / np.maximum(counts[rays], 6)
        )
        weights += np.bincount(rays, trust, rest.size)
        sums += np.bincount(rays, trust * (distances - rest.flat[rays]), rest.size)
        for rim, thickness in zip(rims, wanted, strict=True):
            weights[rim] += _OUTLINE
            sums[rim] += _OUTLINE * thickness
        pressed = np.flatnonzero((radii >= hull) & ~bare)
        weights[pressed] += _BARE
        sums[pressed] += _BARE * (hull - rest).flat[pressed]

        thickness = solve_banded(_stiffness() + sparse.diags_array(weights), sums).reshape(
            rest.shape
        )
        radii = np.maximum(np.minimum(rest + thickness, hull), floor)
        radii[0] = radii[0].mean()
    softened = gaussian_filter(radii - rest, 0.6, mode=("nearest", "wrap"))  # the hull has creases
    radii[1:] = np.maximum(rest + softened, floor)[1:]
    radii[0] = max(radii[1].mean(), floor[0, 0])
    return radii


def _usual(cut: Cut, rows: Ints, thicknesses: Floats) -> Floats:
    """(rows, 1) the thickness where no outline shows it: as on the front's outline at that level.

    Hair spreads sideways over ears and shoulders, so lower down it is no thicker than is typical.
    """
    nearness = np.exp(-(((np.arange(ROWS)[:, None] - rows) / 2.5) ** 2))
    beside = (nearness @ thicknesses + 1e-3 * cut.thickness_m) / (nearness.sum(axis=1) + 1e-3)
    on_top = 2 * max(cut.thickness_m, cut.thickness_behind_m)
    most = cut.thickness_behind_m + (on_top - cut.thickness_behind_m) * smoothstep(0.12, 0.04, ARCS)
    return beside.clip(cut.thickness_behind_m * cut.hangs, most)[:, None]


def _floor(lattice: Lattice, cut: Cut) -> Floats:
    ears = maximum_filter(lattice.ears, 3) * np.array(cut.over_ears)[(BEARINGS > 0).astype(int)]
    return np.maximum(lattice.skin, ears) + CLEARANCE_M


def _covered(places: Floats, margin: Floats, outlines: Sequence[Outline]) -> Mask:
    """As expected, except where a view looks squarely at the place."""
    covered, best = margin > 0, np.full(margin.shape, 0.55)
    for outline in outlines:
        sight = outline.sight
        facing = DIRECTIONS @ sight.towards * sight.sees(places)
        seen = (facing > best) & (sight.read(sight.person, places) > 0.5)
        covered = np.where(seen, sight.read(outline.cover, places) > 0.5, covered)
        best = np.where(seen, facing, best)
    return covered


def _soft(mask: Mask, share: Floats) -> Floats:
    edge = (share < 0.5) & (cv2.dilate(mask.view(np.uint8), None) > 0)
    return np.where(edge, share, mask * np.maximum(share, 0.51 + 0.49 * (share < 0.5)))


def _last_crossing(samples: Floats) -> tuple[Floats, Ints]:
    """The radius and the step at which each row of `samples` falls below a half for good."""
    last = len(_STEPS) - 1 - (samples[:, ::-1] > 0.5).argmax(axis=1)
    rays = np.arange(len(last))
    inner, outer = samples[rays, last], samples[rays, np.minimum(last + 1, len(_STEPS) - 1)]
    radii = _STEPS[last] + _STEP_M * (inner - 0.5) / np.maximum(inner - outer, 1e-6)
    return np.where(last < len(_STEPS) - 1, radii, np.inf), last


@cache
def _stiffness() -> sparse.csr_array:
    """Bending and stretch over the rays. Round the crown they are close, and so tied tightly."""
    rays = np.arange(ROWS * COLUMNS).reshape(ROWS, COLUMNS)
    girth = (
        np.maximum(np.hypot(*DIRECTIONS[:, 0, ::2].T), 0.12)[:, None] * 0.1 * 2 * np.pi / COLUMNS
    )
    aspect = np.gradient(ARCS)[:, None] / girth + np.zeros(COLUMNS)
    ends = (
        np.r_[rays.ravel(), rays[:-1].ravel()],
        np.r_[np.roll(rays, 1, 1).ravel(), rays[1:].ravel()],
    )
    links = sparse.csr_array(
        (np.r_[aspect.ravel(), 1 / aspect[:-1].ravel()], ends), (rays.size,) * 2
    )
    laplacian = sparse.diags_array((links + links.T).sum(axis=1)) - links - links.T
    return sparse.csr_array(0.45 * laplacian @ laplacian + _STRETCH * laplacian)
