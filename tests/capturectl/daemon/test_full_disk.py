"""A disk that really fills: a small tmpfs that only the daemon's processes have mounted."""

import json
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

from tests.support.daemon import simulated_daemon
from tests.support.waiting import PATIENCE_S

MOUNT = 'mount -t tmpfs -o size=96m none "$0" && exec "$@"'


@pytest.fixture
def booth(tmp_path):
    (tmp_path / "data").mkdir()
    prefix = ["unshare", "--map-root-user", "--mount", "sh", "-c", MOUNT, tmp_path / "data"]
    if not shutil.which("unshare") or subprocess.run([*prefix, "true"], check=False).returncode:
        pytest.skip("this machine does not allow private mounts")
    daemon = simulated_daemon(tmp_path, {"retention": {"min_free_mb": 20}}, prefix=prefix)
    daemon.launch()
    daemon.data_dir = Path(f"/proc/{daemon.process.pid}/root{daemon.data_dir}")
    with daemon:
        yield daemon


def fill(path):
    with path.open("wb", buffering=0) as file, suppress(OSError):
        while True:
            file.write(bytes(1 << 16))


def test_a_full_disk_refuses_new_shots_and_keeps_stored_ones(booth, fitter_paused):
    with fitter_paused(booth):
        stored = [booth.request("snap")["id"] for _ in range(2)]
        booth.until(lambda state: state["fitter"]["take"])
        fill(booth.data_dir / "ballast")
    booth.until(lambda state: state["fitter"]["faults"])

    state = json.loads(booth.cli("status", "--json", expect=1).stdout)
    assert "disk" in [problem["source"] for problem in state["problems"]]
    assert state["store"]["counts"]["published"] == state["store"]["counts"]["failed"] == 0
    assert "is full. Free some space" in booth.cli("snap", "--wait", expect=1).stderr

    (booth.data_dir / "ballast").unlink()
    stored.append(booth.snap()["id"])
    with booth.subscriber() as host:
        avatars = [host.receive(timeout=PATIENCE_S) for _ in stored]
    assert [(avatar.id, avatar.revision) for avatar in avatars] == [(id, 1) for id in stored]
