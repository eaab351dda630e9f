import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from drivers import DeviceSpec, PermanentFault, Shot, TemporaryFault
from drivers.testing import CameraContract
from tests.drivers.fakes.pictures import picture

# Copies the guest's photograph under a new name, with a comment that makes its bytes new too.
FIRE = (
    "import pathlib, time; now = str(time.time_ns())[-12:]; "
    "jpeg = pathlib.Path('../guest.jpg').read_bytes(); "
    "comment = bytes([255, 254, 0, 14]) + now.encode(); "
    "pathlib.Path(now + '.JPG').write_bytes(jpeg[:2] + comment + jpeg[2:])"
)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "share").mkdir()
    (tmp_path / "guest.jpg").write_bytes(picture())
    return tmp_path / "share"


def spec_of(folder, **settings):
    return DeviceSpec("camera", "top", "hotfolder", {"folder": folder, "settle_ms": 30, **settings})


@contextmanager
def shooting(folder, **settings):
    """The future photograph, while the body plays the camera's software."""
    with spec_of(folder, **settings).build() as camera, ThreadPoolExecutor() as pool:
        camera.prepare()
        yield pool.submit(lambda: camera.capture(Shot.soon(0, lead_s=0)).data)


def stays_pending(photo):
    time.sleep(0.15)
    return not photo.done()


class TestContract(CameraContract):
    @pytest.fixture
    def spec(self, folder):
        return spec_of(folder, command=[sys.executable, "-S", "-c", FIRE])

    @pytest.fixture
    def unplug(self, folder):
        @contextmanager
        def unmounted():
            away = folder.rename(folder.with_name("away"))
            yield
            away.rename(folder)

        return unmounted


def test_a_half_written_file_is_waited_for(folder):
    with shooting(folder) as photo:
        (folder / "1.jpg").write_bytes(picture(1)[:-40])
        assert stays_pending(photo)
        (folder / "1.jpg").write_bytes(picture(1))
    assert photo.result() == picture(1)


def test_raw_twins_and_temporary_files_are_not_the_shot(folder):
    with shooting(folder, delete=True) as photo:
        for name in ("1.CR2", "._1.jpg", "~1.jpg", "1.jpg.part"):
            (folder / name).write_bytes(picture(9))
        assert stays_pending(photo)
        (folder / "1.jpg").write_bytes(picture(1))
    assert photo.result() == picture(1)
    assert not list(folder.glob("1.???"))


def test_leftovers_are_not_the_shot_whatever_becomes_of_them(folder):
    for number in (1, 2):
        (folder / f"{number}.jpg").write_bytes(picture(number))
    (folder / "3.jpg").write_bytes(picture(3)[:-40])
    with shooting(folder) as photo:
        (folder / "1.jpg").rename(folder / "renamed.jpg")
        (folder / "2.jpg").touch()
        (folder / "3.jpg").write_bytes(picture(3))  # the last guest's, finished late
        assert stays_pending(photo)
        (folder / "4.jpg").write_bytes(picture(4))
    assert photo.result() == picture(4)


def test_software_may_write_over_one_name(folder):
    (folder / "latest.jpg").write_bytes(picture(1))
    with shooting(folder) as photo:
        (folder / "latest.jpg").write_bytes(picture(1))
        assert stays_pending(photo)
        (folder / "latest.jpg").write_bytes(picture(2))
    assert photo.result() == picture(2)


def test_two_photographs_for_one_shot_are_not_chosen_between(folder):
    (folder.parent / "today").mkdir()
    for number in (1, 2):
        (folder.parent / f"today/{number}.jpg").write_bytes(picture(number))
    with shooting(folder, subfolders=True) as photo:
        (folder.parent / "today").rename(folder / "today")
    with pytest.raises(TemporaryFault, match=r"Several photographs.*1.jpg, 2.jpg"):
        photo.result()


@pytest.mark.parametrize(
    ("settings", "fault", "words"),
    [
        ({"timeout_s": 0.1}, TemporaryFault, "No new JPEG"),
        ({"command": ["sh", "-c", "echo no camera; exit 3"]}, TemporaryFault, "3. no camera"),
        ({"command": ["sleep", "60"], "timeout_s": 0.1}, TemporaryFault, "did not end"),
        ({"command": ["fire --now"]}, PermanentFault, "each argument"),
    ],
)
def test_a_shot_that_does_not_come_is_explained(folder, settings, fault, words):
    with shooting(folder, **settings) as photo, pytest.raises(fault, match=words):
        photo.result()
