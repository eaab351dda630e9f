from dataclasses import replace

import cv2
import numpy as np
import pytest

from boothkit.photos import Photo
from fitting.checks.face import check_brows
from fitting.checks.portrait import PX_PER_MM, Portrait
from fitting.render.view import orbit
from fitting.rig.anatomy import load_anatomy
from fitting.vision import landmarks as marks
from fitting.vision.view import look
from tests.support.heads import sitter_meshes
from tools.portraits import portrait


def portrait_of(networks, photo):
    return Portrait.of(look(networks, photo, orbit(np.zeros(3), 1, photo.size)).face)


@pytest.mark.parametrize("exposure", [1, 0.35])
def test_a_scowl_takes_both_low_brows_and_a_furrow(networks, exposure):
    calm = portrait_of(networks, portrait(sitter_meshes(), load_anatomy().eye_level, 0).photo)
    eyes = calm.landmarks[[133, 362]].mean(axis=0)

    def face(brows_mm, furrow):
        landmarks, light = calm.landmarks.copy(), np.full(calm.pixels.shape, float(exposure))
        landmarks[np.r_[marks.RIGHT_BROW, marks.LEFT_BROW], 1] = eyes[1] - brows_mm * PX_PER_MM
        ends = (eyes + np.array([[4, -10], [4, -25]]) * PX_PER_MM).astype(int).tolist()
        cv2.line(light, *ends, [exposure * (1 - furrow)] * 3, 3)
        return [replace(calm, pixels=np.uint8(calm.pixels * light), landmarks=landmarks)]

    assert check_brows(face(14, 0.35)).code == "not_neutral"
    assert check_brows(face(14, 0)) is None
    assert check_brows(face(20, 0.35)) is None


def test_of_all_the_real_faces_only_the_scowl_is_refused(shared, networks):
    real = shared / "data/real"
    takes = [take for take in (real / "webcam").iterdir() if take.name != "calibration"]
    paths = [min(take.glob("*.jpg")) for take in takes] + list(real.glob("portraits/*/front.jpg"))
    assert len(paths) == 21
    refused = [path for path in paths if check_brows([portrait_of(networks, Photo.read(path))])]
    assert [path.parent.name for path in refused] == ["scowl"]
