import json
import subprocess
from pathlib import Path

import pytest

from calibration.file import load_calibration, previous_path
from drivers.simulated.booth import simulated_config
from drivers.simulated.scene import CALIBRATION_SCENES
from drivers.simulated.stage import Stage
from tests.support.boards import write_calibration_folder
from tests.support.cli import COMMAND, capturectl
from tests.support.daemon import simulated_daemon, write_toml

BASELINE_MM = pytest.approx(250.05, abs=0.2)


def test_a_folder_is_calibrated_and_a_bad_one_then_replaces_nothing(tmp_path):
    good = write_calibration_folder(tmp_path / "good")
    out = tmp_path / "new folder/booth.json"
    board = ("--board", "9x6", "--square-mm", 38)
    run = capturectl("calibrate", "--from", good, *board, "--out", out, "--json")
    result = json.loads(run.stdout)
    assert (result["baseline_mm"], result["verdict"]) == (BASELINE_MM, "excellent")
    assert result["rms_px"] == pytest.approx(load_calibration(out).rms_px, abs=1e-4)
    assert "<svg" in Path(result["report"]).read_text()
    assert "8 of 8" in run.stderr

    before = {path: path.read_bytes() for path in out.parent.iterdir()}
    few = write_calibration_folder(tmp_path / "few", poses=(1, 2, 3))
    assert "Too few poses" in capturectl("calibrate", "--from", few, "--out", out, expect=2).stderr
    assert {path: path.read_bytes() for path in out.parent.iterdir()} == before

    mismeasured = capturectl("calibrate", "--from", good, "--square-mm", 35, "--out", out)
    assert "measure the squares again" in mismeasured.stdout
    assert previous_path(out).read_bytes() == before[out]


def test_the_board_is_printed(tmp_path):
    assert "A3" in capturectl("calibrate", "--print-board", tmp_path / "board.pdf").stdout
    assert (tmp_path / "board.pdf").read_bytes().startswith(b"%PDF")


def test_with_neither_photos_nor_devices_it_says_what_to_give(tmp_path):
    config = write_toml(tmp_path / "booth.toml", {"data_dir": "data"})
    assert "--from" in capturectl("calibrate", "--config", config, expect=2).stderr


def test_without_a_daemon_it_opens_the_devices_and_follows_the_keyboard(tmp_path):
    tables = simulated_config(tmp_path / "stage", reduction=4) | {"data_dir": "data"}
    config = write_toml(tmp_path / "booth.toml", tables)
    Stage(tmp_path / "stage").play(CALIBRATION_SCENES)
    keys = "\n\ndone\n" + "\n" * 5 + "done\n"
    run = capturectl("calibrate", "--config", config, "--json", input=keys, timeout=120)
    assert "Too few poses" in run.stderr
    assert json.loads(run.stdout)["baseline_mm"] == BASELINE_MM
    calibration = load_calibration(tmp_path / "data/calibration.json")
    assert calibration.depth.floor.sensor_height_m == pytest.approx(1.03, abs=0.003)
    assert calibration.backdrops["top"].has_marks


def test_a_running_daemon_lends_its_devices_and_takes_the_result_without_a_restart(tmp_path):
    tables = {"capture": {"pedal_rest_s": 0}, "triggers": {"pedal": {"debounce_ms": 0}}}
    with simulated_daemon(tmp_path, tables) as booth:
        before = (tmp_path / "calibration.json").read_bytes()
        booth.stage.play(CALIBRATION_SCENES)
        command = [*COMMAND, "calibrate", "--data-dir", booth.data_dir, "--json"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, **pipes) as operator:
            try:
                for line in operator.stderr:
                    if "Hold the board" in line or "Clear the booth" in line:
                        booth.stage.press()
                result = json.load(operator.stdout)
                assert operator.wait(60) == 0
            finally:
                operator.kill()
        assert (result["baseline_mm"], len(result["poses"])) == (BASELINE_MM, 12)
        state = booth.until(lambda state: state["phase"] == "idle")
        assert state["calibration"]["rms_px"] == pytest.approx(result["rms_px"], abs=1e-4)
        assert state["last_take"] is None
        assert previous_path(tmp_path / "calibration.json").read_bytes() == before
