"""Stray hairs and curls beyond the shell, on fins that stand out from it.

A photograph shows them only along its outline, and runs them together. So it only says how far they
stray at each level. Locks of that length are drawn, on fins all round the head.
"""

from collections.abc import Sequence
from itertools import cycle

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, minimum_filter1d

from boothkit.arrays import Floats, Mask, smoothstep, unit
from fitting.parts.hair.albedo import as_albedo
from fitting.parts.hair.lattice import BEARINGS, COLUMNS, DIRECTIONS, ROWS, Lattice
from fitting.parts.hair.paint import Stuff
from fitting.parts.hair.sheet import CELL, Coat, Sheet
from fitting.parts.hair.shell import Outline
from fitting.render.colour import to_pixels

_SPAN_M = np.array([-0.003, 0.04])  # root and tip, from the shell
_OVER_CROWN_M = 0.002  # the depth sensor sees no wisps, so they must not add to the height
_LOWEST_M = -0.09  # below the ears, the shell's own edge is as ragged as the hair
_BUN_M = 0.015  # an outline that is further off the shell is a bun's
_PROBES_M = np.arange(0, 0.04, 0.001)
_FILL = 0.2  # a hair fills little of its pixel
_SLEEK_M = 0.0025  # hair that strays less gets no fins
_OF_THICKNESS = 0.35  # a close crop has no hair that could stray far
_TEXELS, _JOINTS = 112, 10
_LOCKS = 500  # down the whole length of a fin
_WAVE, _WAVE_M = 0.45, 0.004  # radians either way, and metres to a radian of the wave
_TUFT_M, _LONGEST = 0.01, 2.2  # a lock's length: this much, and this many times the tousle
_GAP_M = 0.00004  # any wider, and one face would glint through the holes in the other
_QUARTER = COLUMNS // 4
# Where a fin is repeated, in columns back from the one that was seen.
_ROUND_THE_BACK, _BESIDE_A_PROFILE = (-12, -8, -4, 0, 3, 6, 9, 12), (-12, -8, -4, 0, 3, 6)
_BEHIND = (-5, -2, 0, 2, 5)


def wisps(
    lattice: Lattice, radii: Floats, covered: Mask, outlines: Sequence[Outline], stuff: Stuff
) -> list[Sheet]:
    """On the `covered` rays of a shell's `radii`. The front's outline is the first."""
    profile = next((outline for outline in outlines if outline.sight.is_profile), None)
    beside = _BESIDE_A_PROFILE if profile else _ROUND_THE_BACK
    seen = [
        (outlines[0], column, column + backwards * np.array(beside))
        for column, backwards in ((_QUARTER, -1), (3 * _QUARTER, 1))
    ]
    seen += [(profile, 0, np.array(_BEHIND))] if profile else []
    tousles = [_tousle(lattice, radii, covered, outline, column) for outline, column, _ in seen]
    high = (lattice.heights[:, _QUARTER] > _LOWEST_M).repeat(CELL)
    # One outline is a small sample, and hair is much alike all over.
    usual = np.mean([tousle[high].mean() for tousle in tousles])
    most = _OF_THICKNESS * np.median((radii - lattice.skin)[covered]) if covered.any() else 0
    shell, sheets = lattice.at(radii), []
    for own, (_, column, repeats) in zip(tousles, seen, strict=True):
        tousle = np.minimum(np.maximum(own, (own + 2 * usual) / 3), most) * high
        if tousle.max() < _SLEEK_M:
            continue
        coats = [_locks(tousle, stuff, column + seed) for seed in range(2)]
        for place, coat in zip(repeats, cycle(coats)):
            outward = DIRECTIONS[:, place, None]
            fin = shell[:, place, None] + outward * (_SPAN_M * covered[:, place, None])[..., None]
            fin[..., 1] = np.minimum(fin[..., 1], shell[..., 1].max() + _OVER_CROWN_M)
            sheets += _back_to_back(fin, outward, place, coat)
    return sheets


def _tousle(
    lattice: Lattice, radii: Floats, covered: Mask, outline: Outline, column: int
) -> Floats:
    """(rows * CELL,) metres by which hairs stray from one column of the shell."""
    start = np.maximum(outline.reach[:, column] - 0.001, radii[:, column])
    seen = (start < radii[:, column] + _BUN_M) & covered[:, column]
    along = np.where(seen, start, 0)[:, None] + _PROBES_M
    places = lattice.origins + DIRECTIONS[:, column, None] * along[..., None]
    places = cv2.resize(places.astype(np.float32), (len(_PROBES_M), ROWS * CELL))
    sight = outline.sight
    tied = cv2.dilate((sight.cover & ~outline.cover).view(np.uint8), None, iterations=4)
    hair = (sight.read(sight.cover_layer, places) > _FILL) & (sight.read(tied, places) < 0.5)
    valid = minimum_filter1d((seen & (lattice.heights[:, column] > _LOWEST_M)).repeat(CELL), CELL)
    reach = (hair * _PROBES_M).max(axis=1) * valid
    # What stands off evenly is the shell's own error, and not hair that strays.
    ragged = maximum_filter1d(reach, 2 * CELL) - minimum_filter1d(reach, 2 * CELL)
    total, count = gaussian_filter1d([ragged * valid, valid], 2 * CELL)
    return total / (count + 0.05)


def _locks(tousle: Floats, stuff: Stuff, seed: int) -> Coat:
    """Curling locks, as long as `tousle` (rows * CELL,) says at each level."""
    rng, metres = np.random.default_rng(seed), 2 * np.ptp(_SPAN_M) / _TEXELS
    roots = rng.integers(len(tousle), size=_LOCKS)
    roots = roots[rng.random(_LOCKS) < smoothstep(_SLEEK_M, 2 * _SLEEK_M, tousle[roots])]
    lengths = (_TUFT_M + _LONGEST * tousle[roots]) * rng.uniform(0.45, 1, len(roots)) ** 2 / metres
    straight, steps = stuff.grain.straightness, np.linspace(0, 1, _JOINTS)
    curl = rng.normal(0.9, 1.2 - 0.8 * straight, (len(roots), 1))
    angles = rng.normal(0.55 + 0.35 * straight, 0.3, (len(roots), 1)) + curl * steps  # from outward
    angles += _WAVE * np.sin(steps * lengths[:, None] * metres / _WAVE_M + 9 * curl)
    paths = np.cumsum(np.exp(1j * angles), axis=1) * lengths[:, None] / _JOINTS
    paths += (_TEXELS / 4 + 1j * roots)[:, None] - paths[:, :1]
    lines = np.rint(np.dstack([paths.real, paths.imag]) * 16).astype(np.int32)
    opacity = np.zeros((len(tousle), _TEXELS), np.uint8)
    cv2.polylines(opacity, list(lines), False, 255, 1, cv2.LINE_AA, 4)
    colours = to_pixels(stuff.colour * stuff.grain.over(*opacity.shape))
    return as_albedo(Coat(colours, opacity), stuff.colour)


def _back_to_back(fin: Floats, outward: Floats, column: int, coat: Coat) -> list[Sheet]:
    """Two faces, lit much as the shell is: an engine would turn one face's normals over behind.

    Their normals lean towards whoever sees them, since at a glance even matt hair glints.
    """
    ahead = np.array([-np.cos(BEARINGS[column]), 0, np.sin(BEARINGS[column])])
    faces = []
    for side in (1, -1):
        normals = np.broadcast_to(unit(outward + side * ahead), fin.shape)
        faces.append(
            Sheet(fin + _GAP_M * side * ahead, normals, coat, fine=True, reversed=side < 0)
        )
    return faces
