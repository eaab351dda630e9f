"""Bodies that were not made with this project's rig."""

import json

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


def errors_mm(shared, method):
    """(9, 3) of height, waist and hip."""
    booth = shared / "data/booth"
    plate = read_depth(booth / "calibration/background.png")
    sensor = with_background(read_sensor(booth / "calibration"), plate)
    rows = []
    for case in (booth / f"s0{number}" for number in range(1, 10)):
        body = method(segment(read_depth(case / "depth.png"), sensor), FitOptions())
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
