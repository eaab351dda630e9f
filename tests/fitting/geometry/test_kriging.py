import numpy as np
import pytest

from fitting.geometry.kriging import symmetric_displacement


def test_a_measured_move_is_met_mirrored_and_fades_with_distance():
    places = np.array([[0.1, 0, 0], [-0.1, 0, 0], [0.1, 0.2, 0]])
    outward, gap, scatter = np.array([[1.0, 0, 0]]), np.array([0.01]), np.array([1e-5])
    moves = symmetric_displacement(places, places[:1], outward, gap, scatter, {0.03: 0.005}, 0.8)
    assert moves == pytest.approx(np.outer([0.01, -0.008, 0], [1, 0, 0]), abs=1e-5)
