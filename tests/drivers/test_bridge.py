import json
import signal
from contextlib import contextmanager
from dataclasses import replace

import msgpack
import pytest
import zmq

from boothkit.keys import KeyFolder
from drivers import DeviceSpec, PermanentFault, Shot, TemporaryFault
from drivers.remote.link import ClockOffset
from drivers.simulated.stage import Stage
from drivers.testing import CameraContract, DepthSensorContract, TriggerContract
from tests.drivers.bridges import BridgeProcess
from tests.drivers.fakes.pictures import picture, recorded_snapshots
from tests.support.cli import capturectl
from tests.support.waiting import wait_until


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("bridges")


@pytest.fixture(scope="module")
def snapshots(folder):
    return f"snapshots={json.dumps([str(each) for each in recorded_snapshots(folder)])}"


@pytest.fixture(scope="module")
def keys(folder):
    keys = KeyFolder(folder / "keys")
    keys.issue("booth").write(folder / "booth.key")
    return keys


@pytest.fixture(scope="module")
def stage(folder):
    return Stage(folder / "stage")


@pytest.fixture(scope="module")
def camera_bridge(folder, snapshots, keys):
    options = ("--name", "left", "--keys-dir", keys.path)
    with BridgeProcess(folder / "camera", "camera", "replay", snapshots, *options) as bridge:
        yield bridge


@pytest.fixture(scope="module")
def depth_bridge(folder, snapshots):
    with BridgeProcess(folder / "depth", "depth", "replay", snapshots, "timeout_s=60") as bridge:
        yield bridge


@pytest.fixture(scope="module")
def pedal_bridge(folder, stage):
    arguments = ("trigger", "simulated", f"stage={stage.folder}", "--name", "pedal")
    with BridgeProcess(folder / "pedal", *arguments) as bridge:
        yield bridge


def remote(kind, bridge, **settings):
    return DeviceSpec(kind, kind, "remote", {"address": bridge.address, **settings})


class TestCamera(CameraContract):
    @pytest.fixture
    def spec(self, camera_bridge, folder):
        return remote("camera", camera_bridge, key_file=folder / "booth.key")

    @pytest.fixture
    def unplug(self, camera_bridge):
        @contextmanager
        def killed():
            camera_bridge.kill()
            yield
            camera_bridge.start()

        return killed

    def test_the_photograph_of_the_shot_crosses_unchanged(self, device):
        assert device.capture(Shot.soon(2)).data == picture(2)

    def test_a_late_shot_is_not_fired(self, device):
        with pytest.raises(TemporaryFault, match="not asked for in time"):
            device.capture(Shot.soon(0, lead_s=-60))


class TestDepthSensor(DepthSensorContract):
    test_reports_unplugging_and_comes_back = None  # the camera and the trigger cover the link

    @pytest.fixture
    def spec(self, depth_bridge):
        return remote("depth", depth_bridge)

    def test_the_depth_of_the_shot_crosses_unchanged(self, device):
        depth = device.capture(Shot.soon(1))
        assert depth.shape == (424, 512) and (depth == 2001).all()


class TestTrigger(TriggerContract):
    @pytest.fixture
    def spec(self, pedal_bridge):
        return remote("trigger", pedal_bridge)

    @pytest.fixture
    def press(self, stage):
        return stage.press

    @pytest.fixture
    def unplug(self, stage):
        @contextmanager
        def unplugged_from_the_bridge():
            stage.inject("pedal", "unplugged")
            yield
            stage.clear("pedal")

        return unplugged_from_the_bridge

    def test_a_press_made_while_the_link_was_down_does_not_fire_later(self, spec, stage):
        stage.press()
        with spec.build() as pedal:
            assert not pedal.wait(0.2)


def test_only_an_allowed_key_gets_in_and_a_revoked_one_is_cut_off(camera_bridge, keys, tmp_path):
    with pytest.raises(TemporaryFault, match="key_file"):
        remote("camera", camera_bridge).build().open()
    guest = keys.issue("guest")
    stranger = KeyFolder(tmp_path / "other").issue("stranger")
    guest.write(tmp_path / "guest.key")
    replace(stranger, server_key=guest.server_key).write(tmp_path / "stranger.key")

    def fault_of(call):
        try:
            call()
        except (PermanentFault, TemporaryFault) as fault:
            return str(fault)

    def opening(key):
        with remote("camera", camera_bridge, key_file=tmp_path / key).build():
            pass

    assert "refused this booth's key" in fault_of(lambda: opening("stranger.key"))
    wait_until(lambda: not fault_of(lambda: opening("guest.key")))
    with remote("camera", camera_bridge, key_file=tmp_path / "guest.key").build() as camera:
        keys.revoke("guest")
        assert "was lost" in wait_until(lambda: fault_of(camera.check))
    wait_until(lambda: "refused" in fault_of(lambda: opening("guest.key")))


def test_a_link_that_goes_silent_is_noticed(depth_bridge):
    with remote("depth", depth_bridge, timeout_s=2).build() as sensor:
        depth_bridge.process.send_signal(signal.SIGSTOP)
        try:
            with pytest.raises(TemporaryFault, match=f"bridge at {depth_bridge.address}"):
                sensor.check()
        finally:
            depth_bridge.process.send_signal(signal.SIGCONT)


def test_the_wrong_kind_of_device_is_refused(depth_bridge):
    with pytest.raises(PermanentFault, match="serves a depth, not a camera"):
        remote("camera", depth_bridge).build().open()


def test_bad_requests_are_refused_and_disturb_nobody(depth_bridge):
    requests = [
        {"version": 2, "id": 0, "call": "open"},
        {"version": 1, "id": 0, "call": "close"},
        {"version": 1, "id": 0, "call": "wait"},
        {"version": 1, "id": 0, "call": "capture", "at": float("nan")},
        {"version": 1, "id": 0, "call": "capture", "at": 1e300},
        [1, 2],
    ]
    with remote("depth", depth_bridge).build() as sensor, zmq.Context() as context:
        with context.socket(zmq.DEALER) as peer:
            peer.rcvtimeo, peer.linger = 30_000, 0
            peer.connect(depth_bridge.address)
            for data in [b"", b"\xc1", b"\x81\x01\x01", b"\xdd\xff\xff\xff\xff"]:
                peer.send(data)
                assert msgpack.unpackb(peer.recv())["fault"]["cause"]
            for request in requests:
                peer.send(msgpack.packb(request))
                assert msgpack.unpackb(peer.recv())["fault"]["cause"]
            peer.send(bytes(1 << 20))
            assert not peer.poll(200)
            for _ in range(900):  # and it never reads the refusals
                peer.send(b"flood")
            sensor.check()
        assert sensor.capture(Shot.soon(0))[0, 0] == 2000


def test_the_clock_offset_comes_from_the_quickest_exchange():
    offset, ahead = ClockOffset(), 5000
    for asked, out, work, back in [(0, 0.3, 0, 0.001), (1, 0.001, 2, 0.001), (4, 0.001, 0, 0.5)]:
        received = asked + out + ahead
        offset.add(asked, received, received + work, asked + out + work + back)
    assert offset.seconds == pytest.approx(ahead, abs=1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--bind", "0.0.0.0"], "--allow-insecure"),
        (["--keys-dir", "."], "capturectl keys new"),
        (["debounce=1"], "Did you mean 'debounce_ms'"),
        (["stage"], "KEY=VALUE"),
    ],
)
def test_the_command_refuses_before_it_listens(arguments, message, tmp_path):
    command = ("bridge", "trigger", "simulated", "--port", 0, *arguments)
    assert message in capturectl(*command, expect=2, cwd=tmp_path, timeout=60).stderr
