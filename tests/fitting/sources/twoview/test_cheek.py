from dataclasses import replace

import cv2
import numpy as np
import pytest

from fitting.geometry.pose import Pose
from fitting.rig.anatomy import load_anatomy
from fitting.shape.head.modes import HeadFit
from fitting.shape.head.surface import pair_with_skin
from fitting.sources.twoview.cheek import match_cheek
from fitting.vision.view import Picture
from tests.support.heads import sitter, sitter_meshes
from tools.portraits import portrait

REACH_M = 0.01


def freckled(yaw, seed=0):
    skin = sitter_meshes()[0]
    noise = np.random.default_rng(seed).standard_normal(skin.material.texture.shape[:2])
    freckles = cv2.GaussianBlur(noise, (0, 0), 5)
    texture = np.uint8((150 + 12 * freckles / freckles.std()).clip(0, 255))
    skin = replace(skin, material=replace(skin.material, texture=cv2.merge([texture] * 3)))
    shot = portrait([skin], load_anatomy().eye_level, yaw)
    return Picture(shot.photo.decode(), shot.camera)


def misses_mm(cloud):
    truth = HeadFit(sitter(), Pose(np.eye(3), np.zeros(3)), np.zeros(0))
    return abs(pair_with_skin(truth, cloud).heights) * 1000


@pytest.mark.parametrize(("yaw", "swelling_m"), [(90, 0.004), (-90, -0.004)])
def test_the_true_cheek_is_found_from_one_that_is_too_full_or_hollow(yaw, swelling_m):
    anatomy = load_anatomy()
    guess = sitter() + swelling_m * (anatomy.smoothing @ anatomy.normals(sitter()))
    cloud = match_cheek(guess, freckled(0), freckled(yaw), REACH_M)
    assert len(cloud.points) > 300
    assert (np.sign(cloud.points[:, 0]) == np.sign(yaw)).all()
    assert np.median(misses_mm(cloud)) < 0.5


def test_skin_that_differs_or_is_featureless_gives_next_to_nothing():
    front, side = freckled(0), freckled(90)
    own = len(match_cheek(sitter(), front, side, REACH_M).points)
    assert len(match_cheek(sitter(), front, freckled(90, seed=1), REACH_M).points) < own / 8
    blank = replace(side, pixels=np.full_like(side.pixels, 150))
    assert len(match_cheek(sitter(), front, blank, REACH_M).points) == 0
