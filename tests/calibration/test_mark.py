from dataclasses import replace

import numpy as np
import pytest

from boothkit.photos import decode_depth
from calibration.mark import with_mark
from drivers.simulated.booth import true_calibration
from drivers.simulated.darkroom import developed
from drivers.simulated.scene import CALIBRATION_SCENES
from fitting.vision.depth.view import DepthView
from tests.support.daemon import REDUCTION
from tests.support.depth_maps import Person, photograph


def test_the_boards_poses_give_the_simulated_booths_mark():
    true = true_calibration(REDUCTION).depth
    depths = [decode_depth(developed(scene, "depth", 1), "") for scene in CALIBRATION_SCENES]
    assert with_mark(replace(true, mark_m=None), depths).mark_m == pytest.approx(
        true.mark_m, abs=0.06
    )


def test_someone_standing_on_the_mark_gives_it_wherever_it_is():
    depth, sensor = photograph(Person(x=0.5, distance_m=2.7), tilt=(8, -3))
    view = DepthView.over(sensor.floor, sensor)
    mark = view.axes @ with_mark(sensor, [depth]).mark_m + view.origin
    assert mark == pytest.approx([0.5, 0, -2.7], abs=0.06)


def test_an_empty_booth_teaches_nothing():
    depth, sensor = photograph()
    assert with_mark(sensor, [depth, np.zeros_like(depth), depth[::2]]).mark_m is None
