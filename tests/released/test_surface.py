"""No released command, option, driver setting or Python name may go, or demand more."""

import pytest

from boothkit.errors import BoothError
from tests.released.files import RELEASE, missing, printed
from tests.released.surface import breaches, facts

CALIBRATE_KEYS = """
    verdict rms_px baseline_mm error_mm scale_bias_percent distance_m cameras poses dropped
    one_camera unused notes calibration report
"""


def test_everything_that_was_released_is_still_offered():
    released = set((RELEASE / "surface.txt").read_text().splitlines())
    assert breaches(released, set(facts())) == []


@pytest.mark.parametrize(
    ("today", "expected"),
    [
        ({"fit", "fit: --out"}, []),
        ({"fit", "fit: --out", "fit: --rig", "share", "share: argument 1 (required)"}, []),
        ({"fit"}, ["fit: --out"]),
        ({"fit", "fit: --out", "fit: --rig (required)"}, ["fit: --rig (required)"]),
    ],
)
def test_a_loss_or_a_new_demand_is_a_breach(today, expected):
    assert breaches({"fit", "fit: --out", "fit: --out (required)"}, today) == expected


def test_errors_have_a_cause_and_a_remedy():
    error = BoothError("It broke.", "Mend it.")
    assert (error.cause, error.remedy) == ("It broke.", "Mend it.")


def test_a_booth_that_is_down_is_reported_in_the_same_keys(tmp_path):
    status = printed("status", "--data-dir", tmp_path, expect=1)
    assert not missing(status, "version ready problems.source problems.cause problems.remedy")


def test_calibrate_keeps_its_json_keys(shared, tmp_path):
    folder = shared / "data/real/faces/calibration"
    result = printed("calibrate", "--from", folder, "--square-mm", 10, "--out", tmp_path / "c.json")
    assert not missing(result, CALIBRATE_KEYS)
    for camera in result["cameras"].values():
        assert not missing(camera, "focal_px focal_doubt_percent rms_px coverage poses")
