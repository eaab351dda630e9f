"""Ears of the rig's own head, moved by known amounts and found again from their outline."""

import numpy as np
import pytest

from fitting.render.raster import rasterise
from fitting.render.view import orbit
from fitting.rig.anatomy import load_anatomy
from fitting.shape.head.ears import fit_ears
from fitting.vision.evidence import PosedView
from fitting.vision.matte import Matte
from fitting.vision.networks import Patch

SIDE = 512
ANATOMY = load_anatomy()
EARS = ANATOMY.regions["ears"] > 0.9


def outlined(points, covered=False):
    camera = orbit(ANATOMY.centre, 0.32, (SIDE, SIDE), distance_m=2)
    raster = rasterise(camera.project(points), None, ANATOMY.skin.triangles, camera.size)
    skin, whole = np.float32(raster.mask), np.ones((SIDE, SIDE), np.float32)
    layers = (whole, whole, 0 * skin, 0 * skin) if covered else (skin, 0 * skin, 0 * skin, skin)
    matte = Matte(Patch(np.full(2, (SIDE - 1) / 2), SIDE), *layers)
    return PosedView(np.zeros((SIDE, SIDE, 3), np.uint8), camera, matte, None)


@pytest.mark.parametrize(("out", "up"), [(0, 0), (0, -0.01), (0.005, 0.004), (-0.003, -0.006)])
def test_ears_go_to_where_they_are_seen(out, up):
    true = ANATOMY.points.copy()
    moves = np.sign(true) * [out, 0, 0] + [0, up, 0]
    true += ANATOMY.regions["ears"][:, None] * moves
    fitted = fit_ears(ANATOMY.points, outlined(true))
    assert fitted[EARS, 1].mean() == pytest.approx(true[EARS, 1].mean(), abs=0.002)
    assert fitted[EARS, 0].max() == pytest.approx(true[EARS, 0].max(), abs=0.002)
    features = ANATOMY.points[:, 2] > ANATOMY.eye_level[2] - 0.02
    assert np.array_equal(fitted[features], ANATOMY.points[features])


def test_covered_ears_are_tucked_in_at_their_usual_height():
    moved = fit_ears(ANATOMY.points, outlined(ANATOMY.points, covered=True)) - ANATOMY.points
    assert moved[ANATOMY.points[:, 0].argmax(), 0] < -0.005
    assert not moved[:, 1].any()
