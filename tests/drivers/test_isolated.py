import multiprocessing
import os
from contextlib import closing

import pytest

from drivers import DeviceSpec, Shot, TemporaryFault
from drivers.isolated import IsolatedDevice
from tests.drivers.fakes.pictures import picture, recorded_snapshots


def test_a_wedged_call_costs_only_its_process(tmp_path):
    """gphoto/gphoto2#568"""
    snapshots = recorded_snapshots(tmp_path)
    spec = DeviceSpec("camera", "left", "replay", {"snapshots": snapshots, "timeout_s": 1})
    before = multiprocessing.active_children()
    with closing(IsolatedDevice(spec)) as camera:
        camera.open()
        photo = snapshots[0] / "left.jpg"
        photo.unlink()
        os.mkfifo(photo)  # reading it never returns
        with pytest.raises(TemporaryFault, match="did not answer within 1 s"):
            camera.call("capture", Shot.soon(0))
        assert multiprocessing.active_children() == before
        photo.unlink()
        photo.write_bytes(picture(9))
        camera.open()
        assert camera.call("capture", Shot.soon(0)).data == picture(9)
