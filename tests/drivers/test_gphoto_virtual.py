"""The real libgphoto2 and its virtual Nikon, which takes only 26 shots in a process's life."""

from pathlib import Path

import pytest

from drivers import DeviceSpec, PermanentFault, Shot, TemporaryFault
from drivers.testing import CameraContract
from tests.drivers.fakes.pictures import picture

PHOTO = picture(7, orientation=8)


@pytest.fixture(scope="module", autouse=True)
def virtual_camera(tmp_path_factory):
    card = tmp_path_factory.mktemp("card")
    (card / "guest.jpg").write_bytes(PHOTO)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("VCAMERADIR", str(card))
        patch.setenv("XDG_CONFIG_HOME", str(tmp_path_factory.mktemp("settings")))
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        import gphoto2

        # The import chooses the port drivers, and may have happened earlier.
        patch.setenv("IOLIBS", str(Path(gphoto2.__file__).parent / "libgphoto2/vusb"))
        yield


def nikon(**settings):
    return DeviceSpec("camera", "top", "gphoto2", {"serial": "0.1", **settings})


class TestContract(CameraContract):
    test_reports_unplugging_and_comes_back = None  # nothing to unplug

    @pytest.fixture
    def spec(self):
        return nikon()


def test_the_photograph_arrives_byte_for_byte_with_controls_set():
    with nikon(controls={"aperture": 5.6, "shutterspeed": "1/200"}).build() as camera:
        camera.prepare()
        assert camera.capture(Shot.soon(0)).data == PHOTO
        assert camera._camera.get_single_config("f-number").get_value() == "f/5.6"
        assert camera._camera.get_single_config("shutterspeed").get_value() == "0.0050s"


@pytest.mark.parametrize(
    ("settings", "fault", "message"),
    [
        ({"serial": "42"}, TemporaryFault, "Nikon DSC D750 with serial 0.1"),
        ({"controls": {"iso": "100"}}, PermanentFault, "no setting 'iso'"),
        ({"controls": {"aperture": "1.2"}}, PermanentFault, "f/2.8, f/3.5"),
        ({"release": "eos-remote"}, PermanentFault, "no Canon remote release"),
    ],
)
def test_what_the_camera_cannot_do_is_refused(settings, fault, message):
    with pytest.raises(fault, match=message):
        nikon(**settings).build().open()
