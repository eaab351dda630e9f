import sys

import pytest

from boothkit.errors import InputError
from drivers import DeviceSpec, PermanentFault, StateError, TemporaryFault, Trigger, TriggerSettings


class Clumsy(Trigger):
    def _open(self):
        self.released = []
        self.cleanup.callback(self.released.append, "port")
        self.cleanup.callback(lambda: 1 / 0)
        raise KeyError("firmware")

    def _wait(self, timeout_s):
        return False


def test_a_failed_opening_is_a_fault_and_releases_what_it_took(caplog):
    device = Clumsy("pedal", TriggerSettings())
    with pytest.raises(TemporaryFault, match=r"Clumsy.open failed \(KeyError: 'firmware'\)"):
        device.open()
    assert device.released == ["port"]
    assert "did not close cleanly" in caplog.text
    with pytest.raises(StateError, match="Cannot open trigger 'pedal': it is closed"):
        device.open()


@pytest.mark.parametrize(
    ("kind", "driver", "settings", "module"),
    [
        ("camera", "gphoto2", {"serial": "1"}, "gphoto2"),
        ("depth", "freenect2", {}, "freenect2"),
        ("trigger", "evdev", {}, "evdev"),
        ("trigger", "serial", {"port": "loop://"}, "serial"),
        ("trigger", "gpio", {"line": 1}, "gpiod"),
    ],
)
def test_a_missing_extra_gives_its_install_command(kind, driver, settings, module, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    device = DeviceSpec(kind, "device", driver, settings).build()
    with pytest.raises(PermanentFault, match=rf"pip install '\.\[{driver}\]'"):
        device.open()


@pytest.mark.parametrize(
    ("driver", "settings", "message"),
    [
        ("gphoto", {}, "Did you mean 'gphoto2'"),
        ("gphoto2", {"seral": "1"}, "no setting 'seral'. Did you mean 'serial'"),
        ("gphoto2", {}, "needs the setting 'serial'"),
        ("gphoto2", {"serial": "1", "orientation": 90}, "bad 'orientation'.*1, 3, 6 or 8"),
        ("gphoto2", {"serial": "1", "timeout_s": float("nan")}, "bad 'timeout_s'"),
        ("remote", {"address": "ipc://bridge"}, "tcp://HOST:PORT"),
        ("remote", {"address": "kinect-pc:99999"}, "tcp://HOST:PORT"),
    ],
)
def test_bad_settings_get_one_line(driver, settings, message):
    with pytest.raises(InputError, match=message) as caught:
        DeviceSpec("camera", "top", driver, settings).validate()
    assert "\n" not in str(caught.value)
