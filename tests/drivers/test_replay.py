import pytest

from drivers import DeviceSpec, PermanentFault, Shot
from drivers.testing import CameraContract, DepthSensorContract
from tests.drivers.fakes.pictures import picture, recorded_snapshots


@pytest.fixture
def snapshots(tmp_path):
    return recorded_snapshots(tmp_path)


def replay(name, snapshots):
    kind = "depth" if name == "depth" else "camera"
    relative = [snapshot.name for snapshot in snapshots]
    return DeviceSpec(kind, name, "replay", {"snapshots": relative}, snapshots[0].parent)


class TestCamera(CameraContract):
    test_reports_unplugging_and_comes_back = None  # nothing to unplug

    @pytest.fixture
    def spec(self, snapshots):
        return replay("left", snapshots)


class TestDepthSensor(DepthSensorContract):
    test_reports_unplugging_and_comes_back = None  # nothing to unplug

    @pytest.fixture
    def spec(self, snapshots):
        return replay("depth", snapshots)


def test_devices_stay_in_step_when_one_is_restarted_for_every_shot(snapshots):
    with replay("left", snapshots).build() as left, replay("depth", snapshots).build() as sensor:
        for number, snapshot in [(0, 0), (1, 1), (2, 2), (3, 0), (5, 2)]:
            shot = Shot.soon(number)
            with replay("right", snapshots).build() as right:
                assert right.capture(shot).data == picture(100 + snapshot)
            assert left.capture(shot).data == picture(snapshot)
            assert sensor.capture(shot)[0, 0] == 2000 + snapshot


def test_a_snapshot_may_lack_depth_and_hold_a_png(snapshots):
    (snapshots[1] / "depth.png").unlink()
    (snapshots[1] / "left.jpg").unlink()
    (snapshots[1] / "left.png").write_bytes(picture(format="PNG"))
    with replay("left", snapshots).build() as left, replay("depth", snapshots).build() as sensor:
        assert [left.capture(Shot.soon(number)).suffix for number in (0, 1)] == [".jpg", ".png"]
        assert sensor.capture(Shot.soon(1)) is None


def test_a_missing_photo_is_found_on_opening(snapshots):
    with pytest.raises(PermanentFault, match="no photo for camera 'top'"):
        replay("top", snapshots).build().open()
