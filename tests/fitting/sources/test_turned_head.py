from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fitting.geometry.pose import Pose
from fitting.sources.booth.turnaround import Turnaround

NECK = np.array([0, 1.5, 0])


def standing(yaw, lean, place):
    rotation = Rotation.from_euler("YX", [yaw, lean], degrees=True).as_matrix()
    motion = Pose(rotation, NECK + place - rotation @ NECK)
    return SimpleNamespace(motion=lambda _: motion, joint=lambda _: NECK)


def test_the_head_turns_and_steps_with_the_body_but_does_not_lean_with_it():
    nodding = Pose(Rotation.from_euler("x", 4, degrees=True).as_matrix(), np.array([0, 1.6, 0.05]))
    behind = Turnaround(standing(180, 6, [0.03, 0, 0]), {})
    head = behind.head(standing(0, 0, [0, 0, 0]), nodding)
    assert head.rotation[1] == pytest.approx(nodding.rotation[1])
    assert head.rotation[2, 2] < -0.99
    assert head.translation == pytest.approx([0.03, 1.6, -0.05])
