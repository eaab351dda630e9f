import shutil
from dataclasses import replace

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


def test_a_turnaround_is_the_snapshots_own_or_else_its_front_again(snapshots):
    (snapshots[0] / "depth-colour.jpg").write_bytes(picture(50))
    (snapshots[1] / "depth-colour.jpg").write_bytes(picture(51))
    shutil.copytree(snapshots[1], snapshots[0] / "turnaround")
    with replay("left", snapshots).build() as left, replay("depth", snapshots).build() as sensor:

        def served(number, turnaround):
            shot = replace(Shot.soon(number), turnaround=turnaround)
            return left.capture(shot).data, sensor.capture(shot)[0, 0], sensor.capture_colour(shot)

        assert served(0, False) == (picture(0), 2000, picture(50))
        assert served(0, True) == (picture(1), 2001, picture(51))
        assert served(2, True) == (picture(2), 2002, None)
