"""Bodies that were not made with this project's rig."""

import json

import cv2
import numpy as np
import pytest

from boothkit.photos import decode_depth
from calibration.floor import with_background
from calibration.model import DepthSensor
from fitting.options import FitOptions
from fitting.shape.body.baseline import measure_body
from fitting.shape.body.fit import fit_body
from fitting.vision.depth.segmentation import segment


def read_depth(path):
    return decode_depth(path.read_bytes(), path.name)


def read_sensor(folder):
    return DepthSensor(**json.loads((folder / "depth.json").read_text()))


def errors_mm(shared, method, zoom=1, noise_mm=0):
    """(9, 3) of height, waist and hip, with the depth maps resampled and made noisier."""
    booth, random = shared / "data/booth", np.random.default_rng(0)

    def sensed(path):
        depth = read_depth(path)
        depth = cv2.resize(depth, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_NEAREST_EXACT)
        return (depth + random.normal(0, noise_mm, depth.shape) * (depth / 2000) ** 2).astype(
            np.uint16
        )

    lens = read_sensor(booth / "calibration")
    cx, cy = ((centre + 0.5) * zoom - 0.5 for centre in (lens.cx, lens.cy))
    lens = DepthSensor(lens.fx * zoom, lens.fy * zoom, cx, cy)
    sensor = with_background(lens, sensed(booth / "calibration/background.png"), "The plate")
    rows = []
    for case in (booth / f"s0{number}" for number in range(1, 10)):
        body = method(segment(sensed(case / "depth.png"), sensor), FitOptions())
        found = body.measurements() | {"height_m": body.height_m}
        truth = json.loads((case / "truth.json").read_text())
        rows.append([found[k] - truth[k] for k in ("height_m", "waist_width_m", "hip_width_m")])
    return 1000 * np.abs(rows)


def test_the_fit_measures_the_rendered_cases(shared):
    errors = errors_mm(shared, fit_body)
    assert errors[:, 0].mean() < 7
    assert errors[:, 0].max() < 15
    assert errors[:, 1:].mean(axis=0).max() < 5
    assert errors[-2:, 1:].max() < 5  # the two that owe nothing to MakeHuman


@pytest.mark.parametrize(("zoom", "noise_mm"), [(0.5, 0), (1.5, 0), (2, 0), (1, 20)])
def test_another_resolution_or_more_noise_measures_them_as_well(shared, zoom, noise_mm):
    errors = errors_mm(shared, fit_body, zoom, noise_mm)
    assert errors[:, 0].max() < 15
    assert errors.mean(axis=0).max() < 5


def test_the_baseline_is_as_good_as_its_paper(shared):
    assert errors_mm(shared, measure_body)[:, 0].mean() < 14


@pytest.mark.parametrize("method", [fit_body, measure_body])
def test_a_real_kinect_frame_gives_an_adult(shared, method):
    folder = shared / "data/real/kinect"
    silhouette = segment(read_depth(folder / "depth.png"), read_sensor(folder))
    body = method(silhouette, FitOptions())
    assert silhouette.people == 1
    assert 1.7 < body.height_m < 1.9
    assert 0.26 < body.measurements()["waist_width_m"] < 0.4
    assert 0.32 < body.measurements()["hip_width_m"] < 0.45
