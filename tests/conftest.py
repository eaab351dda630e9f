import json
import os
from pathlib import Path

import pytest

from boothkit.models import USUAL_VOICE, piper_model
from tests.support.cli import capturectl
from tests.support.processes import no_orphans

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="module", autouse=True)
def leaves_nothing_running():
    with no_orphans():
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of test data and scoring tools that sits beside the checkout."""
    if not (SHARED / "data").is_dir():
        reason = "the test data is not beside the checkout, in ../shared"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    return SHARED


@pytest.fixture(scope="session")
def steady_voice(tmp_path_factory):
    """The usual natural voice, saying a phrase the same way each time.

    As published it draws random noise, and Whisper mishears about one take in ten.
    """
    model = piper_model(USUAL_VOICE)
    weights, settings = (model.fetch() / name for name in model.files)
    voice = tmp_path_factory.mktemp("voice") / weights.name
    voice.symlink_to(weights)
    config = json.loads(settings.read_text("utf-8"))
    config["inference"] |= {"noise_scale": 0, "noise_w": 0}
    voice.with_name(settings.name).write_text(json.dumps(config))
    return str(voice)


@pytest.fixture(scope="session")
def booth_calibration(shared, tmp_path_factory):
    """The calibration file of the rendered booth."""
    return _calibrated(shared / "data/booth", 38, tmp_path_factory)


@pytest.fixture(scope="session")
def faces_calibration(shared, tmp_path_factory):
    """The calibration file of the real side-by-side cameras."""
    return _calibrated(shared / "data/real/faces", 10, tmp_path_factory)


@pytest.fixture(scope="session")
def webcam_calibration(shared, tmp_path_factory):
    """The calibration file of the real stereo webcam."""
    return _calibrated(shared / "data/real/webcam", 20, tmp_path_factory, corners="9x7")


def _calibrated(folder, square_mm, tmp_path_factory, corners="9x6"):
    out = tmp_path_factory.mktemp(folder.name) / "calibration.json"
    board = ("--board", corners, "--square-mm", square_mm)
    capturectl("calibrate", "--from", folder / "calibration", *board, "--out", out)
    return out
