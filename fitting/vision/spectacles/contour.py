"""The closed line round each eye, by dynamic programming over a polar picture.

The path maximises the likelihood of a line along it, less a cost for the change in its slope.
Each width of rim is tried, and the one that both eyes agree on best is kept.
"""

from dataclasses import dataclass

import numpy as np

from boothkit.arrays import Floats, Ints
from fitting.vision.spectacles.plane import PIXEL_M, LensPlane, ridge, step_edge

SIDES = np.array([-1, 1])  # the sign of X, for the right eye and the left
SPOKES = 48
# Anticlockwise on the left lens and clockwise on the right, from the temple.
ANGLES = np.arange(SPOKES) * 2 * np.pi / SPOKES
_SUBSPOKES = 3
_RADII_M = np.arange(0.0104, 0.0384, PIXEL_M)
_WIDTHS = (2, 3, 4, 6, 8, 11, 14)  # pixels
_MARGIN = max(_WIDTHS) // 2 + 1
_SLOPES = np.arange(-7, 8)  # pixels outward for each spoke
_BEND = 0.05  # the cost of a change of one in the slope, against 1 for a spoke on a line
_LEAD_IN = 8  # spokes walked twice, which closes the path
_EYE_M = np.array([0.018, 0.011])  # half the width and height of what a rim always clears
_NOSE_M = 0.003


@dataclass(frozen=True, eq=False)
class Contours:
    places: Floats  # (2, SPOKES, 2) metres on the plane, the right eye's first
    likelihood: Floats  # (2, SPOKES) of a line there
    width_m: float  # zero where only the edge of a tinted lens shows


def trace_contours(plane: LensPlane, centres: Floats) -> Contours:
    """Round `centres` (2, 2), in metres on the plane."""
    lines = _polar_lines(plane, centres)
    radii, totals = _best_paths(_segments(lines))
    best = int(totals.sum(axis=1).argmax())
    found = lines[best][np.arange(2)[:, None], np.arange(SPOKES) * _SUBSPOKES, radii[best]]
    places = centres[:, None] + _spokes(ANGLES) * _RADII_M[radii[best]][..., None]
    return Contours(places, found, (*_WIDTHS, 0)[best] * PIXEL_M)


def _spokes(angles: Floats) -> Floats:
    """(2, angles, 2) unit directions for each eye."""
    return np.dstack(np.broadcast_arrays(np.cos(angles) * SIDES[:, None], np.sin(angles)))


def _polar_lines(plane: LensPlane, centres: Floats) -> Floats:
    """(widths, 2, fine spokes, radii) the likelihood of a line across each spoke."""
    spokes = _spokes(np.arange(SPOKES * _SUBSPOKES) * 2 * np.pi / (SPOKES * _SUBSPOKES))
    radii = _RADII_M[0] + PIXEL_M * np.arange(-_MARGIN, len(_RADII_M) + _MARGIN)
    offsets = spokes[:, :, None] * radii[:, None]
    logs = plane.logs(centres[:, None, None] + offsets)
    gradients = logs[:, :, 2:] - logs[:, :, :-2]

    def at(shift: int) -> Floats:
        return gradients[:, :, _MARGIN - 1 + shift :][:, :, : len(_RADII_M)]

    lines = [ridge(at(-(width // 2)), at(width - width // 2)) for width in _WIDTHS]
    # A spoke that crosses a rim aslant finds it wider.
    lines = [np.maximum(*pair) for pair in zip(lines, [*lines[1:], lines[-1]], strict=True)]
    offsets = offsets[:, :, _MARGIN:-_MARGIN]
    allowed = np.linalg.norm(offsets / _EYE_M, axis=-1) > 1
    allowed &= (centres[:, None, None, 0] + offsets[..., 0]) * SIDES[:, None, None] > _NOSE_M
    return np.where(allowed, [*lines, step_edge(at(0))], np.float32(-1))


def _segments(lines: Floats) -> Floats:
    """(spokes, slopes, radii, widths, 2) the mean of `lines` on the way to each spoke."""
    fine = np.pad(lines.transpose(2, 3, 0, 1), ((0, 0), (7, 7), (0, 0), (0, 0)), "edge")
    total = np.zeros((SPOKES, len(_SLOPES), len(_RADII_M), *lines.shape[:2]), np.float32)
    for back in range(_SUBSPOKES):
        rows = np.roll(fine, back, axis=0)[::_SUBSPOKES] / _SUBSPOKES
        for index, slope in enumerate(_SLOPES):
            start = 7 - round(slope * back / _SUBSPOKES)
            total[:, index] += rows[:, start : start + len(_RADII_M)]
    return total


def _best_paths(segments: Floats) -> tuple[Ints, Floats]:
    """Viterbi over radius and slope: the radii (widths, 2, spokes) and totals (widths, 2)."""
    slopes, radii, *batch = segments.shape[1:]
    first = 3 * SPOKES // 4 - _LEAD_IN // 2  # on the cheek, where a rim is plainest
    order = (first + np.arange(SPOKES + _LEAD_IN)) % SPOKES
    before = (np.arange(radii) - _SLOPES[:, None]).clip(0, radii - 1)
    outside = (before != np.arange(radii) - _SLOPES[:, None])[..., None, None] * np.float32(9)
    totals = [segments[order[0]]]
    for spoke in order[1:]:
        kept = totals[-1].copy()
        for _ in range(2):
            eased = kept - _BEND
            np.maximum(kept[1:], eased[:-1], out=kept[1:])
            np.maximum(kept[:-1], eased[1:], out=kept[:-1])
        totals.append(kept[np.arange(slopes)[:, None], before] + segments[spoke] - outside)

    flat = [total.reshape(slopes, radii, -1) for total in totals]
    each = np.arange(flat[0].shape[2])
    slope, radius = np.divmod(flat[-1].reshape(-1, len(each)).argmax(axis=0), radii)
    path = [radius]
    for total in flat[-2::-1]:
        radius = before[slope, radius]
        change = abs(np.arange(slopes)[:, None] - slope)
        slope = np.where(change > 2, -np.inf, total[:, radius, each] - _BEND * change).argmax(0)
        path.append(radius)
    loop = np.array(path[::-1])[_LEAD_IN // 2 :][:SPOKES]
    loop = np.roll(loop, order[_LEAD_IN // 2], axis=0)
    return loop.T.reshape(*batch, SPOKES), flat[-1].max(axis=(0, 1)).reshape(batch)
