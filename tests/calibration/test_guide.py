import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from boothkit.photos import Photo
from calibration.camera import OPENCV_FROM_BOOTH
from calibration.corners import Miss, Sighting
from calibration.guide import WANTED_POSES, Guide
from calibration.solver import solve
from tests.support.boards import BOARD, STACKED

PHOTOS = {camera.name: Photo(b"", "", camera.size, 1) for camera in STACKED}
TURNS = {"flat": (0, 0), "left": (0, 28), "right": (0, -28), "up": (28, 0), "down": (-28, 0)}


def held(centre, tilt, roll_deg=0):
    """What the cameras see of a board at `centre` in the first one's picture."""
    place = 2 * STACKED[0].rays(np.array([centre]) * STACKED[0].size)[0]
    turn = Rotation.from_euler("zxy", [roll_deg, *TURNS[tilt]], degrees=True)
    points = turn.apply(BOARD.points @ OPENCV_FROM_BOOTH) + place
    return {camera.name: Sighting(camera.project(points), np.ones(3)) for camera in STACKED}


def test_an_operator_who_does_as_asked_soon_has_a_good_calibration():
    guide, random = Guide(BOARD), np.random.default_rng(0)
    for _ in range(WANTED_POSES + 2):
        if target := guide.target:
            centre = target.as_json()["centre"] + random.normal(0, 0.02, 2)
            before = guide.progress
            guide.add(PHOTOS, held(centre, target.tilt, random.normal(0, 5)))
            assert guide.progress > before
    assert (guide.target, guide.progress) == (None, 1)
    assert solve(BOARD, list(guide.albums.values())).report.verdict == "excellent"


def test_boards_that_are_never_tilted_are_never_enough():
    guide = Guide(BOARD)
    for centre in np.random.default_rng(0).uniform(0.2, 0.8, (30, 2)):
        guide.add(PHOTOS, held(centre, "flat"))
    assert guide.target.tilt != "flat"


def test_a_repeated_pose_does_not_count():
    guide = Guide(BOARD)
    guide.add(PHOTOS, held((0.5, 0.5), "left"))
    assert "too like" in guide.add(PHOTOS, held((0.502, 0.5), "left", roll_deg=180))
    assert guide.poses == 1


def test_a_pose_that_one_camera_saw_covers_only_its_picture():
    guide = Guide(BOARD)
    assert "Only camera 'bottom'" in guide.add(PHOTOS, held((0.5, 0.5), "up") | {"top": Miss()})
    assert [len(plot["boards"]) for plot in guide.plots().values()] == [1, 0]
    assert guide.poses == 0


@pytest.mark.parametrize(("grid", "words"), [(None, "No camera saw"), ((8, 5), "8x5 inner")])
def test_a_missed_board_is_explained(grid, words):
    assert words in Guide(BOARD).add(PHOTOS, dict.fromkeys(PHOTOS, Miss(grid)))
