"""The fit worker by itself: a take fails only for a fault of its own."""

import asyncio
import signal

import pytest

from calibration.file import save_calibration
from capturectl.daemon.child import Child, ChildLost
from capturectl.daemon.fit_worker import FitWorker
from capturectl.daemon.jobs import Workshop
from capturectl.store import State, Store
from drivers.simulated.booth import true_calibration
from drivers.simulated.scene import Scene
from drivers.simulated.studio import write_snapshot
from tests.support.daemon import REDUCTION
from tests.support.waiting import PATIENCE_S


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path / "data") as store:
        yield store


@pytest.fixture
def job(store, tmp_path):
    save_calibration(true_calibration(REDUCTION), tmp_path / "calibration.json")
    write_snapshot(Scene(), tmp_path / "snapshot", REDUCTION)
    files = {path.name: path.read_bytes() for path in (tmp_path / "snapshot").iterdir()}
    store.add_take(files, (tmp_path / "calibration.json").read_bytes())
    return store.claim()


def test_a_worker_that_outlives_its_daemon_leaves_the_take_for_the_next(
    store, job, tmp_path, capfd
):
    """The kernel closes a killed daemon's sockets a moment before it kills the workers."""

    async def hang_up_during_the_fit():
        worker = await Child.start(FitWorker.module)
        await worker.call("open", tmp_path / "data", timeout_s=PATIENCE_S)
        worker.send_signal(signal.SIGSTOP)
        call = asyncio.create_task(worker.call("run", job, False, timeout_s=PATIENCE_S))
        await asyncio.sleep(0)
        call.cancel()  # which closes the socket
        await asyncio.wait([call])
        worker.send_signal(signal.SIGCONT)
        with pytest.raises(ChildLost, match="status 0"):
            await asyncio.wait_for(worker.watch(), PATIENCE_S)

    asyncio.run(hang_up_during_the_fit())
    store.recover()
    assert Workshop(store).run(store.claim(job.id)).state is State.PUBLISHED
    assert "Traceback" not in capfd.readouterr().err
