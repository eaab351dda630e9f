from dataclasses import replace

import numpy as np
import pytest

from boothkit.errors import InputError
from boothkit.photos import decode_depth
from calibration.model import DepthSensor
from fitting.vision.depth.segmentation import segment
from tests.support.depth_maps import Box, Person, arms, photograph


@pytest.fixture(scope="module")
def shot():
    return photograph(Person(1.75, x=0.1))


def test_a_guest_is_found_with_their_height_and_place(shot):
    silhouette = segment(*shot)
    assert silhouette.people == 1
    assert silhouette.height_m == pytest.approx(1.75, abs=0.012)
    assert silhouette.offset_m == pytest.approx(0.1, abs=0.02)
    assert silhouette.distance_m == pytest.approx(1.8, abs=0.05)


def test_flying_pixels_are_not_points_of_the_person(shot):
    assert segment(*shot).points[:, 2].min() > -2.05


def test_with_no_floor_in_view_the_feet_stand_in_for_it():
    depth, sensor = photograph(Person(1.75, distance_m=2.2), tilt=(0, 0))
    assert segment(depth, replace(sensor, floor=None)).height_m == pytest.approx(1.75, abs=0.025)


@pytest.mark.parametrize("unknown", [("background",), ("floor", "background")])
def test_the_room_is_told_from_the_guest_without_a_full_calibration(shot, unknown):
    depth, sensor = shot
    silhouette = segment(depth, replace(sensor, **dict.fromkeys(unknown)))
    assert silhouette.people == 1
    assert silhouette.height_m == pytest.approx(segment(*shot).height_m, abs=0.005)


def test_nobody_is_found_in_an_empty_booth_or_a_dead_frame():
    depth, sensor = photograph()
    bare = replace(sensor, background=None, floor=None)
    for frame in (depth, np.zeros_like(depth), np.full_like(depth, 1500), depth * 0 + 65535):
        assert segment(frame, sensor) is None
        assert segment(frame, bare) is None


def test_dark_hair_and_a_dark_belt_give_no_reading_but_are_the_guests(shot):
    depth, sensor = shot
    whole, depth = segment(*shot), depth.copy()
    top = whole.mask.any(axis=1).argmax()
    for rows in (slice(top, top + 9), slice(205, 213)):
        depth[rows][whole.coverage[rows] > 0.1] = 0
    silhouette = segment(depth, sensor)
    assert silhouette.people == 1
    assert silhouette.height_m == pytest.approx(whole.height_m, abs=0.006)
    assert silhouette.mask.sum() == pytest.approx(whole.mask.sum(), rel=0.01)


def test_a_sliver_of_the_crown_above_the_picture_is_inferred(shot):
    depth, sensor = shot
    whole = segment(*shot)
    cut = whole.mask.any(axis=1).argmax() + 2
    cropped = replace(sensor, cy=sensor.cy - cut, background=sensor.background[cut:])
    assert segment(depth[cut:], cropped).height_m == pytest.approx(whole.height_m, abs=0.005)


def test_someone_behind_the_guests_arm_is_counted_and_left_out(shot):
    behind = Person(1.9, turns=arms(75), x=0.8, distance_m=2.6)
    silhouette = segment(*photograph(Person(1.75, x=0.1), behind))
    assert silhouette.people == 2
    assert silhouette.mask.sum() == pytest.approx(segment(*shot).mask.sum(), rel=0.03)


def test_two_people_shoulder_to_shoulder_are_two_and_a_heavy_one_is_one():
    pair = Person(x=-0.25, turns=arms(80)), Person(1.6, x=0.25, turns=arms(80))
    assert segment(*photograph(*pair)).people == 2
    assert segment(*photograph(Person(1.9, 1, turns=arms(70)))).people == 1


def test_a_bag_on_the_floor_is_not_a_person(shot):
    depth = shot[0].copy()
    depth[330:390, 80:150] = 2000
    assert segment(depth, shot[1]).people == 1


@pytest.mark.parametrize("known_room", [True, False])
def test_furniture_that_was_carried_in_is_neither_the_guest_nor_company(shot, known_room):
    cupboard, lectern = Box((-1.9, 0, -2.9), (-1, 2, -2.4)), Box((1.1, 0, -2.4), (1.5, 1.2, -2))
    depth, sensor = photograph(Person(1.75, x=0.1), cupboard, lectern)
    silhouette = segment(depth, sensor if known_room else replace(sensor, background=None))
    assert (silhouette.people, silhouette.cluttered) == (1, False)
    assert silhouette.height_m == pytest.approx(segment(*shot).height_m, abs=0.005)


def test_furniture_that_touches_the_guest_is_clutter():
    silhouette = segment(
        *photograph(Person(turns=arms(80)), Box((0.25, 0, -2.2), (0.9, 1.4, -1.85)))
    )
    assert (silhouette.people, silhouette.cluttered) == (1, True)


@pytest.mark.parametrize("other", [Person(1.1), Person(turns={"Hips": (0, 90, 0)})])
def test_a_child_or_someone_side_on_is_company(other):
    other = replace(other, x=-1.1, distance_m=2.5, turns=other.turns | arms(80))
    assert segment(*photograph(Person(), other)).people == 2


@pytest.mark.parametrize("zoom", [1, 2])
def test_a_real_furnished_room_holds_one_person(shared, zoom):
    depth = decode_depth((shared / "data/real/depth/furniture.png").read_bytes(), "")
    sensor = DepthSensor(*zoom * np.array([285.71, 285.71, 160, 120]))
    silhouette = segment(depth.repeat(zoom, 0).repeat(zoom, 1), sensor)
    assert (silhouette.people, silhouette.cluttered) == (1, False)
    assert silhouette.distance_m == pytest.approx(2.96, abs=0.05)


def test_a_depth_map_of_another_size_is_refused(shot):
    with pytest.raises(InputError, match=r"512x212 px.*512x424"):
        segment(shot[0][::2], shot[1])
