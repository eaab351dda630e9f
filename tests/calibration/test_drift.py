import numpy as np
import pytest

from boothkit.photos import Photo
from calibration.backdrop import Backdrop
from calibration.drift import check_drift
from drivers.simulated.booth import room_camera, true_calibration, turned
from drivers.simulated.darkroom import developed
from drivers.simulated.scene import Scene
from tests.support.boards import MARK, STACKED, camera_at

BOTTOM, TOP = STACKED


def landmarks(camera, centre=MARK, sway_mm=0):
    """Of a dome the size of a face, each seen about half a millimetre out."""
    flat = np.random.default_rng(0).uniform(-0.06, 0.06, (400, 2))
    dome = np.column_stack([flat, -6 * (flat**2).sum(axis=1)]) + centre
    dome += np.random.default_rng(list(camera.name.encode())).normal(0, 5e-4, dome.shape)
    return camera.project(dome + np.array([sway_mm / 1000, 0, 0]))


@pytest.mark.parametrize(("sway_mm", "state"), [(0, "agrees"), (2, "sway"), (-2, "sway")])
def test_a_swaying_guest_needs_no_calibration(sway_mm, state):
    drift = check_drift(STACKED, [landmarks(BOTTOM), landmarks(TOP, sway_mm=sway_mm)])
    assert (drift.state, drift.needs_calibration) == (state, False)
    assert drift.offset_mm == pytest.approx(abs(sway_mm), abs=0.15)


@pytest.mark.parametrize(
    "knocked",
    [turned(TOP, 0.12, 0), turned(TOP, -3, 1), camera_at("top", TOP.centre, 6, TOP.focal_px)],
    ids=["a little", "a lot", "rolled"],
)
def test_a_bumped_camera(knocked):
    drift = check_drift(STACKED, [landmarks(BOTTOM), landmarks(knocked)])
    assert (drift.state, drift.needs_calibration) == ("bumped", True)


def test_swapped_cameras_are_seen_even_when_their_rays_still_meet():
    drift = check_drift(STACKED, [landmarks(TOP), landmarks(BOTTOM)])
    assert drift.offset_mm < 1
    assert drift.state == "swapped"


def test_among_three_cameras_the_odd_one_is_in_the_advice():
    wing = camera_at("wing", (0.4, 0, 0))
    seen = [landmarks(BOTTOM), landmarks(TOP), landmarks(turned(wing, 0, 0.5))]
    assert "'wing'" in check_drift([*STACKED, wing], seen).advice


def drift_with_backdrop(scene, backdrops=None):
    calibration = true_calibration(reduction=4)
    bottom, top = room_camera("bottom", 4), room_camera("top", 4)
    face = np.array([0, 1.6, 0])
    top = turned(top, scene.bumped_deg, scene.sagged_deg)
    seen = [landmarks(bottom, face), landmarks(top, face, scene.sway_mm)]
    pictures = [Photo.parse(developed(scene, n, 4), n).decode(2) for n in ("bottom", "top")]
    for picture in pictures:
        picture[480:] = 40  # shoulders
    return check_drift(calibration.cameras, seen, backdrops or calibration.backdrops, pictures)


@pytest.mark.parametrize("knock", [{"sagged_deg": 0.3}, {"sagged_deg": -2}, {"bumped_deg": 0.06}])
def test_the_backdrop_shows_what_the_face_cannot_and_names_the_camera(knock):
    drift = drift_with_backdrop(Scene(guests=(), **knock))
    assert (drift.state, drift.culprit) == ("bumped", "top")


def test_a_still_backdrop_proves_a_large_sway_even_in_other_light():
    assert drift_with_backdrop(Scene(guests=(), sway_mm=6, exposure_stops=-0.7)).state == "sway"


def test_a_plain_backdrop_proves_nothing():
    noise = np.random.default_rng(0).normal(120, 1.5, (648, 432)).astype(np.uint8)
    plain = dict.fromkeys(("bottom", "top"), Backdrop(noise))
    assert not plain["top"].has_marks
    assert drift_with_backdrop(Scene(guests=(), sway_mm=6), plain).state == "bumped"
