"""Projective ICP: point-to-plane correspondences between a posed mannequin and a depth map."""

import cv2
import numpy as np

from boothkit.arrays import Floats, Ints, Mask, dot, unit
from fitting.geometry.least_squares import Residuals, cauchy
from fitting.shape.body.mannequin import Posed
from fitting.vision.depth.silhouette import Silhouette
from fitting.vision.depth.stance import SIDES, Arm

# How far a clothed person may differ from the best mannequin, in metres. Errors of neighbouring
# points are alike, so each point counts for less than the sensor's noise would suggest.
_SURFACE_SPREAD = 0.016
_OUTLINE_SPREAD = 0.008
_FINGERTIP_SPREAD = 0.006
_CROWN_SPREAD = 0.004
_SOLE_SPREAD = 0.002
_OUTLIER = 1 / 3  # of the reach, so that a bag, a hood or long hair counts for little
_SURFACE_STRIDE = 2
_BESIDE_M = 0.015  # rim points this close are on one stretch of outline
_UNSEEN_FINGER_M = 0.018  # a fingertip fills too few pixels to give a sound reading


def _along(
    posed: Posed, points: Ints, directions: Floats, residuals: Floats, weights: Floats
) -> Residuals:
    """Points (m,) of the mannequin should move by `residuals` metres along unit `directions`."""
    return Residuals(residuals, posed.derivatives(points, directions.astype(np.float32)), weights)


def match_skin(posed: Posed, silhouette: Silhouette, reach_m: float) -> list[Residuals]:
    """The front of the body to the depths, and its rim to the outline, within `reach_m`."""
    normals, sight = posed.normals(), unit(posed.points - silhouette.view.origin)
    facing = -dot(normals, sight)

    front = np.flatnonzero(facing[::_SURFACE_STRIDE] > 0.45) * _SURFACE_STRIDE
    ends = posed.mannequin.edges
    ends = ends[(facing[ends[:, 0]] > 0) != (facing[ends[:, 1]] > 0)]
    rim = np.unique(ends[np.arange(len(ends)), abs(facing[ends]).argmin(axis=1)])
    outwards = unit(normals[rim] + facing[rim, None] * sight[rim])
    return [
        _match_surface(posed, silhouette, front, normals[front], reach_m),
        _match_outline(posed, silhouette, rim, outwards, reach_m),
    ]


def match_extremities(
    posed: Posed, weights: Floats, silhouette: Silhouette, arms: list[Arm | None]
) -> Residuals:
    """The crown to the height, the feet to the floor, and the fingertips to theirs."""
    model, up = posed.mannequin, np.array([0.0, 1.0, 0.0])
    rows = []
    if not silhouette.crown_cut_off:
        rows.append((model.joints["Crown"], up, silhouette.height_m, _CROWN_SPREAD))
    for side, arm in zip(SIDES, arms, strict=True):
        ankle = model.joints[f"{side}Foot"]
        rows.append(
            (ankle, up, model.rest[ankle, 1] + model.targets[ankle, 1] @ weights, _SOLE_SPREAD)
        )
        if arm and not arm.cut_off:
            along = float(arm.fingertip @ arm.direction) + _UNSEEN_FINGER_M
            rows.append(
                (model.joints[f"{side}HandMiddle4"], arm.direction, along, _FINGERTIP_SPREAD)
            )
    points, directions, wanted, spreads = (np.array(column) for column in zip(*rows, strict=True))
    return _along(
        posed, points, directions, wanted - dot(posed.points[points], directions), spreads**-2.0
    )


def _match_surface(
    posed: Posed, silhouette: Silhouette, points: Ints, normals: Floats, reach_m: float
) -> Residuals:
    pixels = silhouette.view.project(posed.points[points])[0].round()
    depths = cv2.remap(silhouette.depth, pixels[None], None, cv2.INTER_NEAREST)[0]
    residuals = dot(silhouette.view.unproject(pixels, depths) - posed.points[points], normals)
    seen = depths > 0
    weights = cauchy(residuals, _OUTLIER * reach_m) / _SURFACE_SPREAD**2
    return _along(posed, points[seen], normals[seen], residuals[seen], weights[seen])


def _match_outline(
    posed: Posed, silhouette: Silhouette, points: Ints, outwards: Floats, reach_m: float
) -> Residuals:
    view, nudge_m = silhouette.view, 0.01
    pixels = view.project(posed.points[points])[0]
    steps = (view.project(posed.points[points] + nudge_m * outwards)[0] - pixels) / nudge_m
    px_per_m, across = np.linalg.norm(steps, axis=1), unit(steps)
    found = silhouette.edges(pixels, across, reach_m * view.focal_px[0] / silhouette.distance_m)
    scale = silhouette.px_per_m
    kept = np.isfinite(found) & _outermost(pixels / scale, across, found / scale)
    residuals = found[kept] / px_per_m[kept]
    weights = cauchy(residuals, _OUTLIER * reach_m) / _OUTLINE_SPREAD**2
    return _along(posed, points[kept], outwards[kept], residuals, weights)


def _outermost(places: Floats, outwards: Floats, found: Floats) -> Mask:
    """Which rim points have no other, such as an arm's beside the trunk, nearer their edge.

    `places` (n, 2) and `found` (n,) are in the picture, in metres at the guest.
    """
    along = outwards[:, ::-1] * np.array([1, -1], np.float32)
    ahead = outwards @ places.T - dot(outwards, places)[:, None]
    aside = along @ places.T - dot(along, places)[:, None]
    between = (abs(aside) < _BESIDE_M) & (ahead > _BESIDE_M / 2)
    between &= ahead < np.maximum(found, 0)[:, None] + 2 * _BESIDE_M
    return np.count_nonzero(between & (outwards @ outwards.T > 0.7), axis=1) == 0
