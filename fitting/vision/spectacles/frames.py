"""A pair of spectacles in three dimensions, from the contours in one view and the other views.

The rims lie on a gently curved front, whose depth is found by a plane sweep. Both are then fitted
by one Fourier series, mirrored, so that each fills in what glare or a brow hides of the other.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from boothkit.arrays import Floats, dot, unit
from fitting.geometry.least_squares import Residuals, cauchy, gauss_newton_step
from fitting.render.colour import LUMA
from fitting.rig.anatomy import load_anatomy
from fitting.rig.landmark_sites import landmark_sites
from fitting.vision import landmarks as marks
from fitting.vision.evidence import PosedView, most_frontal
from fitting.vision.spectacles.contour import ANGLES, SIDES, Contours, trace_contours
from fitting.vision.spectacles.plane import PIXEL_M, LensPlane, line_contrast

# Brows and creases draw lines too, so rims are judged on the cheeks, where bare faces have none.
_ON_CHEEKS = np.sin(ANGLES) < -0.2
_LEAST_LIKELIHOOD = 0.52
_LEAST_FRONTAL = np.cos(np.radians(60))
_OFF_NOSE_M = 0.003
_BELOW_PUPILS_M = 0.003

# The front is `ahead + wrap * x**2 + tilt * y + yaw * x` metres from the plane. These are each
# term's usual value, its spread, and how many values are tried within 2.5 spreads.
_FRONT = ((0.005, 0.005, 41), (-2.2, 1.0, 9), (0.08, 0.08, 9), (0, 0.015, 3))
_SWEEP_M = np.arange(-0.03, 0.025, 0.0005)
_PRIOR = 0.15  # of a squared spread, against 1 for a point on which two views agree

_HARMONICS = np.arange(1, 9)
_SCATTER_M = 0.0004
_EDGES_M = np.arange(1, 20) * PIXEL_M / 2  # how far to either side a rim's edges may be
_BAR_WIDTHS_M = np.array([0.0012, 0.002, 0.0032, 0.0048])


@dataclass(frozen=True, eq=False)
class Bar:
    """A length of frame, as it shows from the front."""

    points: Floats  # (n, 3) along its middle: metres, rig frame
    widths: Floats  # (n,) metres


@dataclass(frozen=True, eq=False)
class Spectacles:
    rims: list[Bar]  # the right, then the left; each a loop that starts at the temple, going up
    bridge: Bar
    end_pieces: list[Bar]  # each from its rim out to the hinge
    colour: Floats  # (3,) sRGB, 0 to 255
    transmittance: Floats  # (3,) what the lenses leave of each sRGB value, up to 1


def find_spectacles(
    points: Floats, views: Sequence[PosedView], partners: Sequence[PosedView] = ()
) -> Spectacles | None:
    """On a fitted head's `points`, or None if it wears none. `partners` only help with depth."""
    eyes = points[load_anatomy().eye_joints]
    origin = eyes.mean(axis=0)
    origin[2] = (landmark_sites()[marks.NOSE[:1]] @ points)[0, 2] + _OFF_NOSE_M
    front = most_frontal(views, origin)
    plane = LensPlane(front, origin)
    contours = trace_contours(plane, (eyes - origin)[:, :2] - [0, _BELOW_PUPILS_M])
    if contours.likelihood[:, _ON_CHEEKS].mean() < _LEAST_LIKELIHOOD:
        return None

    beside = (v for v in (*views, *partners) if unit(v.camera.centre - origin)[2] > _LEAST_FRONTAL)
    others = [LensPlane(view, origin) for view in beside if view is not front]
    curve = _sweep_front(plane, others, contours)
    rims = _symmetric(contours)
    rims, widths = _centred(plane, rims) if contours.width_m else _round_lenses(plane, rims)

    def lifted(places: Floats, width_m: Floats | float) -> Bar:
        return Bar(plane.lift(places, _terms(places) @ curve), np.full(len(places), width_m))

    cheek = rims[:, _ON_CHEEKS], _normals(rims)[:, _ON_CHEEKS], widths[_ON_CHEEKS, None]
    return Spectacles(
        [lifted(rim, widths) for rim in rims],
        lifted(*_bridge(plane, rims)),
        [lifted(*piece) for piece in _end_pieces(plane, rims, widths[0])],
        _colour(plane, rims, _normals(rims), widths[:, None]),
        _transmittance(plane, *cheek),
    )


def _normals(loops: Floats) -> Floats:
    """(2, spokes, 2) unit and outward."""
    along = np.roll(loops, -1, axis=1) - np.roll(loops, 1, axis=1)
    return unit(along[..., ::-1] * [1, -1]) * SIDES[:, None, None]


def _terms(places: Floats) -> Floats:
    x, y = np.moveaxis(places, -1, 0)
    return np.stack([np.ones_like(x), x**2, y, x], axis=-1)


def _sweep_front(plane: LensPlane, others: Sequence[LensPlane], contours: Contours) -> Floats:
    """(4,) the front that maximises the views' agreement across the rims, less its prior."""
    usual, spreads, counts = np.array(_FRONT).T
    if not others:
        return usual
    places, normals = contours.places.reshape(-1, 2), _normals(contours.places).reshape(-1, 2)
    reach = contours.width_m / 2 + 2 * PIXEL_M
    across = normals[:, None] * np.linspace(-reach, reach, 9)[:, None]

    def gradients(of: LensPlane, at: Floats) -> Floats:
        return np.diff(of.logs(at[..., None, :] + across), axis=-2).reshape(*at.shape[:-1], -1)

    own, agreement = gradients(plane, places), np.zeros((len(_SWEEP_M), len(places)))
    swept = plane.lift(places, np.repeat(_SWEEP_M[:, None], len(places), axis=1))
    for other in others:
        seen = gradients(other, other.flatten(swept))
        agreement += (2 * dot(own, seen) / (dot(own, own) + dot(seen, seen) + 1e-3)).clip(0) ** 4
    axes = (np.linspace(-2.5, 2.5, int(count)) for count in counts)
    trials = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(usual))
    ahead = (usual + trials * spreads) @ _terms(places).T
    steps = np.rint((ahead - _SWEEP_M[0]) / (_SWEEP_M[1] - _SWEEP_M[0])).astype(int)
    agreed = agreement[steps.clip(0, len(_SWEEP_M) - 1), np.arange(len(places))]
    scores = agreed @ contours.likelihood.ravel().clip(0) - _PRIOR * dot(trials, trials)
    return usual + trials[scores.argmax()] * spreads


def _symmetric(contours: Contours) -> Floats:
    """(2, spokes, 2) minimises the Cauchy loss of both contours from one shape, and its bending."""
    places = contours.places @ [1, 1j]
    centres = places.mean(axis=1, keepdims=True)
    precision = np.r_[1, np.tile((_HARMONICS**2 / 0.03) ** 2, 2), 1, 1]
    likely = contours.likelihood.ravel().clip(0.02) ** 2
    robust = np.ones_like(likely)
    for outlier_m in (0.002, 0.001, 0.0005, 0.0005):
        level = np.exp(1j * np.angle(centres[1] - centres[0]))
        local = (places - centres) / level
        angles = np.angle(local.real * SIDES[:, None] + 1j * local.imag).ravel()
        # The last two unknowns move both centres alike, which a mirrored shape cannot absorb.
        sides = np.repeat(SIDES, len(ANGLES))
        shifts = np.column_stack([np.cos(angles), np.sin(angles)]) * sides[:, None]
        design, radii = np.hstack([_series(angles), shifts]), abs(local).ravel()
        term = Residuals(radii, design, likely * robust / _SCATTER_M**2)
        found = gauss_newton_step([term], precision, np.zeros(len(precision)))
        robust = cauchy(radii - design @ found, outlier_m)
        centres = centres + level * (found[-2] + 1j * found[-1] * SIDES[:, None])
    spokes = np.cos(ANGLES) * SIDES[:, None] + 1j * np.sin(ANGLES)
    rims = centres + level * spokes * _convex(_series(ANGLES) @ found[:-2])
    return np.stack([rims.real, rims.imag], axis=-1)


def _convex(radii: Floats) -> Floats:
    """(spokes,) with any dent filled: a brow or a lid's crease can draw a contour inward."""
    for _ in range(len(radii)):
        before, after = np.roll(radii, 1), np.roll(radii, -1)
        radii = np.maximum(radii, 2 * np.cos(ANGLES[1]) * before * after / (before + after))
    return radii


def _series(angles: Floats) -> Floats:
    phases = angles[:, None] * _HARMONICS
    return np.column_stack([np.ones(len(angles)), np.cos(phases), np.sin(phases)])


def _centred(plane: LensPlane, rims: Floats) -> tuple[Floats, Floats]:
    """The rims moved midway between their two edges, and their widths (spokes,)."""
    normals = _normals(rims)

    def gradients(offsets: Floats) -> Floats:
        places, step = rims[:, :, None] + normals[:, :, None] * offsets[:, None], normals * PIXEL_M
        return plane.logs(places + step[:, :, None]) - plane.logs(places - step[:, :, None])

    inner, outer = gradients(-_EDGES_M), gradients(_EDGES_M)
    contrast = np.sqrt(line_contrast(inner[:, :, :, None], outer[:, :, None])).sum(axis=0)
    # Against a dark brow a rim has no edges, and is then taken to be as wide as elsewhere.
    contrast = gaussian_filter1d(contrast, 2, axis=0, mode="wrap") + contrast.mean(axis=0)
    best = np.divmod(contrast.reshape(len(ANGLES), -1).argmax(axis=1), len(_EDGES_M))
    inward, outward = gaussian_filter1d(_EDGES_M[np.array(best)], 3, mode="wrap")
    unblurred = np.sqrt(((inward + outward) ** 2 - (2 * PIXEL_M) ** 2).clip(0.0009**2))
    return rims + normals * (outward - inward)[:, None] / 2, unblurred


def _round_lenses(plane: LensPlane, edges: Floats) -> tuple[Floats, Floats]:
    """The same from the `edges` of dark lenses: a rim is whatever lies between those and skin."""
    normals, offsets = _normals(edges), np.arange(20) * PIXEL_M
    outward = (edges[:, :, None] + normals[:, :, None] * offsets[:, None])[:, _ON_CHEEKS]
    profile = np.median(plane.logs(outward), axis=(0, 1))
    unlike_skin = np.linalg.norm(profile - profile[-1], axis=1) > 0.3
    outer_m = offsets[unlike_skin].max(initial=0) + PIXEL_M / 2
    width_m = max(outer_m, _BAR_WIDTHS_M[1])
    return edges + normals * (outer_m - width_m / 2), np.full(len(ANGLES), width_m)


def _at_heights(rims: Floats, side: int, rises: Floats) -> Floats:
    """(2, rises, 2) places on the temple's (1) or the nose's (-1) side, above each rim's middle."""
    half = np.flatnonzero(np.cos(ANGLES) * side > 0.2)
    half = half[np.argsort(np.sin(ANGLES[half]))]
    heights = (rims[:, half, 1] - rims[:, :, 1].mean(axis=1, keepdims=True)).mean(axis=0)
    by_axis = [[np.interp(rises, heights, along) for along in rim[half].T] for rim in rims]
    return np.swapaxes(by_axis, 1, 2)


def _best_bar(plane: LensPlane, candidates: Floats, prior: Floats) -> tuple[int, float]:
    """Which of the level lines (k, n, 2) is likeliest, given its `prior` (k,), and its width."""
    up = np.array([0.0, 1])
    scores = np.array([plane.line(candidates, up, w).mean(axis=1) for w in _BAR_WIDTHS_M]) + prior
    width, best = np.unravel_index(scores.argmax(), scores.shape)
    return int(best), float(_BAR_WIDTHS_M[width])


def _bridge(plane: LensPlane, rims: Floats) -> tuple[Floats, float]:
    rises = np.arange(-0.002, 0.8 * np.ptp(rims[0, :, 1]) / 2, PIXEL_M)
    right, left = _at_heights(rims, -1, rises)
    along = np.linspace(0, 1, 9)[:, None]
    straight = right[:, None] + (left - right)[:, None] * along
    arch = 4 * along * (1 - along) * [0, 1]
    candidates = np.concatenate([straight + sag * arch for sag in np.arange(4) * 0.001])
    best, width_m = _best_bar(plane, candidates[:, 2:-2], -np.tile(abs(rises - 0.007), 4) * 8)
    return candidates[best], width_m


def _end_pieces(plane: LensPlane, rims: Floats, rim_m: float) -> list[tuple[Floats, float]]:
    rises = np.arange(-0.002, 0.85 * np.ptp(rims[0, :, 1]) / 2, PIXEL_M)
    starts = _at_heights(rims, 1, rises)
    outward = unit(rims[1].mean(axis=0) - rims[0].mean(axis=0)) * SIDES[:, None]
    steps = rim_m / 2 + np.arange(1, 21) * 0.001
    lines = starts[:, :, None] + outward[:, None, None] * steps[:, None]
    near = np.concatenate(list(lines[:, :, :4]), axis=1)
    best, width_m = _best_bar(plane, near, -abs(rises - 0.007) * 8)
    seen = plane.line(lines[:, best], np.array([0.0, 1]), width_m).mean(axis=0)
    hinge = max(int(np.cumsum(seen - 0.4).argmax()), 2)
    return [
        (np.array(ends), width_m)
        for ends in zip(starts[:, best], lines[:, best, hinge], strict=True)
    ]


def _colour(plane: LensPlane, places: Floats, normals: Floats, widths: Floats) -> Floats:
    """Of the frame where it is least like the skin beside it: wire fills little of a pixel."""
    inside, outside = (plane.logs(places + normals * s * (widths / 2 + 0.0015)) for s in (-1, 1))
    across = np.array([places + normals * widths * share for share in (-0.25, 0, 0.25)])
    logs = plane.logs(across)
    unlike = line_contrast(logs - inside, outside - logs)
    colour = np.median(plane.colours(across)[unlike >= np.percentile(unlike, 85)], axis=0)
    # A JPEG keeps colour more coarsely than light, so fine wire takes on the hue of the skin.
    grey = colour @ LUMA
    return grey + (colour - grey) * np.interp(widths.mean(), (0.001, 0.0018), (0.3, 1))


def _transmittance(plane: LensPlane, places: Floats, normals: Floats, widths: Floats) -> Floats:
    step = normals * (widths / 2 + 0.002)
    ratios = (plane.colours(places - step) + 1) / (plane.colours(places + step) + 1)
    return np.median(ratios, axis=(0, 1)).clip(0.01, 1)
