import numpy as np
import pytest

from calibration.floor import find_floor
from drivers.simulated.booth import true_calibration


@pytest.fixture(scope="module")
def sensor():
    return true_calibration(reduction=4).depth


def test_a_low_platform_is_not_taken_for_the_floor(sensor):
    heights = sensor.points(sensor.background) @ sensor.floor.up + sensor.floor.sensor_height_m
    background = sensor.background.copy()
    platform = (np.abs(heights) < 0.02) & (np.arange(512) < 300)
    background[platform] = background[platform] * 0.85
    floor = find_floor(sensor, background)
    assert floor.sensor_height_m == pytest.approx(sensor.floor.sensor_height_m, abs=0.003)


def test_no_floor_is_invented(sensor):
    wall_only = sensor.background.copy()
    wall_only[310:] = 0
    assert find_floor(sensor, wall_only) is None
    assert find_floor(sensor, np.zeros_like(wall_only)) is None
