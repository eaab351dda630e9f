"""A healthy booth, driven as its operator would."""

import json
import os
import signal
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import msgpack
import psutil
import pytest

from boothkit.errors import BoothError, InputError
from capturectl import control
from capturectl.store import Store
from drivers.simulated.scene import EMPTY_BOOTH, Guest, Scene
from tests.support.cli import COMMAND, capturectl
from tests.support.daemon import simulated_daemon
from tests.support.ports import free_ports
from tests.support.waiting import PATIENCE_S, wait_until

BLINKING = Scene(guests=(Guest(blink=1),))


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    folder = tmp_path_factory.mktemp("booth") / ("Café à l'étage, très très loin " * 5).strip()
    with simulated_daemon(folder, {"capture": {"pedal_rest_s": 0}}) as daemon:
        yield daemon


@pytest.fixture
def booth(running):
    running.stage.show(Scene())
    running.until_ready()
    return running


@pytest.fixture
def store(booth):
    with Store(booth.data_dir) as store:
        yield store


def test_status_describes_a_ready_booth_behind_a_long_path(booth):
    assert len(os.fsencode(booth.data_dir)) > 150
    text = booth.cli("status").stdout
    assert "The booth is ready." in text and "camera top" in text
    state = json.loads(booth.cli("status", "--json").stdout)
    pids = {each["pid"] for each in (*state["devices"], state["fitter"], state)}
    assert len(pids) == 6 and all(map(psutil.pid_exists, pids))


def test_only_loopback_and_the_owner_can_reach_it(booth):
    connections = psutil.Process(booth.process.pid).net_connections()
    listening = {tuple(each.laddr) for each in connections if each.status == "LISTEN"}
    assert {("127.0.0.1", booth.port), ("127.0.0.1", booth.port + 1)} <= listening
    assert listening <= {("127.0.0.1", booth.port + offset) for offset in range(3)}
    for path in (booth.data_dir, booth.data_dir / control.SOCKET_NAME):
        assert path.stat().st_mode & 0o077 == 0


def test_snap_waits_until_hosts_can_have_the_avatar(booth, store):
    result = booth.cli("snap", "--wait", "--json", "--name", "Zoë <b>", "--group", "red")
    take = json.loads(result.stdout)
    with booth.subscriber(groups=["red"]) as host:
        avatar = host.receive(timeout=PATIENCE_S)
    assert (avatar.id, avatar.name, take["state"]) == (take["id"], "Zoë <b>", "published")
    assert avatar.glb == Path(take["glb"]).read_bytes()
    assert take["metadata"]["height_m"] == pytest.approx(Guest().height_m, abs=0.03)
    assert take["skew_ms"] >= 0
    *spans, total = take["latency_s"].values()
    assert min(spans) > 0 and sum(spans) == pytest.approx(total, abs=1e-3)
    booth.until_idle()
    for name in ("preview.png", "landmarks.jpg"):
        assert store.file(take["id"], name)
    assert "Zoë" not in booth.log


def test_the_pedal_uses_the_next_guests_name_once(booth):
    booth.request("set_guest", name="Ada", group="blue")
    with booth.subscriber(groups=["blue"]) as host:
        booth.stage.press()
        assert host.receive(timeout=PATIENCE_S).name == "Ada"
    guest = booth.status()["guest"]
    assert (guest["name"], guest["group"]) == ("", "blue")
    booth.request("set_guest")


def test_a_rejected_take_is_published_only_when_accepted(booth, store):
    booth.stage.show(BLINKING)
    booth.request("set_guest", name="Bo")
    result = booth.cli("snap", "--wait", "--json", "--group", "blink", expect=3)
    [advice] = json.loads(result.stdout)["retake"]
    assert advice["code"] == "eyes_closed" and advice["advice"]
    state = booth.status()
    take_id = state["last_take"]["id"]
    assert state["guest"]["name"] == "Bo"
    assert store.log.live(take_id) is None and store.file(take_id, "avatar.glb") is None

    booth.cli("approve", take_id)
    with booth.subscriber(groups=["blink"]) as host:
        assert host.receive(timeout=PATIENCE_S).id == take_id
    assert booth.status()["guest"]["name"] == ""


def test_force_overrides_advice_but_needs_a_face(booth):
    booth.stage.show(BLINKING)
    assert booth.snap(force=True)["state"] == "published"
    booth.stage.show(EMPTY_BOOTH)
    take = booth.snap(force=True)
    assert [advice["code"] for advice in take["advice"]] == ["no_face"]
    assert "no face" in booth.cli("approve", take["id"], expect=2).stderr


def test_guests_are_shot_and_stored_while_a_fit_is_under_way(booth, store, fitter_paused):
    with fitter_paused(booth), ThreadPoolExecutor() as pool:
        takes = list(pool.map(lambda _: booth.request("snap"), range(3)))
        for take in takes:
            snapshot, _ = store.photos(take["id"])
            assert {path.name for path in snapshot.iterdir()} == {
                *("top.jpg", "bottom.jpg", "depth.png", "depth-colour.jpg")
            }
            assert not store.take(take["id"]).state.settled
        late = booth.cli("snap", "--wait", "--timeout", 3, expect=1)
        assert "is stored, but not yet published" in late.stderr
    booth.until_idle()
    assert [take.revision for take in store.takes(limit=4)] == [1] * 4


def test_a_preview_that_gives_way_to_the_next_guest_is_made_afterwards(booth, store):
    faults = booth.until_idle()["fitter"]["faults"]
    first = booth.snap()["id"]
    state = booth.until(lambda _: store.file(first, "landmarks.jpg"))
    worker = psutil.Process(state["fitter"]["pid"])
    for activity in (psutil.STATUS_SLEEPING, psutil.STATUS_RUNNING):  # it rests, then draws
        wait_until(lambda now=activity: worker.status() == now or store.file(first, "preview.png"))
    second = booth.snap()["id"]
    assert booth.until_idle()["fitter"]["faults"] == faults
    for take_id in (first, second):
        assert store.file(take_id, "preview.png").read_bytes().startswith(b"\x89PNG")


def test_forgetting_a_take_answers_whoever_waits_for_it(booth, store, fitter_paused):
    with fitter_paused(booth):
        before = store.takes(limit=1)
        snap = subprocess.Popen(
            [*COMMAND, "snap", "--wait", "--data-dir", booth.data_dir],
            stderr=subprocess.PIPE,
            text=True,
        )
        wait_until(lambda: store.takes(limit=1) != before)
        take_id = store.takes(limit=1)[0].id
        booth.cli("forget", take_id)
    assert take_id in snap.communicate(timeout=PATIENCE_S)[1] and snap.returncode
    booth.until_idle()
    assert store.log.live(take_id) is None


def test_a_loan_has_the_devices_and_pedal_until_its_connection_ends(booth):
    shots = booth.status()["counters"]["shots"]
    with control.Connection(booth.data_dir) as borrower:
        borrower.call("borrow", purpose="calibration")
        assert "in use for calibration" in booth.cli("snap", expect=1).stderr
        with pytest.raises(BoothError, match="in use"):
            booth.request("borrow", purpose="another")
        assert not borrower.call("await_press", timeout_s=0)
        booth.stage.press()
        assert borrower.call("await_press", timeout_s=50)
        frames = borrower.call("capture")
    assert set(frames["photos"]) == {"top", "bottom"} and frames["depth"].startswith(b"\x89PNG")
    assert frames["intrinsics"]["fx"] > 0
    assert booth.until(lambda state: state["phase"] == "idle")["counters"]["shots"] == shots


def test_the_calibration_follows_its_file_but_never_a_bad_one(booth):
    path = booth.folder / "calibration.json"
    document = json.loads(path.read_text()) | {"created": "2031-01-01T00:00:00+00:00"}
    path.write_text("{")
    with pytest.raises(InputError, match="not a calibration file"):
        booth.request("reload_calibration")
    assert booth.status()["ready"]

    path.write_text(json.dumps(document))
    booth.until(lambda state: state["calibration"]["created"] == document["created"])
    assert booth.snap()["state"] == "published"

    loads = booth.log.count("Using the calibration")
    booth.process.send_signal(signal.SIGHUP)
    wait_until(lambda: booth.log.count("Using the calibration") > loads)


def test_a_second_daemon_is_refused_and_disturbs_nothing(booth):
    config = ("--config", booth.folder / "booth.toml")
    result = booth.cli("run", *config, "--port", free_ports(), expect=1)
    assert "Another daemon is already running" in result.stderr
    elsewhere = ("--data-dir", booth.folder / "other", "--port", booth.port)
    assert str(booth.port) in capturectl("run", *config, *elsewhere, expect=1).stderr
    assert booth.status()["ready"]


def request(command, version=control.VERSION, **arguments):
    return msgpack.packb({"version": version, "command": command, "arguments": arguments})


@pytest.mark.parametrize(
    "sent",
    [
        b"\xc1",
        b"status\n",
        request("status", version=2),
        request("_borrowed"),
        request("capture"),
        request("snap", countdown_s=-1),
        request("snap", colour="red"),
        request("snap", name="bell\a"),
        request("snap", name="x" * 70_000),
        request("wait", id="../../etc"),
    ],
    ids=lambda sent: str(sent[-20:]),
)
def test_a_bad_request_is_refused(booth, sent):
    shots = booth.status()["counters"]["shots"]
    with socket.socket(socket.AF_UNIX) as client, control.socket_address(booth.data_dir) as address:
        client.settimeout(PATIENCE_S)
        client.connect(address)
        client.sendall(sent)
        reply = next(msgpack.Unpacker(client.makefile("rb", buffering=0)))
    assert reply["error"]["exit_code"] == 2
    assert booth.status()["counters"]["shots"] == shots
