from dataclasses import replace

import numpy as np
import pytest

from fitting.figure.neck import join
from fitting.geometry.mesh import face_normals
from fitting.options import FitOptions
from fitting.parts.painted import painted_appearance
from fitting.render.mesh import Mesh
from fitting.rig.template import load_rig
from fitting.shape.body.body import preset_body
from fitting.shape.head.head import Head


def head_of(scale):
    rig = load_rig()
    points = rig.points[rig.head_points]
    return Head((points - points.mean(axis=0)) * scale + [0.004, 1.5, 0.02], 0.012)


@pytest.mark.parametrize(
    ("scale", "height_m", "build"), [(1, 1.72, 0.4), (1.1, 1.5, 0), (0.92, 2.0, 1), (1, 1.2, 0.5)]
)
def test_the_head_is_only_moved_and_the_neck_does_not_fold(scale, height_m, build):
    rig, head = load_rig(), head_of(scale)
    body = preset_body(FitOptions(height_m=height_m, build=build))
    points = join(body, head, painted_appearance()).points

    skin = rig.parts["head"]
    assert points[skin.points, 1].max() == pytest.approx(height_m, abs=1e-5)
    assert points[rig.parts["feet"].points, 1].min() == pytest.approx(0, abs=1e-6)
    rigid = (rig.regions["face"] > 0.01) | (rig.points[:, 1] > 1.5)
    moved = (points[rig.head_points] - head.points)[rigid[rig.head_points]]
    assert np.ptp(moved, axis=0).max() < 1e-5
    assert np.allclose(points[rig.mirror] * [-1, 1, 1], points, atol=1e-3)
    turned = face_normals(points, skin.triangles) * face_normals(rig.points, skin.triangles)
    assert (turned.sum(axis=1) > 0).all()


def test_loose_hair_moves_with_the_head_and_counts_towards_the_height():
    bare = head_of(1)
    bun = bare.points[bare.points[:, 1].argmax()] + [[0, 0.06, 0], [0.02, 0, 0], [-0.02, 0, 0]]
    worn = replace(painted_appearance(), attachments={"Hair": Mesh(bun, np.array([[0, 1, 2]]))})
    figure = join(preset_body(FitOptions(height_m=1.7)), bare, worn)
    assert figure.appearance.attachments["Hair"].positions[:, 1].max() == pytest.approx(1.7)
    assert figure.points[:, 1].max() == pytest.approx(1.64, abs=1e-5)
