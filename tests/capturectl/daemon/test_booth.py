"""The in-process interface that the console drives, over real device and fit processes."""

import asyncio

import pytest

from boothkit.errors import InputError
from calibration.file import save_calibration
from capturectl.client import Removal, Subscriber
from capturectl.config import parse_config
from capturectl.daemon.booth import Booth
from capturectl.daemon.shutter import BusyError
from capturectl.daemon.waiting import first_of
from capturectl.publisher import Publisher
from capturectl.store import State, Store
from drivers.simulated.booth import simulated_config, true_calibration
from tests.support.daemon import REDUCTION
from tests.support.ports import free_ports
from tests.support.waiting import PATIENCE_S


@pytest.fixture(scope="module")
def loop():
    with asyncio.Runner() as runner:
        yield runner


@pytest.fixture(scope="module")
def booth(tmp_path_factory, loop):
    folder = tmp_path_factory.mktemp("booth")
    tables = {"data_dir": ".", "network": {"port": free_ports()}, "capture": {"approval": True}}
    config = parse_config(simulated_config(folder / "stage", REDUCTION) | tables, folder)
    save_calibration(true_calibration(REDUCTION), config.calibration_path)

    async def start():
        await booth.reload_calibration()
        task = asyncio.create_task(first_of(*(each.run() for each in booth.supervisors)))
        await asyncio.wait_for(booth.changes.until(lambda: not booth.problems()), PATIENCE_S)
        return task

    async def stop(task):
        task.cancel()
        await asyncio.wait([task])

    with Store(folder) as store, Publisher(store, port=config.network.port) as publisher:
        booth = Booth(config, store, publisher)
        task = loop.run(start())
        yield booth
        loop.run(stop(task))


def test_a_watcher_sees_the_countdown_and_each_stage(booth, loop):
    async def watch():
        shot = asyncio.create_task(booth.snap(countdown_s=2))
        async for state in booth.watch():
            states.append(state)
            if state["phase"] == "countdown":
                with pytest.raises(BusyError):
                    await booth.snap()
            if shot.done() and state["last_take"]["state"] == "review":
                break

    states = []
    loop.run(watch())
    phases = list(dict.fromkeys(state["phase"] for state in states))
    assert phases == ["idle", "countdown", "shooting"]
    assert all(0 <= s["countdown_s"] <= 2 for s in states if s["phase"] == "countdown")
    stages = [stage for stage in dict.fromkeys(s["fitter"]["stage"] for s in states) if stage]
    order = ["verdict", "face", "texture", "body", "export"]
    assert stages and stages == sorted(stages, key=order.index)


def test_hosts_get_only_what_is_approved_and_drop_what_is_forgotten(booth, loop):
    async def operate(host):
        take = await booth.settled((await booth.snap(name="Ada")).id)
        assert take.state is State.REVIEW
        await booth.refit(take.id, height_m=1.5)
        take = await booth.settled(take.id)
        assert take.state is State.REVIEW and booth.store.log.live(take.id) is None

        published = asyncio.create_task(booth.settled(take.id, past_review=True))
        await booth.approve(take.id)
        assert (await published).state is State.PUBLISHED
        avatar = host.receive(timeout=PATIENCE_S)
        assert (avatar.id, avatar.name, avatar.revision) == (take.id, "Ada", 1)
        assert avatar.metadata["height_m"] == pytest.approx(1.5, abs=0.005)

        await booth.forget(take.id)
        removal = host.receive(timeout=PATIENCE_S)
        assert isinstance(removal, Removal) and removal.id == take.id

    with Subscriber([f"tcp://127.0.0.1:{booth.config.network.port}"]) as host:
        loop.run(operate(host))


def test_a_preset_needs_no_photographs(booth, loop):
    take = loop.run(booth.settled(loop.run(booth.preset(name="Bo", height_m=1.9)).id))
    assert take.state is State.REVIEW and not take.has_photos and take.options.misted_visor
    assert take.metadata["height_m"] == pytest.approx(1.9, abs=0.005)
    with pytest.raises(InputError, match="height_m"):
        loop.run(booth.refit(take.id, height_m=9))


def test_a_viewer_who_leaves_mid_frame_does_not_cost_the_sensor(booth, loop):
    async def look():
        viewer = asyncio.create_task(booth.depth_frame())
        for _ in range(2):
            await asyncio.sleep(0)
        viewer.cancel()
        while (frame := await booth.depth_frame()) is None:
            await asyncio.sleep(0.01)
        return frame

    assert loop.run(look()).shape == (424, 512)
    assert not any(device["faults"] for device in booth.state()["devices"])
