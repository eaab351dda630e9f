"""A skirt's spring bones, in @pixiv/three-vrm."""

import numpy as np
from scipy.spatial.transform import Rotation

from drivers.simulated.clothes import Outfit
from fitting.export.glb import export_glb
from tests.fitting.export.test_three_vrm import Stage, page
from tests.support.clothes import Wearer

__all__ = ["page"]


def test_a_hem_rests_where_it_was_made_and_follows_a_stride_late(page):
    model = Wearer(Outfit(skirt=True, hem_y=0.5, flare=0.4)).model
    stage, bones, tip = Stage(page, model, export_glb(model)), model.bones, "SkirtLeftFront2"

    def lag_m(pose):
        stage.perform(pose)
        places = np.array(stage.call("settle", {"names": [tip], "steps": 150}))[:, 0]
        carried = bones.transforms(pose)[bones.names.index(tip)] @ [*bones.joint(tip), 1]
        return np.linalg.norm(places - carried, axis=1)

    assert lag_m({}).max() < 0.005
    stride = lag_m({"LeftUpLeg": Rotation.from_euler("x", 15, degrees=True)})
    assert stride[0] > 0.03
    assert stride[-1] < 0.01
