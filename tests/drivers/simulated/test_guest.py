"""The simulated guest is only of use if the real fit takes it for a person."""

import pytest

from drivers.simulated.booth import true_calibration
from drivers.simulated.scene import Guest, Scene
from drivers.simulated.studio import write_snapshot
from fitting.checks.verdict import judge
from fitting.sources.booth.fitter import Fitter
from fitting.vision.snapshot import Snapshot

REDUCTION = 4


@pytest.fixture(scope="module")
def fitter():
    return Fitter(true_calibration(REDUCTION))


def observe(fitter, scene, folder):
    write_snapshot(scene, folder, REDUCTION)
    return fitter.observe(Snapshot.read(folder, ["bottom", "top"]))


@pytest.mark.parametrize("guest", [Guest(height_m=1.5, skin=1), Guest(height_m=2, skin=0)])
def test_the_shortest_and_tallest_guests_are_accepted_and_measured(fitter, guest, tmp_path):
    observations = observe(fitter, Scene(guests=(guest,)), tmp_path)
    assert judge(observations).accepted
    assert observations.silhouette.height_m == pytest.approx(guest.height_m, abs=0.02)


@pytest.mark.parametrize(
    ("scene", "advice"),
    [
        (Scene(sway_mm=5), None),
        (Scene(sagged_deg=0.5), "Camera 'top' has moved"),
        (Scene(swapped=True), "are swapped"),
    ],
    ids=["sway", "sag", "swap"],
)
def test_a_real_take_tells_the_guest_from_the_cameras(fitter, scene, advice, tmp_path):
    given = judge(observe(fitter, scene, tmp_path)).advice
    assert [each.code for each in given] == (["calibration_drift"] if advice else [])
    assert all(advice in each.advice for each in given)
