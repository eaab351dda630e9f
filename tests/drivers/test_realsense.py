"""The real pyrealsense2, playing what it recorded from its own software device."""

from contextlib import contextmanager

import numpy as np
import pyrealsense2 as rs
import pytest

from boothkit.photos import Photo
from drivers import DeviceSpec, Intrinsics, PermanentFault, Shot, TemporaryFault
from drivers.realsense import RealSenseSensor
from drivers.testing import DepthSensorContract

UNITS_M = 0.00025  # an L515's
SPOT = np.array([0.9, -0.45, 2.0])  # metres, in the depth camera's frame


def lens(width, height, focal, coeffs):
    lens = rs.intrinsics()
    lens.width, lens.height, lens.fx, lens.fy = width, height, focal, focal
    lens.ppx, lens.ppy = width / 2 + 2, height / 2 - 1
    lens.model, lens.coeffs = rs.distortion.inverse_brown_conrady, coeffs
    return lens


def software_device(colour=True, link="3.2"):
    """The device, and a (sensor, profile, image) for each stream, each showing the spot."""
    device = rs.software_device()
    device.register_info(rs.camera_info.serial_number, "042")
    device.register_info(rs.camera_info.usb_type_descriptor, link)
    mount = rs.extrinsics()
    mount.rotation = [np.cos(0.05), np.sin(0.05), 0, -np.sin(0.05), np.cos(0.05), 0, 0, 0, 1]
    mount.translation = [-0.059, 0, 0]
    kinds = [
        (rs.stream.depth, rs.format.z16, lens(160, 120, 100, [0] * 5), SPOT.tolist()),
        (
            *(rs.stream.color, rs.format.bgr8, lens(320, 240, 280, [-0.2, 0.06, 0, 0, 0])),
            rs.rs2_transform_point_to_point(mount, SPOT.tolist()),
        ),
    ]
    streams = []
    for uid, (kind, layout, optics, spot) in enumerate(kinds[: 1 + colour]):
        sensor, stream = device.add_sensor(kind.name), rs.video_stream()
        stream.type, stream.fmt, stream.uid, stream.intrinsics = kind, layout, uid, optics
        stream.width, stream.height, stream.fps = optics.width, optics.height, 30
        x, y = np.rint(rs.rs2_project_point_to_pixel(optics, spot)).astype(int)
        if kind == rs.stream.depth:
            sensor.add_read_only_option(rs.option.depth_units, UNITS_M)
            image = np.full((optics.height, optics.width), 3 / UNITS_M, np.uint16)
            image[y, x], stream.bpp = 2 / UNITS_M, 2
        else:
            image = np.zeros((optics.height, optics.width, 3), np.uint8)
            image[y - 3 : y + 4, x - 3 : x + 4, 2], stream.bpp = 255, 3
        streams.append((sensor, sensor.add_video_stream(stream, True), image))
    if colour:
        streams[0][1].register_extrinsics_to(streams[1][1], mount)
    return device, streams


def record(path, colour):
    device, streams = software_device(colour)
    recorder = rs.recorder(str(path), device)
    for sensor, profile, _ in streams:
        sensor.open(profile)
        sensor.start(lambda frame: None)
    kept = []  # a frame must not be reused while it is being recorded
    for number in range(20):
        for sensor, profile, image in streams:
            frame, pixels = rs.software_video_frame(), image.copy()
            pixels[0] = 4 * number  # noise
            frame.pixels, frame.stride, frame.bpp = pixels, pixels.strides[0], pixels.strides[1]
            frame.profile, frame.depth_units = profile.as_video_stream_profile(), UNITS_M
            frame.timestamp, frame.frame_number = number * 1000 / 30, number + 1
            frame.domain = rs.timestamp_domain.hardware_clock
            sensor.on_video_frame(frame)
            kept.append((frame, pixels))
        Shot.soon(0, lead_s=1 / 30).wait()
    for sensor, _, _ in streams:
        sensor.stop()
        sensor.close()
    del recorder
    return path


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    return record(tmp_path_factory.mktemp("realsense") / "wall.db3", colour=True)


def spec_of(**settings):
    return DeviceSpec("depth", "depth", "realsense", {"max_age_s": 2, **settings})


class TestContract(DepthSensorContract):
    @pytest.fixture
    def spec(self, recording):
        return spec_of(recording=recording)

    @pytest.fixture
    def unplug(self, recording, monkeypatch):
        @contextmanager
        def unplugged():
            away = recording.rename(recording.with_name("away"))
            with monkeypatch.context() as patch:
                patch.setattr(rs.pipeline, "try_wait_for_frames", lambda _, ms: (False, None))
                yield
            away.rename(recording)

        return unplugged


def test_a_spot_in_depth_is_found_in_colour_through_the_registration(recording):
    with spec_of(recording=recording).build() as sensor:
        depth = sensor.capture(shot := Shot.soon(0))
        red = Photo.parse(sensor.capture_colour(shot), "").decode()[..., 0] > 128
        colour = sensor.colour_registration
        assert sensor.intrinsics == Intrinsics(100, 100, 82, 59)
    assert depth[60, 80] == 3000 and np.argwhere(depth == 2000).tolist() == [[36, 127]]
    x, y, z = np.array(colour.rotation) @ SPOT + colour.translation_m
    expected = colour.fy * y / z + colour.cy, colour.fx * x / z + colour.cx
    assert np.argwhere(red).mean(axis=0) == pytest.approx(expected, abs=1)


def test_a_model_with_no_colour_camera_gives_depth_alone(tmp_path):
    with spec_of(recording=record(tmp_path / "depth.db3", colour=False)).build() as sensor:
        assert sensor.capture(shot := Shot.soon(0))[60, 80] == 3000
        assert sensor.capture_colour(shot) is None and sensor.colour_registration is None


def test_what_cannot_be_opened_is_explained(recording, tmp_path):
    with pytest.raises(PermanentFault, match="no depth at 848x480"):
        spec_of(recording=recording, size=[848, 480]).build().open()
    with pytest.raises(TemporaryFault, match="No RealSense with serial 000"):
        spec_of(serial="000").build().open()
    (tmp_path / "notes.db3").write_text("not a recording")
    with pytest.raises(PermanentFault, match="holds no RealSense depth"):
        spec_of(recording=tmp_path / "notes.db3").build().open()


@pytest.mark.parametrize(("link", "problem"), [("3.2", False), ("2.1", True)])
def test_discovery_gives_the_serial_and_notices_a_usb_2_link(monkeypatch, link, problem):
    device, _ = software_device(link=link)
    monkeypatch.setattr(rs.context, "query_devices", lambda _: [device])
    [found] = RealSenseSensor.discover()
    assert found.settings == {"serial": "042"}
    assert ("USB 2" in found.problem) == problem
