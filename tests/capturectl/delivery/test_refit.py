import json
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from capturectl import control
from capturectl.store import State, Store
from tests.support.cli import capturectl
from tests.support.daemon import simulated_daemon
from tests.support.delivery import PATIENCE_S, fit, publish, receive


def test_a_refit_replaces_the_avatar_with_or_without_the_daemon(tmp_path):
    with simulated_daemon(tmp_path) as booth, booth.subscriber() as host:
        take_id = booth.snap(name="Ann", force=True)["id"]
        [first] = receive(host, 1)
        booth.cli("refit", take_id, "--height", 1.5, "--name", "Anne")
        [second] = receive(host, 1)
    assert (second.id, second.revision, second.name) == (take_id, 2, "Anne")
    assert second.metadata["height_m"] == pytest.approx(1.5, abs=0.005)
    assert abs(first.metadata["height_m"] - 1.5) > 0.05

    (tmp_path / "calibration.json").unlink()  # the take has its own
    third = json.loads(booth.cli("refit", take_id, "--height", 1.9, "--json").stdout)
    assert (third["state"], third["revision"], third["name"]) == ("published", 3, "Anne")
    with Store(booth.data_dir) as store:
        avatar = store.log.read(store.log.next(second.seq))
        assert store.file(take_id, "preview.png").read_bytes().startswith(b"\x89PNG")
    assert avatar.metadata["height_m"] == pytest.approx(1.9, abs=0.005)
    assert avatar.glb != second.glb


def test_a_refit_that_cannot_be_done_says_why_and_leaves_the_avatar(store, tmp_path):
    refit = ["refit", "--data-dir", tmp_path / "booth"]
    take = publish(store)  # whose calibration is no calibration
    assert "height_m is 18" in capturectl(*refit, take.id, "--height", 18, expect=2).stderr
    assert store.take(take.id).state is State.PUBLISHED
    assert "calibration" in capturectl(*refit, take.id, expect=1).stderr
    assert store.log.live(take.id).revision == 1


def test_a_preset_is_refitted_with_neither_daemon_nor_calibration(store, tmp_path):
    store.add_take({}, None)
    take_id = fit(store).id
    capturectl("refit", take_id, "--height", 1.9, "--data-dir", tmp_path / "booth")
    take = store.take(take_id)
    assert take.revision == 2 and take.metadata["height_m"] == pytest.approx(1.9, abs=0.005)


def test_a_refit_whose_daemon_stops_stays_queued(store, tmp_path):
    take, data_dir = publish(store), tmp_path / "booth"
    with ThreadPoolExecutor() as pool:
        with socket.socket(socket.AF_UNIX) as daemon, control.socket_address(data_dir) as address:
            daemon.settimeout(PATIENCE_S)
            daemon.bind(address)
            daemon.listen()
            refit = pool.submit(capturectl, "refit", take.id, "--data-dir", data_dir, expect=1)
            daemon.accept()[0].close()
        assert "is queued" in refit.result().stderr
    assert store.take(take.id).state is State.WAITING
