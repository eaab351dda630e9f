import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fitting.rig.anatomy import load_anatomy
from fitting.rig.landmark_sites import landmark_sites
from fitting.shape.head.tidy import folded
from fitting.sources.twoview.parts import PARTS, adapt_parts, align_rigidly


def test_the_rigid_step_finds_pose_and_size():
    points = load_anatomy().points
    moved = Rotation.from_rotvec([0.3, -0.2, 0.1]).apply(points * 1.1) + np.array([0.02, -0.1, 0.3])
    pose, scaled = align_rigidly(points, landmark_sites() @ moved)
    assert np.abs(pose.to_booth(scaled) - moved).max() < 1e-6


def test_a_part_moves_alone_and_its_border_follows():
    points, nose = load_anatomy().points, PARTS["nose"][0]
    before = landmark_sites() @ points
    targets, centre = before.copy(), before[nose].mean(axis=0)
    turned = Rotation.from_rotvec([0.08, 0, 0]).apply(before[nose] - centre)
    targets[nose] = centre + turned * [1.2, 1, 1.1] + [0, 0, 0.004]
    adapted = adapt_parts(points, targets)
    after = landmark_sites() @ adapted
    assert np.abs(after - targets)[nose].max() < 0.0007
    for other in ("mouth", "left eye", "chin"):
        assert after[PARTS[other][0]] == pytest.approx(before[PARTS[other][0]], abs=2e-4)
    assert 0.0002 < (after - before)[205, 2] < 0.004  # the cheek
    assert not folded(adapted).any()
