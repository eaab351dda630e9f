"""Cameras for looking at something in the rig's frame."""

import numpy as np
from scipy.spatial.transform import Rotation

from boothkit.arrays import Floats
from boothkit.photos import Size
from calibration.camera import OPENCV_FROM_BOOTH, Camera


def orbit(
    target: Floats,
    span_m: float,
    size: Size = (512, 512),
    *,
    yaw_deg: float = 0,
    pitch_deg: float = 0,
    distance_m: float | None = None,
) -> Camera:
    """A camera aimed at `target` (3,), where its picture is `span_m` tall.

    It starts in front, on +Z. Yaw takes it round towards +X and pitch raises it. The default
    distance is a portrait lens's.
    """
    distance_m = distance_m or 4 * span_m
    placing = Rotation.from_euler("YX", [yaw_deg, -pitch_deg], degrees=True).as_matrix()
    rotation = OPENCV_FROM_BOOTH @ placing.T
    centre = np.asarray(target, float) + placing[:, 2] * distance_m
    width, height = size
    focal = height * distance_m / span_m
    matrix = np.array([[focal, 0, (width - 1) / 2], [0, focal, (height - 1) / 2], [0, 0, 1]])
    return Camera("orbit", size, matrix, np.zeros(5), rotation, -rotation @ centre)
