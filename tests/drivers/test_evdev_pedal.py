import errno
from contextlib import contextmanager

import pytest
from evdev.ecodes import KEY_A

from drivers import DeviceSpec, PermanentFault, TemporaryFault
from drivers.testing import TriggerContract
from drivers.triggers.evdev_pedal import EvdevPedal
from tests.drivers.fakes.pedal import Inputs


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    inputs = Inputs(tmp_path, monkeypatch)
    inputs.plug(0, usb_id="046d:c31c", port="usb-0000:00:14.0-1")  # the operator's keyboard
    inputs.plug(1, 2, 3)
    yield inputs
    inputs.unplug()


def pedal(**settings):
    return DeviceSpec("trigger", "pedal", "evdev", settings).build()


class TestContract(TriggerContract):
    @pytest.fixture
    def spec(self):
        return DeviceSpec("trigger", "pedal", "evdev")

    @pytest.fixture
    def press(self, inputs):
        return lambda: inputs.press(1)

    @pytest.fixture
    def unplug(self, inputs):
        @contextmanager
        def unplugged():
            inputs.unplug()
            yield
            inputs.plug(7, 8, 9)

        return unplugged


@pytest.mark.parametrize("node", [1, 2, 3])
def test_all_of_the_pedals_nodes_are_grabbed_and_heard_but_not_the_keyboard(inputs, node):
    """odoo/odoo#195306"""
    with pedal() as device:
        assert sorted(path[-1] for path in inputs.grabbed) == ["1", "2", "3"]
        inputs.press(0)
        assert not device.wait(0)
        inputs.press(node)
        assert device.wait(5)


def test_a_node_that_appears_late_is_heard(inputs):
    with pedal() as device:
        inputs.plug(4)
        inputs.press(4)
        assert device.wait(10)


def test_unplugging_is_raised_at_once_rather_than_spun_on(inputs):
    """VocaHQ/vocalinux#241"""
    with pedal() as device:
        inputs.unplug()
        with pytest.raises(TemporaryFault, match="unplugged"):
            device.wait(3600)
    assert not inputs.grabbed


def test_bounce_and_autorepeat_are_not_presses(inputs):
    with pedal() as device:
        inputs.send(1, (10, 1), (10.002, 0), (10.004, 1))
        assert device.wait(5)
        assert not device.wait(0.1)
        inputs.send(1, (10.5, 2), (10.6, 2), (12, 0), (12.003, 1), (12.005, 0))
        assert not device.wait(0.1)
        inputs.send(1, (3, 1))  # the clock was set back
        assert device.wait(5)


@pytest.mark.parametrize("name", ["KEY_B", "b"])
def test_only_the_chosen_key_counts(inputs, name):
    with pedal(keys=[name]) as device:
        inputs.press(1, key=KEY_A)
        assert not device.wait(0)
        inputs.press(1)
        assert device.wait(5)


def test_identical_pedals_are_told_apart_by_their_sockets(inputs):
    assert [found.settings for found in EvdevPedal.discover()] == [{"usb_id": "0c45:7403"}]
    inputs.plug(5, port="usb-0000:00:14.0-3")
    _, second = EvdevPedal.discover()
    with pedal(**second.settings):
        assert [path[-1] for path in inputs.grabbed] == ["5"]


def test_what_keeps_the_pedal_from_opening_is_explained(inputs):
    with pytest.raises(PermanentFault, match="no key called 'pedal'"):
        pedal(keys=["pedal"]).open()
    with pedal(), pytest.raises(TemporaryFault, match="other program"):
        pedal().open()
    inputs.open_error = errno.EACCES
    with pytest.raises(TemporaryFault, match="udev rules"):
        pedal().open()
