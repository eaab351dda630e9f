import asyncio
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from threading import Barrier

import pytest

from boothkit.errors import BoothError
from boothkit.photos import Photo
from capturectl.daemon.devices import Devices
from capturectl.daemon.waiting import Changes
from drivers import DeviceSpec, PermanentFault, Shot, TemporaryFault, skew_s
from drivers.gphoto import errors, finding
from drivers.gphoto.camera import GPhotoCamera
from drivers.testing import CameraContract
from tests.drivers.bridges import with_python_path
from tests.drivers.fakes import canon
from tests.support.waiting import PATIENCE_S


@pytest.fixture
def other():
    return canon.Body("0111", "usb:001,004")


@pytest.fixture
def body():
    return canon.Body("0222", "usb:001,005")


@pytest.fixture(autouse=True)
def gp(monkeypatch, tmp_path, sysfs, other, body):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    library = canon.library(other, body)
    monkeypatch.setitem(sys.modules, "gphoto2", library)
    monkeypatch.setattr(errors, "PROCESSES", tmp_path)
    monkeypatch.setattr(finding, "USB_NODES", tmp_path)
    return library


def camera(serial="0222", **settings):
    return DeviceSpec("camera", "top", "gphoto2", {"serial": serial, **settings}).build()


def shoot(device):
    device.prepare()
    return device.capture(Shot.soon(0, lead_s=0)).data


class TestContract(CameraContract):
    @pytest.fixture
    def spec(self):
        return DeviceSpec("camera", "top", "gphoto2", {"serial": "0222"})

    @pytest.fixture
    def unplug(self, body):
        @contextmanager
        def unplugged():
            body.on = False
            yield
            body.on, body.port = True, "usb:001,009"

        return unplugged


@pytest.mark.parametrize("serial", ["0222", 222, "f00d2220"])
def test_the_serial_picks_the_camera_and_the_others_are_let_go(serial, body, other):
    with camera(serial) as device:
        assert shoot(device) == body.taken[0]
        assert not other.claimed and not other.taken


def test_a_stale_address_never_fires_another_camera(gp, body, other):
    """gphoto/libgphoto2#741"""
    gp.Camera.listing.append(body.port)
    body.on = False
    with pytest.raises(TemporaryFault, match=r"serial 0222.*serial 0111"):
        camera().open()
    assert not other.claimed


def test_cameras_that_open_at_once_each_find_their_own_and_fire_together(body, other):
    body.during_download = other.during_download = Barrier(2, timeout=PATIENCE_S).wait
    devices = [camera("0222"), camera("0111")]
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda device: device.open(), devices))
        shot = Shot.soon(0, lead_s=0.1)
        exposures = list(pool.map(lambda device: device.capture(shot), devices))
    assert [each.data for each in exposures] == [body.taken[0], other.taken[0]]
    _, starts, ends = zip(*body.downloads, *other.downloads, strict=True)
    assert max(each.released_at for each in exposures) < min(ends)
    assert max(starts) < min(ends), "the downloads did not overlap"
    assert skew_s(exposures) == abs(exposures[0].released_at - exposures[1].released_at)


def test_a_desktop_holding_the_camera_is_named_and_outwaited(body, tmp_path, monkeypatch):
    """gphoto/gphoto2#154"""
    (tmp_path / "812").mkdir()
    (tmp_path / "812/comm").write_text("gvfsd-gphoto2\n")
    body.claimed = True
    with monkeypatch.context() as hurried:
        hurried.setattr(finding, "CLAIM_PATIENCE_S", 0)
        with pytest.raises(TemporaryFault, match=r"gvfsd-gphoto2 \(process 812\).*systemctl"):
            camera().open()
    with ThreadPoolExecutor() as pool, camera("0111"):
        opening = pool.submit(camera().open)
        time.sleep(0.1)
        body.claimed = False
        opening.result()


def test_a_camera_that_went_to_sleep_is_named_and_the_one_at_work_is_not_blamed(body, monkeypatch):
    """gphoto/libgphoto2#647; the contract covers its return at a new address."""
    monkeypatch.setattr(finding, "CLAIM_PATIENCE_S", 0)
    body.on = False
    with camera("0111"), pytest.raises(TemporaryFault, match=r"serial 0222.*switch it off and on"):
        camera().open()


def test_failed_autofocus_is_retried_a_few_times_and_then_explained(body):
    """gphoto/libgphoto2#304"""
    with camera() as device:
        body.refusals = [-110]
        assert shoot(device) == body.taken[0]
        body.refusals, body.attempts = [-110] * 99, 0
        with pytest.raises(TemporaryFault, match="manual focus"):
            shoot(device)
    assert body.attempts == 3


@pytest.mark.parametrize(
    ("code", "advice"), [(-1, "manual focus"), (-3, "unlock"), (-7, "cable"), (-10, "off and on")]
)
def test_each_error_comes_with_advice(body, code, advice):
    body.refusals = [code]
    with camera() as device, pytest.raises(TemporaryFault, match=advice):
        shoot(device)


@pytest.mark.parametrize("raw_first", [True, False])
def test_raw_and_jpeg_gives_the_jpeg_and_leaves_nothing_behind(body, raw_first):
    """gphoto/libgphoto2#156"""
    body.raw_first = raw_first
    with camera(controls={"imageformat": "RAW + L"}) as device:
        assert [shoot(device), shoot(device)] == body.taken
        device.check()
    assert not body.files
    assert [name for name, *_ in body.downloads] == ["IMG_0001.JPG", "IMG_0002.JPG"]


def test_keep_on_card_deletes_nothing(body):
    with camera(keep_on_card=True, controls={"imageformat": "RAW + L"}) as device:
        shoot(device)
        device.check()
    assert body.values["capturetarget"] == "Memory card"
    assert sorted(body.files) == ["IMG_0001.CR2", "IMG_0001.JPG"]


def test_raw_alone_asks_for_jpeg():
    device = camera(controls={"imageformat": "RAW"}, timeout_s=0.5)
    with device, pytest.raises(TemporaryFault, match=r"CR2 but no JPEG"):
        shoot(device)


def test_neither_a_stray_shot_nor_a_repeated_file_is_taken_for_the_guest(body):
    """jim-easterbrook/python-gphoto2#65"""
    with camera() as device:
        body.shoot()  # someone touched the camera's own button
        assert shoot(device) == body.taken[1]
        body.repeats = True
        assert shoot(device) == body.taken[2]


def test_a_photograph_that_never_comes_ends_at_the_deadline(body):
    """gphoto/gphoto2#568; test_isolated.py covers a call that never returns."""
    body.mute = True
    with camera(timeout_s=0.3) as device, pytest.raises(TemporaryFault, match="in time"):
        shoot(device)
    assert body.polls < 200, "it spun on events that time out at once"


def test_a_truncated_download_is_a_fault(body):
    body.truncates = True
    with camera() as device, pytest.raises(TemporaryFault, match="truncated"):
        shoot(device)


def test_auto_power_off_is_left_to_the_operator_and_idle_checks_keep_it_awake(body):
    """gphoto/libgphoto2#242"""
    with pytest.raises(PermanentFault, match=r"ignored autopoweroff = '0' and kept '60'"):
        camera(controls={"autopoweroff": 0}).open()
    with camera() as device:
        polls = body.polls
        device.check()
        assert body.polls > polls
        body.on = False
        with pytest.raises(TemporaryFault, match="disable auto power off in its own menu"):
            device.check()


def test_orientation_can_be_overridden():
    """darktable-org/darktable#17599"""
    with camera() as device:
        assert Photo.parse(shoot(device), "").size == (64, 48)
    with camera(orientation=6) as device:
        assert Photo.parse(shoot(device), "").size == (48, 64)


def test_controls_are_matched_to_the_cameras_own_labels(body):
    wanted = {"iso": 100, "aperture": "f/8", "shutterspeed": 0.008, "imageformat": "raw + l"}
    with camera(controls=wanted):
        assert [body.values[name] for name in wanted] == ["100", "8", "1/125", "RAW + L"]
        assert body.values["capturetarget"] == "Internal RAM"


@pytest.mark.parametrize(
    ("controls", "message"),
    [
        ({"iso": "150"}, "choose from: Auto, 100, 200"),
        ({"isoo": "100"}, "no setting 'isoo'"),
        ({"aperture": "8"}, "locked at '4'.*mode dial"),
    ],
)
def test_a_rejected_control_stops_the_camera(body, controls, message):
    body.locked.add("aperture")
    with pytest.raises(PermanentFault, match=message):
        camera(controls=controls).open()
    assert not body.claimed


@pytest.mark.parametrize("old_labels", [True, False])
def test_the_remote_release_works_under_either_label_and_is_always_let_go(old_labels, monkeypatch):
    body = canon.Body("0222", "usb:001,005", old_labels)
    monkeypatch.setitem(sys.modules, "gphoto2", canon.library(body))
    with camera(release="eos-remote", controls={"imageformat": "L"}) as device:
        assert shoot(device) == body.taken[0] and not body.button_down
        body.refusals = [-1]
        with pytest.raises(TemporaryFault):
            shoot(device)
    assert not body.button_down


def test_discovery_gives_serials_and_says_what_is_in_use(other):
    other.claimed = True
    held, free = GPhotoCamera.discover()
    controls = {"imageformat": "L", "iso": "100", "aperture": "4", "shutterspeed": "1/60"}
    assert "in use" in held.problem
    assert (free.label, free.settings, free.problem) == (
        canon.MODEL,
        {"serial": "0222", "controls": controls},
        "",
    )


class Killed(BaseException):
    """The daemon ends a process that hangs."""


def hang():
    raise Killed


@pytest.fixture
def phone(monkeypatch, sysfs, other, body):
    """First on the bus, and locked, so that opening it never returns."""
    phone = canon.Body("0333", "usb:001,003")
    phone.during_opening = hang
    monkeypatch.setitem(sys.modules, "gphoto2", canon.library(phone, other, body))
    sysfs.plug("1-1", "18d1:4ee1", address=3, serial="PIXEL")
    sysfs.plug("1-2", "04a9:31ea", address=4)
    sysfs.plug("1-3", "04a9:31ea", address=5)
    return phone


def test_a_serial_in_the_usb_descriptor_spares_every_other_device(phone, sysfs, other):
    sysfs.plug("1-3", "04a9:31ea", address=5, serial="000000000222")
    with camera():
        assert phone.openings == other.openings == 0


def test_a_reconnect_opens_nothing_but_its_own_camera(phone, sysfs, other, body):
    with camera():
        assert (phone.openings, other.openings) == (0, 1)
    body.on = False
    with pytest.raises(TemporaryFault, match="serial 0111"):
        camera().open()
    body.on, body.port = True, "usb:001,009"
    sysfs.plug("1-4", "04a9:31ea", address=9)  # another socket
    with camera():
        assert (phone.openings, other.openings) == (0, 1)


def test_cameras_that_change_sockets_are_not_confused(phone, sysfs, other, body):
    with camera(), camera("0111"):
        pass
    body.port, other.port = "usb:001,006", "usb:001,007"
    sysfs.plug("1-2", "04a9:31ea", address=6)
    sysfs.plug("1-3", "04a9:31ea", address=7)
    with camera() as device:
        assert shoot(device) == body.taken[0]


def test_a_stranger_hangs_the_search_for_a_new_camera_only_once(phone, body):
    body.on = False
    with pytest.raises(Killed):
        camera().open()
    with pytest.raises(TemporaryFault, match="No camera with serial 0222"):
        camera().open()
    assert phone.openings == 1


def test_a_body_that_is_still_busy_after_reopening_needs_a_power_cycle(body):
    """gphoto/libgphoto2#735"""

    def advice():
        body.refusals = [-110] * 3
        with camera() as device, pytest.raises(TemporaryFault) as caught:
            shoot(device)
        return caught.value.remedy

    assert "power cycle" not in advice()
    assert "power cycle" in advice()
    with camera() as device:
        shoot(device)
    assert "power cycle" not in advice()


def test_a_body_that_blocks_before_saying_busy_is_not_retried_past_the_deadline(body):
    """gphoto/libgphoto2#655"""
    body.refusals, body.blocks_s = [-110] * 3, 0.15
    with camera(timeout_s=0.3) as device, pytest.raises(TemporaryFault, match="manual focus"):
        shoot(device)
    assert body.attempts == 1


def test_a_body_that_blocks_until_its_process_is_killed_keeps_its_advice(tmp_path, monkeypatch):
    """gphoto/libgphoto2#655"""
    (tmp_path / "gphoto2.py").write_text(
        f"import sys; sys.path.append({str(Path(__file__).parents[2])!r})\n"
        "from tests.drivers.fakes import canon\n"
        "body = canon.Body('0222', 'usb:001,005'); body.blocks_s = 600\n"
        "globals().update(vars(canon.library(body)))\n"
    )
    monkeypatch.setenv("PYTHONPATH", with_python_path(tmp_path)["PYTHONPATH"])
    spec = DeviceSpec("camera", "top", "gphoto2", {"serial": "0222", "timeout_s": 2})

    async def shoot_once():
        changes = Changes()
        devices = Devices([spec], changes, lambda: None)
        async with devices.running():
            await changes.until(lambda: devices.all[0].state == "ready")
            await devices.shoot()

    with pytest.raises(BoothError, match=r"did not answer.*manual focus.*power cycle"):
        asyncio.run(shoot_once())
