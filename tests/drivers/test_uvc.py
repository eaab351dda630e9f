import json
from contextlib import contextmanager
from pathlib import Path

import cv2
import numpy as np
import pytest

from boothkit.errors import InputError
from boothkit.photos import Photo
from drivers import DeviceSpec, PermanentFault, Shot
from drivers.registry import grouped_by_hardware
from drivers.testing import CameraContract
from drivers.uvc import nodes, stream
from drivers.uvc.camera import UvcCamera
from tests.drivers.bridges import with_python_path
from tests.drivers.fakes.webcam import Webcam
from tests.support.cli import capturectl
from tests.support.daemon import Daemon, write_toml

ROOT = Path(__file__).parents[2]


@pytest.fixture
def webcam(tmp_path, monkeypatch):
    webcam = Webcam(tmp_path / "usb-Cam-video-index0")
    monkeypatch.setattr(cv2, "VideoCapture", webcam.capture)
    monkeypatch.setattr(stream, "SETTLE_S", 0.01)
    return webcam


def spec_of(webcam, name="left", **settings):
    return DeviceSpec("camera", name, "uvc", {"device": webcam.path, **settings})


def rgb(exposure):
    return Photo.parse(exposure.data, "").decode()


class TestContract(CameraContract):
    @pytest.fixture
    def spec(self, webcam):
        return spec_of(webcam)

    @pytest.fixture
    def unplug(self, webcam):
        @contextmanager
        def unplugged():
            webcam.path.unlink()
            yield
            webcam.path.touch()

        return unplugged


@pytest.mark.parametrize("stamps", [True, False])
@pytest.mark.parametrize("prepared", [True, False])
def test_frames_queued_before_the_shot_are_never_its_photograph(webcam, stamps, prepared):
    webcam.stamps = stamps
    with spec_of(webcam).build() as camera:
        if prepared:
            camera.prepare()
        Shot.soon(0, lead_s=0.05).wait()  # the queue fills with the empty booth
        webcam.show(np.full((48, 128, 3), (0, 0, 200), np.uint8))
        assert rgb(camera.capture(Shot.soon(0, lead_s=0)))[0, 0] == pytest.approx(
            [200, 0, 0], abs=3
        )


def test_a_stereo_cameras_views_are_halves_of_one_frame(webcam):
    scene = np.full((48, 128, 3), 50, np.uint8)
    scene[:, 64:] = 150
    webcam.show(scene)
    specs = [spec_of(webcam, half, half=half) for half in ("left", "right")]
    assert grouped_by_hardware(specs) == [specs]
    with specs[0].build() as left, specs[1].build() as right:
        first = left.capture(shot := Shot.soon(0))
        webcam.show(0 * scene)
        second = right.capture(shot)
    assert first.released_at == second.released_at and not webcam.held
    assert rgb(first).shape == (48, 64, 3)
    assert (rgb(first) == 50).all() and (rgb(second) == 150).all()


def test_views_of_one_camera_cannot_ask_for_different_exposures(webcam):
    with pytest.raises(InputError, match="settings differ"):
        grouped_by_hardware([spec_of(webcam, exposure=100), spec_of(webcam, "right", exposure=200)])


def test_controls_are_locked_as_asked_or_else_where_they_settled(webcam):
    with spec_of(webcam, exposure=80).build() as camera:
        assert camera.health().warning.endswith("set: white_balance = 4600, focus = 30.")
    automatic = (cv2.CAP_PROP_AUTO_EXPOSURE, cv2.CAP_PROP_AUTO_WB, cv2.CAP_PROP_AUTOFOCUS)
    assert [webcam.controls[each] for each in automatic] == [1, 0, 0]
    assert webcam.controls[cv2.CAP_PROP_EXPOSURE] == 80


def test_a_fixed_focus_lens_needs_no_focus(webcam):
    del webcam.controls[cv2.CAP_PROP_FOCUS], webcam.controls[cv2.CAP_PROP_AUTOFOCUS]
    with spec_of(webcam, exposure=80, white_balance=5000).build() as camera:
        assert not camera.health().warning


@pytest.mark.parametrize(
    ("settings", "words"),
    [({"exposure": 9000}, "kept 2047"), ({"size": [120, 50]}, r"size = \[128, 48\]")],
)
def test_what_the_kernel_quietly_adjusts_is_refused(webcam, settings, words):
    with pytest.raises(PermanentFault, match=words):
        spec_of(webcam, **settings).build().open()
    assert not webcam.held


def test_a_number_that_replugging_changes_is_refused():
    with pytest.raises(InputError, match="by-id"):
        DeviceSpec("camera", "left", "uvc", {"device": "/dev/video0"}).validate()


def test_discovery_gives_stable_names_and_splits_a_stereo_camera(sysfs, tmp_path, monkeypatch):
    monkeypatch.setattr(nodes, "LINKS", tmp_path)
    cameras = {}
    for number, (usb_id, width, strings) in enumerate(
        [
            ("32e4:9750", 128, {"product": "Stereo"}),
            ("046d:0825", 64, {"serial": "0001"}),
            ("046d:0825", 64, {"serial": "0001"}),
            ("5986:2113", 64, {"removable": "fixed"}),
            ("8086:0b07", 64, {}),
        ]
    ):
        camera = Webcam(tmp_path / f"video{number}", np.zeros((48, width, 3), np.uint8))
        cameras[camera.path] = camera
        sysfs.plug(f"1-{number}", usb_id, **strings)
        sysfs.link(f"class/video4linux/video{number}", f"1-{number}")
        for link in (f"by-id/{usb_id}-index0", f"by-path/{number}-index0"):
            (tmp_path / link).parent.mkdir(exist_ok=True)
            (tmp_path / link).unlink(missing_ok=True)  # as udev does when names clash
            (tmp_path / link).symlink_to(camera.path)

    def capture(path, backend):
        camera = cameras[(tmp_path / path).resolve()]
        return camera.capture(str(camera.path), backend)

    monkeypatch.setattr(cv2, "VideoCapture", capture)
    *usable, built_in = UvcCamera.discover()
    assert [tuple(found.settings.values()) for found in usable] == [
        (f"{tmp_path}/by-id/32e4:9750-index0", "left"),
        (f"{tmp_path}/by-id/32e4:9750-index0", "right"),
        (f"{tmp_path}/by-path/1-index0",),
        (f"{tmp_path}/by-path/2-index0",),
    ]
    assert "built-in" in built_in.problem


def test_a_booth_of_one_stereo_camera_makes_an_avatar(shared, tmp_path):
    """The frames are a real stereo webcam's, joined again."""
    data = shared / "data/real/webcam"
    board = ("--board", "9x7", "--square-mm", 20)
    capturectl("calibrate", "--from", data / "calibration", *board, "--out", tmp_path / "c.json")
    halves = [cv2.imread(str(data / f"beard/{half}.jpg")) for half in ("left", "right")]
    np.save(tmp_path / "frame.npy", np.hstack(halves))
    (tmp_path / "sitecustomize.py").write_text(
        "import sys\n"
        "if 'capturectl.daemon.device_process' in sys.orig_argv:\n"
        f"    sys.path.append({str(ROOT)!r})\n"
        "    import cv2, numpy, pathlib\n"
        "    from tests.drivers.fakes.webcam import Webcam\n"
        "    here = pathlib.Path(__file__).parent\n"
        "    cv2.VideoCapture = Webcam(here / 'cam', numpy.load(here / 'frame.npy')).capture\n"
    )
    cameras = {half: {"driver": "uvc", "device": "cam", "half": half} for half in ("left", "right")}
    config = write_toml(tmp_path / "booth.toml", {"calibration": "c.json", "cameras": cameras})
    with Daemon(tmp_path, "--config", config, env=with_python_path(tmp_path)) as booth:
        take = booth.snap()
        doctor = booth.cli("doctor", "--shoot", "--json", "--config", config)
    checks = {check["name"]: check["state"] for check in json.loads(doctor.stdout)["checks"]}
    assert [checks[name] for name in ("daemon", "skew", "focus left", "focus right")] == ["ok"] * 4
    assert (take["state"], take["skew_ms"]) == ("published", 0), take
