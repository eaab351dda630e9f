import numpy as np
import pytest

from boothkit.arrays import smoothstep
from fitting.rig.anatomy import load_anatomy
from fitting.rig.landmark_sites import landmark_sites
from fitting.sources.scan.doubts import unlike_a_person, unlike_the_scan
from fitting.sources.scan.files import read_scan
from fitting.sources.scan.head import fit_head
from fitting.sources.scan.placing import place
from fitting.sources.scan.search import usual_landmarks
from fitting.sources.scan.units import doubt_about
from fitting.vision import landmarks as marks
from tests.support.heads import sitter


def below_the_lips(points):
    lip = usual_landmarks()[17, 1]
    return smoothstep(lip - 0.005, lip - 0.02, points[:, 1])[:, None]


@pytest.mark.parametrize(
    ("change", "doubt"),
    [
        (lambda points: points * 1.2, "scale is in doubt"),
        (lambda points: points * 0.8, "scale is in doubt"),
        (lambda points: points + below_the_lips(points) * [0, 0, 0.03], "ahead of the lower lip"),
        (lambda points: points - below_the_lips(points) * [0, 0.03, 0], "chin height"),
    ],
)
def test_a_head_that_is_unlike_anyones_is_doubted(change, doubt):
    assert not list(unlike_a_person(sitter()))
    assert doubt in " ".join(unlike_a_person(change(sitter())))


def test_a_chin_that_is_not_on_the_scan_is_doubted():
    corners = sitter()[load_anatomy().exposed]
    shares = np.random.default_rng(0).dirichlet(np.ones(3), 30)
    surface = np.einsum("sc,tci->sti", shares, corners).reshape(-1, 3)
    assert not list(unlike_the_scan(sitter(), surface))
    [note] = unlike_the_scan(sitter() + below_the_lips(sitter()) * [0, -0.006, 0.01], surface)
    assert "chin" in note


def test_a_rare_or_overruled_unit_is_doubted():
    assert not doubt_about("mm", None) + doubt_about("um", "um")
    assert "may be arbitrary" in doubt_about("ft", None)[0]
    assert "says that it is in mm" in doubt_about("m", "mm")[0]


def test_noise_below_a_real_volumes_chin_is_left_out_and_mentioned(shared, networks):
    placed = place(read_scan(shared / "data/mri/coarse.mgz"), networks)
    assert "chin and neck is noisy" in placed.scan.notes[0]
    # In the volume's middle slice, nothing below the lips stands ahead of them.
    points, lips = fit_head(placed).head.points, usual_landmarks()[17]
    below = (points[:, 1] < lips[1] - 0.03) & (np.abs(points[:, 0]) < 0.02)
    assert points[below, 2].max() < (landmark_sites() @ points)[marks.OUTER_LIPS, 2].max()
