"""Seating the eyeballs behind a fitted face's lids."""

import numpy as np

from boothkit.arrays import Floats, unit
from fitting.rig.anatomy import EYE_RADIUS_M, load_anatomy

_RADIUS_RANGE_M = (0.013, 0.0185)
_LID_THICKNESS_M = 0.0009
_CLEARANCE_M = 0.0003
_CORNEA_M, _CORNEA_SPREAD_M = 0.0035, 0.008
# A pupil further than this from its usual place between the lids is a glance, not anatomy.
_PUPIL_PLAY_M = np.array([0.0008, 0.0015])


def seat_eyes(points: Floats, pupils: Floats | None = None) -> tuple[Floats, float]:
    """A head's points with eyeballs and lids fitted to each other, and the eyeballs' radius.

    `pupils` is (2, 3), the right one first, in the rig's frame.
    """
    anatomy, points = load_anatomy(), points.copy()
    edges = np.array([eye.edge for eye in anatomy.eyes])
    growth = np.ptp(points[edges, 0], axis=1).mean() / np.ptp(anatomy.points[edges[0], 0])
    radius = float(np.clip(EYE_RADIUS_M * growth, *_RADIUS_RANGE_M))
    usual = anatomy.points[anatomy.eye_joints] - anatomy.points[edges].mean(axis=1)
    centres = points[edges].mean(axis=1) + usual * radius / EYE_RADIUS_M
    if pupils is not None:
        glance = (pupils - centres)[:, :2].mean(axis=0)
        centres[:, :2] = pupils[:, :2] - glance + np.clip(glance, -_PUPIL_PLAY_M, _PUPIL_PLAY_M)

    inside = np.concatenate([anatomy.part(name).points for name in ("eye_sockets", "eyes")])
    for eye, joint, centre in zip(anatomy.eyes, anatomy.eye_joints, centres, strict=True):
        rim = points[eye.edge]
        bulge = _bulge(rim, centre, radius + _LID_THICKNESS_M)
        centre[2] = np.percentile((rim[:, 2] - bulge)[bulge > 0.55 * radius], 30)

        own = inside[anatomy.points[inside, 0] * anatomy.points[joint, 0] > 0]
        points[own] = centre + (anatomy.points[own] - anatomy.points[joint]) * radius / EYE_RADIUS_M
        points[joint] = centre

        lids = anatomy.skin.points
        lids = lids[np.linalg.norm(points[lids] - centre, axis=1) < radius + _CLEARANCE_M]
        points[lids, 2] = centre[2] + _bulge(points[lids], centre, radius + _CLEARANCE_M)
        # The lining runs from the lids' edge into the ball, so that no gap shows between them.
        inward = unit(points[eye.edge] - centre)
        for depth, ring in enumerate(reversed(eye.rings[: eye.margin])):
            points[ring] = centre + inward * radius * (0.99 - 0.12 * depth)
    return points, radius


def with_round_eyes(points: Floats) -> Floats:
    """For a head that no stereo measured: the middle of each pair of lids brought forward.

    The rig's are flatter than people's, whose corneas stand 2 to 5 mm further ahead of the corners.
    """
    rounder = points.copy()
    for eye in load_anatomy().eyes:
        offsets = points - points[eye.edge].mean(axis=0)
        nearness = np.exp(-0.5 * (offsets[:, :2] ** 2).sum(axis=1) / _CORNEA_SPREAD_M**2)
        rounder[:, 2] += _CORNEA_M * nearness * (offsets[:, 2] > -0.02)
    return rounder


def _bulge(points: Floats, centre: Floats, radius: float) -> Floats:
    """How far a sphere stands ahead of its centre, behind each of `points`."""
    return np.sqrt(np.maximum(radius**2 - ((points - centre)[:, :2] ** 2).sum(axis=1), 0))
