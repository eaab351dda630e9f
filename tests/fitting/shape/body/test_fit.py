import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fitting.options import FitOptions
from fitting.rig.template import load_rig
from fitting.shape.body.baseline import measure_body
from fitting.shape.body.body import DEFAULT_HEIGHT_M, preset_body
from fitting.shape.body.fit import fit_body
from fitting.shape.body.mannequin import BONES, load_mannequin
from fitting.vision.depth.segmentation import segment
from tests.support.depth_maps import SEATED, Box, Person, Sensor, arms, legs, photograph

SHOTS = {
    "short and heavy": (Person(1.5, 0.95, 0.1, arms(15)), {}),
    "tall and slim, arms up and forward": (Person(1.98, 0.05, 0.9, arms(-15, 20)), {}),
    "a child of five": (Person(1.1, 0.2), {}),
    "a child of ten": (Person(1.35, turns=arms(15)), {}),
    "a coarse sensor, far off": (
        Person(distance_m=2.8),
        {"sensor": Sensor((320, 240), 285, 0.005)},
    ),
    "a wide lens, close": (Person(distance_m=1.3), {"sensor": Sensor((512, 512), 200)}),
    "a noisy stereo sensor": (Person(), {"sensor": Sensor((848, 480), 425, 0.015, 0.05)}),
    "a fine, narrow one": (
        Person(distance_m=2.7),
        {"sensor": Sensor((960, 720), 900, 0.008, 0.055)},
    ),
    "feet wide apart": (Person(turns=legs(16)), {}),
    "thighs touching": (Person(build=0.7, turns=legs(-4)), {}),
    "turned and to one side": (Person(turns={"Hips": (0, 20, 0)}, x=0.3), {}),
    "tilted sensor": (Person(turns=arms(35)), {"tilt": (8, -4), "sensor_height_m": 1.3}),
    "feet cut off": (Person(1.7, distance_m=1.45), {}),
    "head cut off": (Person(2.15, shape_axis=1), {}),
    "arms hanging": (Person(turns=arms(80)), {}),
}


@pytest.fixture(scope="module")
def silhouette():
    return segment(*photograph(Person(1.68, 0.6, 0.2, arms(12))))


def assert_t_pose(body):
    rig, points = load_rig(), body.points

    def joint(name):
        return points[rig.skeleton.joint(name)]

    assert points[rig.parts["feet"].points, 1].min() == pytest.approx(0, abs=1e-6)
    assert points[rig.parts["head"].points, 1].max() == pytest.approx(body.height_m, abs=1e-5)
    assert np.allclose(points[rig.mirror] * [-1, 1, 1], points, atol=1e-4)
    for name in ("LeftForeArm", "LeftHand", "LeftHandMiddle4"):
        assert np.allclose(joint(name)[1:], joint("LeftArm")[1:], atol=5e-4)
    assert joint("LeftToeBase")[0] == pytest.approx(joint("LeftFoot")[0], abs=5e-4)


@pytest.mark.parametrize("name", SHOTS)
def test_the_body_is_recovered_however_the_guest_stands(name):
    person, sensor = SHOTS[name]
    body = fit_body(segment(*photograph(person, **sensor)), FitOptions())
    assert_t_pose(body)
    assert body.height_m == pytest.approx(person.height_m, abs=0.015)
    assert body.shape_axis == pytest.approx(person.shape_axis, abs=0.15)
    assert body.measurements() == pytest.approx(person.body.measurements(), abs=0.025)


@pytest.mark.parametrize("method", [fit_body, measure_body])
def test_a_seated_guest_gets_a_typical_body_and_never_a_childs(method):
    chair = Box((-0.4, 0, -2.25), (0.4, 0.95, -2.05))
    spread, resting = (
        segment(*photograph(Person(1.85, turns=SEATED | arms(droop)), chair)) for droop in (0, 80)
    )
    assert spread.people == resting.people == 1
    assert method(spread, FitOptions()).source == "preset"
    assert method(spread, FitOptions()).height_m == pytest.approx(1.85, abs=0.05)
    assert method(resting, FitOptions()).height_m == DEFAULT_HEIGHT_M
    assert method(resting, FitOptions(height_m=1.6)).height_m == 1.6


def test_a_child_is_not_a_small_adult():
    """A five-year-old is about six heads tall, an adult seven and a half, with longer legs."""
    rig = load_rig()

    def heads_and_legs(height_m):
        body = preset_body(FitOptions(height_m=height_m))
        chin = body.points[rig.regions["face"] > 0.5, 1].min()
        return height_m / (height_m - chin), body.measurements()["leg_length_m"] / height_m

    (child_heads, child_legs), (adult_heads, adult_legs) = map(heads_and_legs, (1.1, 1.75))
    assert 5.3 < child_heads < 6.6 and 7 < adult_heads < 8.3
    assert 0.45 < child_legs < adult_legs


def test_the_baseline_follows_height_and_girth():
    slim, heavy = (
        measure_body(segment(*photograph(Person(1.8, build))), FitOptions()) for build in (0.1, 0.8)
    )
    assert_t_pose(heavy)
    assert heavy.height_m == pytest.approx(1.8, abs=0.014)
    assert heavy.measurements()["waist_width_m"] > slim.measurements()["waist_width_m"] + 0.06


@pytest.mark.parametrize("method", [fit_body, measure_body, lambda _, chosen: preset_body(chosen)])
def test_the_operator_has_the_last_word(method, silhouette):
    def made(**chosen):
        body = method(silhouette, FitOptions(**chosen))
        assert_t_pose(body)
        assert {name: getattr(body, name) for name in chosen} == chosen
        return body.measurements()

    assert made(height_m=2.3)["leg_length_m"] > made(height_m=1.2)["leg_length_m"] + 0.5
    assert made(build=1)["waist_width_m"] > made(build=0)["waist_width_m"] + 0.1
    assert made(shape_axis=1)["shoulder_width_m"] > made(shape_axis=0)["shoulder_width_m"] + 0.02


def test_a_small_adjustment_makes_a_small_change(silhouette):
    body = fit_body(silhouette, FitOptions())
    nudged = FitOptions(height_m=body.height_m + 0.001, build=body.build + 0.005)
    assert abs(fit_body(silhouette, nudged).points - body.points).max() < 0.003


def test_the_record_is_plain_numbers(silhouette):
    record = json.loads(json.dumps(fit_body(silhouette, FitOptions()).as_json()))
    assert record.pop("source") == "fitted"
    assert record["build"] == pytest.approx(0.6, abs=0.08)
    assert all(0 < value < 1 for value in record.values())


def test_the_mannequins_derivatives_match_its_motion():
    model, random = load_mannequin(), np.random.default_rng(0)
    count = model.targets.shape[2]
    weights, turns = random.normal(0, 0.1, count), random.normal(0, 0.3, (len(BONES), 3))
    step = random.normal(0, 0.002, count + turns.size + 3)
    turned = Rotation.from_rotvec(step[count:-3].reshape(-1, 3)) * Rotation.from_rotvec(turns)
    before = model.pose(weights, turns, np.zeros(3))
    after = model.pose(weights + step[:count], turned.as_rotvec(), step[-3:])
    points, normals = np.arange(len(model.rest)), before.normals()
    moved = ((after.points - before.points) * normals).sum(axis=1)
    assert abs(before.derivatives(points, normals) @ step - moved).mean() < 0.03 * abs(moved).mean()
