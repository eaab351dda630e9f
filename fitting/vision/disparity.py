"""Sub-pixel disparity between nearly aligned pictures: DIS optical flow, then Lucas-Kanade."""

from dataclasses import dataclass

import cv2
import numpy as np

from boothkit.arrays import Floats, Mask
from fitting.geometry.least_squares import cauchy

_WINDOW_PX = 2.5
_SWAY_SAMPLING = 11


@dataclass(frozen=True, eq=False)
class Disparity:
    """Pictures (height, width): where each pixel of the first is in the second, in pixels."""

    along: Floats  # the baseline: this is depth
    across: Floats  # it: only movement between the shutters, so a plane over the picture
    correlation: Floats  # of the pictures around each pixel, once matched
    scatter: Floats  # the expected error of `along`


def perpendicular(direction: Floats) -> Floats:
    return direction[::-1] * np.array([-1, 1], direction.dtype)


def find_disparity(first: Floats, second: Floats, baseline: Floats, subject: Mask) -> Disparity:
    """For grey pictures, the unit direction (2,) of the `baseline` in them, and what they show."""
    first, second = _detail(first), _detail(second)
    flow = _coarse_flow(first, second)
    across = _robust_plane(flow @ perpendicular(baseline), subject)
    return _refine(first, second, flow @ baseline, across, baseline)


def _rows_and_columns(picture: Floats) -> tuple[Floats, Floats]:
    height, width = picture.shape
    return np.arange(height, dtype=np.float32)[:, None], np.arange(width, dtype=np.float32)


def _detail(picture: Floats) -> Floats:
    """Fine texture at an even contrast, rid of exposure, gloss and the darkness of the skin."""
    detail = cv2.GaussianBlur(picture, (0, 0), 0.6) - cv2.blur(picture, (11, 11))
    return detail / np.sqrt(cv2.blur(detail * detail, (17, 17)) + 0.3)


def _coarse_flow(first: Floats, second: Floats) -> Floats:
    matcher = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    matcher.setPatchStride(4)
    matcher.setVariationalRefinementIterations(2)
    matcher.setCoarsestScale(3)
    eight_bit = [cv2.addWeighted(p, 40, p, 0, 128, dtype=cv2.CV_8U) for p in (first, second)]
    return matcher.calc(*eight_bit, None)


def _robust_plane(values: Floats, subject: Mask) -> Floats:
    """The plane that minimises the Geman-McClure loss of `values`, by IRLS."""
    rows, columns = (
        at * _SWAY_SAMPLING for at in subject[::_SWAY_SAMPLING, ::_SWAY_SAMPLING].nonzero()
    )
    design, samples = np.column_stack([columns, rows, np.ones(len(rows))]), values[rows, columns]
    plane = np.array([0, 0, np.median(samples)])
    for tolerance_px in (1, 0.5, 0.25):
        weighted = design.T * cauchy(samples - design @ plane, tolerance_px) ** 2
        plane = np.linalg.solve(weighted @ design + 1e-9 * np.eye(3), weighted @ samples)
    y, x = _rows_and_columns(values)
    per_x, per_y, level = plane.tolist()
    return (per_x * x + level) + per_y * y


def _refine(
    first: Floats, second: Floats, along: Floats, across: Floats, baseline: Floats
) -> Disparity:
    """Lucas-Kanade along the baseline alone."""

    def window(values: Floats) -> Floats:
        return cv2.GaussianBlur(values, (13, 13), _WINDOW_PX)

    u, v = baseline.tolist()
    y, x = _rows_and_columns(first)
    x, y = x - across * v, y + across * u
    derivative = np.array([[0, -v, 0], [-u, 0, u], [0, v, 0]], np.float32) / 2
    for _ in range(3):
        moved = cv2.remap(second, x + along * u, y + along * v, cv2.INTER_LINEAR)
        slope, error = cv2.filter2D((first + moved) / 2, -1, derivative), first - moved
        information = slope * slope + 1e-3
        support = window(information)
        along = window(information * along + slope * error) / support
    mismatch = window(error * error)
    correlation = 1 - mismatch / (window(first * first + moved * moved) + 1e-3)
    return Disparity(along, across, correlation, np.sqrt(mismatch / support) / (2 * _WINDOW_PX))
