import errno
from contextlib import contextmanager

import pytest
from evdev.ecodes import KEY_A, KEY_B, KEY_LEFTCTRL, KEY_LEFTMETA, KEY_R, ecodes

from drivers import DeviceSpec, PermanentFault, TemporaryFault
from drivers.testing import TriggerContract
from drivers.triggers.evdev_pedal import EvdevPedal
from drivers.triggers.keystrokes import Keystrokes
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


@pytest.mark.parametrize("keys", [[], ["a"]])
@pytest.mark.parametrize("let_go_at", [0.05, 7.0, 12.0])
def test_a_held_pedal_that_types_a_web_address_is_one_press(inputs, keys, let_go_at):
    """rgerganov/footswitch#61. Firmware differs in when it reports the pedal's own key as up."""
    typed = [(7.0, KEY_LEFTMETA), (7.01, KEY_R)]
    typed += [(8 + 0.06 * n, ecodes[f"KEY_{letter}"]) for n, letter in enumerate("HTTPSOFTWARE")]
    events = [(at + 0.02 * (not down), down, key) for at, key in typed for down in (1, 0)]
    with pedal(keys=keys) as device:
        inputs.send(1, (100, 1), key=KEY_A)
        assert device.wait(5)
        assert not device.wait(0.2)
        for at, down, key in sorted([(let_go_at, 0, KEY_A), *events]):
            inputs.send(1, (100 + at, down), key=key)
        assert not device.wait(0.01)
        inputs.send(1, (115, 1), key=KEY_A)
        assert device.wait(5)


@pytest.mark.parametrize(
    ("counted", "chord", "every_s", "presses"),
    [
        ([], [KEY_B], 0.12, 1),  # it repeats its key by itself
        ([], [KEY_B], 0.5, 9),
        ([KEY_B], [KEY_LEFTCTRL, KEY_B], 0.5, 9),
        ([], [KEY_LEFTMETA, KEY_B], 0.5, 9),
    ],
)
def test_repeats_and_chords(counted, chord, every_s, presses):
    keystrokes = Keystrokes(counted, debounce_s=0.15)
    events = [(n * every_s, key, down) for n in range(9) for down in (1, 0) for key in chord]
    assert sum(keystrokes.is_press(*event) for event in events) == presses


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
