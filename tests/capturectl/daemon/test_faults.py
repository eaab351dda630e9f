"""Faults on the real daemon: it stays up, says what is wrong, answers, and recovers."""

import json
import os
import signal
import time
from pathlib import Path

import pytest

from boothkit.errors import BoothError
from capturectl.store import Store
from drivers.simulated.scene import Scene
from drivers.simulated.studio import write_snapshot
from tests.support.daemon import REDUCTION, simulated_daemon
from tests.support.processes import is_gone
from tests.support.waiting import PATIENCE_S

PEDAL_REST_S = 2
# Loaded into every process of the daemon. On opening the photographs of a take that is named in
# the traps folder, the fit worker runs that file, and so fails as a decoder might.
TRAP = """
import os, pathlib, sys

def trap(event, arguments):
    if event == "open" and str(arguments[0]).endswith("snapshot/top.jpg"):
        path = pathlib.Path(__file__).with_name(str(arguments[0]).split("/")[-3])
        if path.exists():
            exec(path.read_text())

sys.addaudithook(trap)
"""


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    folder = tmp_path_factory.mktemp("booth")
    (folder / "traps").mkdir()
    (folder / "traps/sitecustomize.py").write_text(TRAP)
    write_snapshot(Scene(), folder / "scene", REDUCTION)  # so that no deadline covers rendering
    tables = {"cameras": {"top": {"timeout_s": 3}}, "capture": {"pedal_rest_s": PEDAL_REST_S}}
    path = os.pathsep.join(filter(None, [str(folder / "traps"), os.environ.get("PYTHONPATH")]))
    with simulated_daemon(folder, tables, env={"PYTHONPATH": path}) as daemon:
        yield daemon


@pytest.fixture
def booth(running):
    running.until_ready()
    yield running
    for name in ("top", "bottom", "depth", "pedal"):
        running.stage.clear(name)


def device(state, name):
    return next(each for each in state["devices"] if each["name"] == name)


def test_a_hung_camera_is_killed_at_its_deadline(booth):
    before = booth.status()
    booth.stage.inject("top", "hang")
    assert "Camera 'top' did not answer within 4 s" in booth.cli("snap", "--wait", expect=1).stderr
    booth.stage.clear("top")
    after = booth.until_ready()
    assert device(after, "top")["pid"] != device(before, "top")["pid"]
    assert device(after, "bottom") == device(before, "bottom")
    assert not Path(f"/proc/{device(before, 'top')['pid']}").exists()
    assert booth.snap()["state"] == "published"


@pytest.mark.parametrize(("fault", "said"), [("busy", "is busy"), ("truncated", "a truncated")])
def test_a_failed_shot_is_explained_and_stores_nothing(booth, fault, said):
    counts = booth.until_idle()["store"]["counts"]
    booth.stage.inject("bottom", fault)
    with pytest.raises(BoothError, match=f"Camera 'bottom': .*{said}") as raised:
        booth.snap()
    assert raised.value.remedy
    booth.stage.clear("bottom")
    state = booth.until_ready()
    assert state["store"]["counts"] == counts and said in state["last_failure"]["cause"]
    assert booth.snap()["state"] == "published"
    assert booth.status()["last_failure"] is None


def test_devices_that_go_while_idle_are_named_and_come_back(booth):
    faults = {"top": "unplugged", "depth": "frozen", "pedal": "unplugged"}
    for name, fault in faults.items():
        booth.stage.inject(name, fault)
    booth.until(lambda state: {each["source"] for each in state["problems"]} == set(faults))
    problems = json.loads(booth.cli("status", "--json", expect=1).stdout)["problems"]
    assert all(problem["remedy"] for problem in problems)
    refusal = booth.cli("snap", expect=1).stderr
    assert "Camera 'top'" in refusal and "The depth sensor" in refusal and "frozen" in refusal

    attempts = set()
    booth.until(
        lambda state: attempts.add(device(state, "top")["pid"]) or len(attempts - {None}) > 2
    )
    assert booth.log.count("<4>Camera 'top': The simulated device is unplugged.") == 1

    for name in faults:
        booth.stage.clear(name)
    booth.cli("status", "--wait", PATIENCE_S)
    assert booth.snap()["state"] == "published"


def test_a_device_whose_process_dies_is_restarted(booth):
    before = device(booth.status(), "depth")
    os.kill(before["pid"], signal.SIGKILL)
    booth.until(
        lambda state: state["ready"] and device(state, "depth")["faults"] > before["faults"]
    )
    assert "The depth sensor crashed (Killed)." in booth.log


def test_a_mashed_pedal_takes_one_shot(booth):
    before = booth.status()["counters"]
    for _ in range(12):
        booth.stage.press()
        time.sleep(0.1)
    booth.until(lambda state: state["counters"]["shots"] > before["shots"])
    after = booth.until_idle()["counters"]
    assert after["shots"] == before["shots"] + 1
    assert after["presses_ignored"] > before["presses_ignored"]

    time.sleep(PEDAL_REST_S)
    booth.stage.press()
    booth.until(lambda state: state["counters"]["shots"] == before["shots"] + 2)


def test_a_crashed_fit_is_run_again_and_published_once(booth, fitter_paused):
    with fitter_paused(booth) as worker:
        take_id = booth.request("snap")["id"]
        booth.until(lambda state: state["fitter"]["take"] == take_id)
        worker.kill()
    take = booth.request("wait", id=take_id)
    assert (take["state"], take["revision"]) == ("published", 1)


def test_a_fit_that_runs_out_of_memory_is_run_again_by_a_new_worker(booth, fitter_paused):
    with fitter_paused(booth) as worker:
        take_id = booth.request("snap")["id"]
        (booth.folder / "traps" / take_id).write_text("path.unlink(); raise MemoryError")
    take = booth.request("wait", id=take_id)
    assert (take["state"], take["revision"]) == ("published", 1)
    assert is_gone(worker) and "ran out of memory" in booth.log


def test_a_snapshot_that_always_crashes_the_fit_is_set_aside(booth, fitter_paused):
    with fitter_paused(booth):
        poisoned, following = (booth.request("snap")["id"] for _ in range(2))
        (booth.folder / "traps" / poisoned).write_text("os.kill(os.getpid(), 11)")
    take = booth.request("wait", id=poisoned)
    assert take["state"] == "failed" and "crashed (Segmentation fault)" in take["error"]
    assert booth.request("wait", id=following)["state"] == "published"
    with Store(booth.data_dir) as store:
        assert store.photos(poisoned) and store.log.live(poisoned) is None


def test_a_damaged_snapshot_fails_without_costing_the_worker(booth, fitter_paused):
    with fitter_paused(booth) as worker, Store(booth.data_dir) as store:
        take_id = booth.request("snap")["id"]
        (store.photos(take_id)[0] / "top.jpg").write_bytes(b"not a photograph")
    take = booth.request("wait", id=take_id)
    assert take["state"] == "failed" and f"top.jpg of take {take_id} is damaged" in take["error"]
    assert not is_gone(worker)
