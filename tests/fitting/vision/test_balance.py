import numpy as np
import pytest

from boothkit.photos import Photo
from fitting.render.view import orbit
from fitting.vision.balance import balanced, cast_gain, matching_gain
from fitting.vision.view import look


@pytest.mark.parametrize("person", ["081", "044", "137"])
def test_a_cast_is_undone_and_a_white_light_is_left_alone(shared, networks, person):
    photo = Photo.read(shared / f"data/real/portraits/{person}/front.jpg")
    face = look(networks, photo, orbit(np.zeros(3), 1, photo.size)).face
    assert cast_gain(face.crop.pixels, face.landmarks) == pytest.approx(1, abs=0.01)
    for cast in np.array([(1.1, 0.97, 0.76), (0.85, 1, 1.15)]):
        left = cast * cast_gain(balanced(face.crop.pixels, cast), face.landmarks)
        assert np.ptp(left) < np.ptp(cast) / 2


def test_a_camera_that_sees_no_face_is_matched_by_its_board():
    whites, gains = [np.array([200.0, 180, 150]), None], np.array([[1.1, 1.2, 1.4], [2, 2, 2]])
    assert matching_gain(np.full(3, 100.0), whites, gains) == pytest.approx([2.2, 2.16, 2.1])
