"""Starting, stopping and dying, as systemd sees them."""

import random
import re
import signal
import socket
import subprocess
import threading
from subprocess import PIPE

import pytest

from calibration.file import save_calibration
from capturectl import control
from capturectl.store import Retention, Store
from drivers.simulated.booth import true_calibration
from tests.support.cli import COMMAND
from tests.support.daemon import REDUCTION, simulated_daemon
from tests.support.waiting import PATIENCE_S, wait_until


@pytest.fixture
def systemd():
    """The variables that systemd sets, and the messages that reach its socket."""
    name, heard = f"capturectl-test-{random.SystemRandom().getrandbits(64)}", []

    def listen():
        while message := listener.recv(4096):
            heard.append(dict(line.split("=", 1) for line in message.decode().splitlines()))

    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind("\0" + name)
        thread = threading.Thread(target=listen, daemon=True)
        thread.start()
        yield {"NOTIFY_SOCKET": "@" + name, "WATCHDOG_USEC": "400000"}, heard
        listener.sendto(b"", "\0" + name)
        thread.join()


def test_a_service_from_its_first_start_to_a_clean_stop(tmp_path, systemd):
    env, heard = systemd
    tables = {"capture": {"approval": True}}

    def told(field):
        return [message[field] for message in heard if field in message]

    with simulated_daemon(tmp_path, tables, calibrated=False, env=env) as booth:
        wait_until(lambda: told("READY"))
        assert "not calibrated" in told("STATUS")[0]
        assert "capturectl calibrate" in booth.cli("snap", expect=1).stderr

        save_calibration(true_calibration(REDUCTION), tmp_path / "calibration.json")
        wait_until(lambda: told("STATUS")[-1] == "Ready.")
        command = [*COMMAND, "snap", "--wait", "--data-dir", booth.data_dir]
        with subprocess.Popen(command, stdout=PIPE, stderr=PIPE, text=True) as snap:
            take_id = re.search(r"capturectl approve (\S+)`", snap.stderr.readline())[1]
            assert snap.poll() is None and booth.status()["last_take"]["state"] == "review"
            booth.cli("approve", take_id)
            assert snap.communicate(timeout=PATIENCE_S)[0].startswith(f"Published {take_id}")

        booth.stage.inject("top", "hang")
        booth.request("press")
        pings = len(told("WATCHDOG"))
        wait_until(lambda: len(told("WATCHDOG")) > pings + 5)
        assert booth.status()["phase"] == "shooting"
        booth.stage.clear("top")

        for child in booth.children():  # as with KillMode=control-group
            child.terminate()
        assert booth.stop() == 0

    assert told("READY") == ["1"] and wait_until(lambda: told("STOPPING")) == ["1"]
    assert not control.is_running(booth.data_dir)
    assert all(re.match(r"<[46]>\S", line) for line in booth.log.splitlines()), booth.log
    assert "crashed" not in booth.log
    with Store(booth.data_dir) as store:
        assert len(store.takes()) == 2, "the shot under way at the stop is stored"


def test_kill_9_loses_nothing_doubles_nothing_and_leaves_no_process(tmp_path):
    moments = [
        lambda state: state["phase"] == "shooting",
        lambda state: state["fitter"]["take"],
        lambda state: state["last_take"]["state"] == "published",
    ]
    stored = []
    with simulated_daemon(tmp_path) as booth, booth.subscriber() as host:
        for number, moment in enumerate(moments):
            stored += [booth.request("snap")["id"] for _ in range(2)]
            if number == 0:  # a process deep in a driver cannot notice that the daemon has gone
                booth.stage.inject("top", "hang")
                booth.request("press")
            booth.until(lambda state, moment=moment: moment(state) or _all_done(state))
            booth.kill()
            booth.stage.clear("top")
            assert "No daemon is running" in booth.cli("status", expect=1).stderr
            booth.start()
        booth.until_idle()
        assert [host.receive(timeout=PATIENCE_S).id for _ in stored] == stored
        assert host.receive(timeout=0.5) is None
        with Store(booth.data_dir) as store:
            assert [take.revision for take in store.takes()] == [1] * len(stored)
            assert all(store.file(take_id, "preview.png") for take_id in stored)


def _all_done(state):
    return state["phase"] == "idle" and state["last_take"]["state"] == "published"


def test_retention_runs_unasked_and_a_hung_fit_is_killed(tmp_path):
    with Store(tmp_path / "data", Retention()) as store:
        old = store.add_take({}, None)
        store.fail(store.claim(), "It was never fitted.")
    tables = {"retention": {"avatars_days": 1e-9}, "capture": {"fit_timeout_s": 1}}
    with simulated_daemon(tmp_path, tables) as booth:
        wait_until(lambda: "Retention erased 1 take" in booth.log)
        assert not (booth.data_dir / "takes" / old.id).exists()

        worker = next(c for c in booth.children() if c.pid == booth.status()["fitter"]["pid"])
        worker.send_signal(signal.SIGSTOP)
        booth.request("snap")
        wait_until(lambda: "The fit worker did not answer within 1 s" in booth.log)
        wait_until(lambda: not worker.is_running())
