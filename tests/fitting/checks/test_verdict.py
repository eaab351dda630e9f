from dataclasses import replace
from typing import get_args

import cv2
import numpy as np
import pytest

from boothkit.photos import Photo, encode_jpeg
from calibration.file import load_calibration
from calibration.mark import with_mark
from drivers.simulated.booth import true_calibration
from drivers.simulated.clothes import Outfit
from drivers.simulated.scene import Guest, Scene
from drivers.simulated.studio import write_snapshot
from fitting.checks.standing import check_arms
from fitting.checks.verdict import Code, judge
from fitting.options import FitOptions
from fitting.sources.booth.fitter import Fitter
from fitting.vision import landmarks as marks
from fitting.vision.depth.segmentation import segment
from fitting.vision.depth.stance import find_arms, is_seated
from fitting.vision.snapshot import Snapshot
from tests.support.clothes import Wearer
from tests.support.depth_maps import SEATED, Person, arms, photograph

REDUCTION = 4


def alone(**traits):
    return Scene(guests=(Guest(**traits),))


GOOD = {
    "plain": Scene(),
    "dark skin, narrow eyes, lowered head": alone(skin=1, blink=0.4, head_pitch_deg=12),
    "short, relaxed, a little aside": alone(height_m=1.5, smile=0.3, arms_down=0.3, right_m=0.1),
    "swaying": Scene(sway_mm=2),
}
# The scene, all the codes that it earns, and words from the first one's advice.
BAD = [
    (Scene(guests=()), ["no_face"], "mark"),
    (Scene(guests=(Guest(), Guest(right_m=0.6, back_m=0.6, arms_down=1))), ["many_people"], "One"),
    (alone(blink=1, skin=1), ["eyes_closed"], "open"),
    (alone(head_turn_deg=28), ["head_turned"], "your right"),
    (alone(head_pitch_deg=33), ["head_turned"], "Lift"),
    (alone(smile=1, arms_down=0.7), ["not_neutral", "not_t_pose"], "smile"),
    (alone(back_m=0.8), ["off_mark"], "forward"),
    (alone(right_m=0.5), ["no_face", "off_mark"], "mark"),
    (alone(seated=True, height_m=1.5, arms_down=1), ["no_face"], "too high"),
    (Scene(blur_mm=2.5), ["blurred"], "still"),
    (Scene(exposure_stops=-4), ["bad_exposure"], "dark"),
    (Scene(exposure_stops=2.5), ["bad_exposure"], "bright"),
    (Scene(bumped_deg=0.5), ["calibration_drift"], "'top'"),
    (Scene(swapped=True), ["calibration_drift"], "swapped"),
]


def codes(observations):
    return [item.code for item in judge(observations).advice]


def read(fitter, folder):
    return Snapshot.read(folder, [camera.name for camera in fitter.calibration.cameras])


@pytest.fixture(scope="module")
def fitter():
    return Fitter(true_calibration(REDUCTION))


@pytest.fixture(scope="module")
def booth_fitter(booth_calibration):
    return Fitter(load_calibration(booth_calibration))


@pytest.fixture(scope="module")
def faces_fitter(faces_calibration):
    return Fitter(load_calibration(faces_calibration))


@pytest.fixture
def observe(fitter, tmp_path):
    def observe(scene):
        write_snapshot(scene, tmp_path, REDUCTION)
        return fitter.observe(read(fitter, tmp_path))

    return observe


@pytest.mark.parametrize("name", GOOD)
def test_a_good_take_is_accepted(observe, name):
    assert codes(observe(GOOD[name])) == []


@pytest.mark.parametrize(("scene", "expected", "words"), BAD)
def test_a_bad_take_gets_its_own_advice_and_no_other(observe, scene, expected, words):
    verdict = judge(observe(scene))
    assert [item["code"] for item in verdict.as_json()] == expected
    assert words in verdict.advice[0].advice
    assert not verdict.accepted
    assert verdict.fittable == ("no_face" not in expected)


def test_a_stated_height_or_a_seat_excuses_the_pose(observe):
    resting = observe(alone(smile=1, arms_down=0.7))
    assert [each.code for each in judge(resting, FitOptions(height_m=1.7)).advice] == [
        "not_neutral"
    ]
    assert check_arms(segment(*photograph(Person(turns=SEATED | arms(80))))) is None


def test_a_full_skirts_hem_is_not_taken_for_a_hand():
    wearer = Wearer(Outfit(skirt=True, hem_y=0.42, flare=1), 1.55)
    silhouette = segment(*photograph(wearer))
    assert check_arms(silhouette) is None and not is_seated(silhouette)
    assert all(abs(arm.droop_degrees) < 15 for arm in find_arms(silhouette))


def test_the_mark_is_the_calibrations_and_never_assumed(observe):
    good = observe(Scene())
    depth, sensor = photograph(Person(x=0.6, distance_m=2.8))
    learnt = with_mark(sensor, [depth])

    def judged(depth, sensor):
        calibration = replace(good.calibration, depth=sensor)
        return judge(replace(good, calibration=calibration, silhouette=segment(depth, sensor)))

    assert judged(depth, sensor).accepted and judged(depth, learnt).accepted
    [advice] = judged(photograph(Person(x=0.6, distance_m=1.9))[0], learnt).advice
    assert "step back" in advice.advice


def test_every_code_has_a_case():
    by_the_daemon = {"shutter_late"}
    assert {code for _, expected, _ in BAD for code in expected} == set(
        get_args(Code)
    ) - by_the_daemon


def test_a_blink_between_the_shutters_is_caught_when_the_landmarks_miss_it(observe):
    opened, shut = observe(Scene()), observe(alone(blink=1)).views[1]
    corner = shut.full_size(np.zeros((1, 2)))
    assert np.allclose(shut.full_size(np.ones((1, 2))) - corner, 1)  # crops are not reduced
    wide_open = opened.views[1].full_size(opened.views[1].face.landmarks) - corner
    fooled = replace(shut, face=replace(shut.face, landmarks=wide_open))
    assert codes(replace(opened, views=(opened.views[0], fooled))) == ["eyes_closed"]


def test_a_fringe_over_one_eye_is_not_a_blink(observe):
    observations = observe(Scene())
    for face in observations.faces:
        x, y = face.landmarks[marks.LEFT_EYE].mean(axis=0).astype(int)
        face.crop.pixels[y - 40 : y + 15, x - 35 : x + 35] = (70, 50, 35)
    assert codes(observations) == []


def test_one_shut_eye_is_refused(observe):
    observations = observe(Scene())
    for face in observations.faces:
        lids = face.landmarks[marks.LEFT_EYE]
        x, y = lids.mean(axis=0).astype(int)
        face.crop.pixels[y - 15 : y + 15, x - 35 : x + 35] = face.crop.pixels[y + 35, x]
        face.landmarks[marks.LEFT_EYE, 1] = y + 0.3 * (lids[:, 1] - y)
    assert codes(observations) == ["eyes_closed"]


def test_depth_is_not_needed_but_must_show_the_guest_if_it_is_there(observe):
    unseen = replace(observe(Scene()), silhouette=None)
    assert codes(unseen) == ["off_mark"]
    assert codes(replace(unseen, has_depth=False)) == []


@pytest.mark.parametrize(
    ("turns", "accepted"),
    [
        (arms(25, 15), True),
        (arms(-15), True),
        (arms(-45), False),
        (arms(0, 55), False),
        ({"LeftArm": (0, 0, -85)}, False),
        ({"LeftForeArm": (0, 0, 100), "RightForeArm": (0, 0, -100)}, False),
    ],
)
def test_arms_must_be_roughly_out_to_the_sides(turns, accepted):
    assert (check_arms(segment(*photograph(Person(turns=turns)))) is None) == accepted


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        *((f"s0{number}", []) for number in range(1, 10)),
        ("blink", ["eyes_closed"]),
        ("turned", ["head_turned"]),
        ("arms-down", ["not_t_pose"]),
        ("empty", ["no_face"]),
    ],
)
def test_the_rendered_cases(shared, booth_fitter, case, expected):
    snapshot = read(booth_fitter, shared / "data/booth" / case)
    assert codes(booth_fitter.observe(snapshot)) == expected


@pytest.mark.parametrize(
    ("case", "change", "expected"),
    [
        ("neutral", lambda pixels: pixels, []),
        ("smile", lambda pixels: pixels, ["not_neutral"]),
        ("tongue", lambda pixels: pixels, ["not_neutral"]),
        ("neutral", lambda pixels: cv2.convertScaleAbs(pixels, alpha=0.65), []),
        ("neutral", lambda pixels: cv2.convertScaleAbs(pixels, alpha=0.3), ["bad_exposure"]),
        ("neutral", lambda pixels: cv2.convertScaleAbs(pixels, alpha=2.6), ["bad_exposure"]),
        ("neutral", lambda pixels: cv2.blur(pixels, (27, 1)), ["blurred"]),
    ],
)
def test_real_photographs_with_one_of_them_altered(shared, faces_fitter, case, change, expected):
    photos = dict(read(faces_fitter, shared / "data/real/faces" / case).photos)
    photos["left"] = Photo.parse(encode_jpeg(change(photos["left"].decode()), 95), "left")
    assert codes(faces_fitter.observe(Snapshot(photos))) == expected
