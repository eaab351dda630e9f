import sys
from contextlib import contextmanager
from dataclasses import replace
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from boothkit.photos import Photo
from drivers import DeviceSpec, Intrinsics, PermanentFault, Shot, TemporaryFault
from drivers.kinect import linux, windows
from drivers.kinect.lens import Lens, Rectifier
from drivers.streaming import median_depth
from drivers.testing import DepthSensorContract
from tests.drivers.fakes import kinect as fakes
from tests.support.waiting import PATIENCE_S, wait_until


@pytest.fixture
def kinect(monkeypatch):
    kinect = fakes.Kinect()
    monkeypatch.setitem(sys.modules, "freenect2", fakes.freenect2(kinect))
    loader = SimpleNamespace(CDLL=lambda path: fakes.shared_library(kinect))
    monkeypatch.setattr(linux, "ctypes", loader)
    monkeypatch.setenv("LIBFREENECT2_PIPELINE", "")
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    return kinect


def freenect(**settings):
    return DeviceSpec("depth", "depth", "freenect2", settings).build()


@pytest.fixture(params=["freenect2", "pykinect2"])
def kinect_spec(request, kinect, monkeypatch):
    monkeypatch.setitem(sys.modules, "pykinect2024.PyKinectRuntime", fakes.pykinect(kinect))
    monkeypatch.setattr(windows, "sys", SimpleNamespace(platform="win32"))
    return DeviceSpec("depth", "depth", request.param, {"timeout_s": 2})


class TestContract(DepthSensorContract):
    @pytest.fixture
    def spec(self, kinect_spec):
        return kinect_spec

    @pytest.fixture
    def unplug(self, kinect):
        @contextmanager
        def unplugged():
            kinect.plugged = False
            yield
            kinect.plugged = True

        return unplugged


def test_mirroring_is_undone_once_in_the_map_and_the_intrinsics(kinect_spec, kinect):
    """On Windows this is also Kinect/PyKinect2#81: the first intrinsics are zeros."""
    kinect.scene[100, 10] = 1234
    with kinect_spec.build() as sensor:
        assert sensor.intrinsics == Intrinsics(362, 361, 511 - 260, 206)
        for depth in (sensor.capture(Shot.soon(0)), sensor.preview()):
            assert np.argwhere(depth == 1234).tolist() == [[100, 501]]
    assert not kinect.running


def test_intrinsics_that_stay_zero_are_a_fault(kinect_spec, kinect):
    kinect.lens["fx"] = 0
    with pytest.raises(TemporaryFault, match="did not send"):
        replace(kinect_spec, settings={"timeout_s": 0.4}).build().open()
    assert not kinect.running


def test_a_stream_that_stops_never_passes_off_an_old_frame(kinect_spec, kinect):
    """OpenKinect/libfreenect2#414"""
    with replace(kinect_spec, settings={"max_age_s": 0.3}).build() as sensor:
        kinect.streaming = False
        wait_until(lambda: kinect.unanswered)  # a frame already on its way would be a fresh one
        for call in (lambda: sensor.capture(Shot.soon(0)), sensor.check, sensor.preview):
            with pytest.raises(TemporaryFault, match="frozen"):
                call()


def test_the_frames_are_those_around_the_shutter_not_the_latest(kinect_spec, kinect):
    def film(distance_mm):
        """Six frames and no more, so that a slow test cannot let the earlier ones expire."""
        kinect.scene[:] = distance_mm
        kinect.pauses_at = kinect.frames + 6
        wait_until(lambda: not kinect.live)

    with replace(
        kinect_spec, settings={"max_age_s": PATIENCE_S, "colour": False}
    ).build() as sensor:
        film(2000)
        shot = Shot.soon(0, lead_s=0)
        film(2000)
        film(1000)
        assert sensor.capture(shot)[200, 200] == 2000
        assert sensor.preview()[200, 200] == 1000


def test_freenects_invalid_readings_become_zero(kinect):
    kinect.scene[9, :5] = np.nan, np.inf, -5, 1e9, 1500.6
    with freenect() as sensor:
        assert sensor.preview()[9, :-6:-1].tolist() == [0, 0, 0, 0, 1501]


@pytest.mark.parametrize(
    ("readings", "expected"),
    [
        ([2000, 2001, 2002, 3500, 600], 2001),  # flying pixels
        ([0, 0, 2000, 2004, 2002], 2002),  # dropouts do not drag it down
        ([0, 0, 0, 2000, 2002], 0),  # mostly unseen
        ([0, 0, 0, 0, 0], 0),
        ([2000, 2000, 3000, 3000], 2000),  # never between guest and wall
        ([1500], 1500),
    ],
)
def test_median(readings, expected):
    depth = median_depth([np.full((1, 1), reading, np.uint16) for reading in readings])
    assert (depth.item(), depth.dtype) == (expected, np.uint16)


def test_rectified_pixels_come_from_where_opencv_projects_their_rays():
    lens = Lens(362.4, 361.1, 260.3, 206.2, k1=0.098, k2=-0.282, k3=0.106, p1=0.002, p2=-0.003)
    rectify = Rectifier(lens)
    rows, columns = np.indices((424, 512), np.uint16)
    inner = np.s_[10:-10:20, 10:-10:20]
    ideal = rectify.intrinsics
    x, y = (columns[inner] - ideal.cx) / ideal.fx, (rows[inner] - ideal.cy) / ideal.fy
    mirrored_rays = np.stack([-x, y, np.ones_like(x)], axis=-1).reshape(-1, 3)
    matrix = np.array([[lens.fx, 0, lens.cx], [0, lens.fy, lens.cy], [0, 0, 1]], float)
    distortion = np.array([lens.k1, lens.k2, lens.p1, lens.p2, lens.k3])
    expected, _ = cv2.projectPoints(mirrored_rays, np.zeros(3), np.zeros(3), matrix, distortion)
    sampled = np.stack([rectify(columns)[inner], rectify(rows)[inner]], axis=-1)
    assert np.abs(sampled.reshape(-1, 2) - expected.reshape(-1, 2)).max() <= 0.5


def test_pykinect2_off_windows_points_to_the_bridge():
    with pytest.raises(PermanentFault, match="capturectl bridge depth pykinect2"):
        DeviceSpec("depth", "depth", "pykinect2").build().open()


def test_discovery_notices_a_usb_2_link(sysfs):
    sysfs.plug("1-1", "045e:02c4", speed=480)
    sysfs.plug("2-1", "045e:02d9", speed=5000)
    sysfs.plug("2-2", "045e:02d8", speed=5000)
    slow, fast = linux.FreenectSensor.discover()
    assert "USB 2" in slow.problem and not fast.problem


def test_a_spot_in_depth_is_found_in_colour_through_the_registration(kinect_spec, kinect):
    kinect.lens |= {"k1": 0.098, "k2": -0.282, "k3": 0.106}
    spots = [(120, 130, 1900), (390, 140, 1800), (260, 60, 2000), (240, 340, 2400)]  # mirrored
    for spot in spots:
        x, y = np.rint(kinect.to_colour(*spot)).astype(int)
        kinect.colour[y - 4 : y + 5, x - 4 : x + 5, 2] = 255  # red
    with kinect_spec.build() as sensor:
        sensor.capture(shot := Shot.soon(0))
        red = Photo.parse(sensor.capture_colour(shot), "").decode()[..., 0] > 128
        depth, colour = sensor.intrinsics, sensor.colour_registration
    for column, row, depth_mm in spots:
        ray = np.array([(511 - column - depth.cx) / depth.fx, (row - depth.cy) / depth.fy, 1])
        x, y, z = np.array(colour.rotation) @ ray * depth_mm / 1000 + colour.translation_m
        expected = colour.fy * y / z + colour.cy, colour.fx * x / z + colour.cx
        near = [at for at in np.argwhere(red) if np.abs(at - expected).max() < 20]
        assert np.abs(np.mean(near, axis=0) - expected).max() < 2  # 3.5 mm on the guest


def test_an_earlier_guests_colour_is_never_passed_off(kinect_spec, kinect):
    with kinect_spec.build() as sensor:
        sensor.capture(Shot.soon(0))
        kinect.sends_colour = False
        assert sensor.capture(shot := Shot.soon(1, lead_s=0.1)).any()
        assert sensor.capture_colour(shot) is None
        assert "no colour frame" in sensor.health().warning


def test_a_slow_stream_is_not_averaged_over_a_guests_movement(kinect_spec, kinect):
    """r9y9/pylibfreenect2#38"""
    kinect.frame_s = 0.3
    with replace(
        kinect_spec, settings={"max_age_s": PATIENCE_S, "colour": False}
    ).build() as sensor:
        began = kinect.frames
        wait_until(lambda: kinect.frames > began + 2)
        kinect.scene[:] = 1000
        wait_until(lambda: sensor.preview()[200, 200] == 1000)
        shot = Shot(0, kinect.exposed_at)
        kinect.scene[:] = 3000
        assert sensor.capture(shot)[200, 200] == 1000
        assert "under 12 frames a second" in sensor.health().warning


def test_the_default_pipeline_needs_no_display_and_is_named(kinect):
    """OpenKinect/libfreenect2#610"""
    with freenect() as sensor:
        assert kinect.pipeline == "cpu" and "cpu pipeline" in sensor.health().detail


@pytest.mark.parametrize(("pipeline", "words"), [("cl", "built without"), ("gl", "a display")])
def test_a_pipeline_that_would_end_the_process_is_refused(kinect, pipeline, words):
    with pytest.raises(PermanentFault, match=words):
        freenect(pipeline=pipeline).open()


@pytest.mark.parametrize("pipeline", ["cl", "cuda"])
def test_a_faster_pipeline_can_be_chosen(kinect, pipeline):
    kinect.built_pipelines = ["gl", "cuda", "cl", "cpu"]
    with freenect(pipeline=pipeline):
        assert kinect.pipeline == pipeline


def test_transfers_that_find_no_usbfs_memory_are_explained(kinect, sysfs):
    """OpenKinect/libfreenect2#831"""
    sysfs.limit_usbfs(16)
    kinect.usbfs_free_mb = 15
    with pytest.raises(TemporaryFault, match=r"any depth.*usbfs_memory_mb"):
        freenect(timeout_s=0.3).open()
