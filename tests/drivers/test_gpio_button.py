"""The real gpiod's types, with a fake in place of the kernel's line request."""

import errno
import queue
import time
from contextlib import contextmanager

import gpiod
import pytest

from drivers import DeviceSpec, TemporaryFault
from drivers.testing import TriggerContract


class Line:
    def __init__(self):
        self.present = True
        self.wiring = None
        self._events = queue.SimpleQueue()

    def request(self, path, config, consumer):
        self._check()
        if self.wiring:
            raise OSError(errno.EBUSY, "Device or resource busy")
        self.wiring = config[17]
        return self

    def move(self, *, grounded):
        active = grounded == self.wiring.active_low
        kind = gpiod.EdgeEvent.Type["RISING_EDGE" if active else "FALLING_EDGE"]
        self._events.put(gpiod.EdgeEvent(kind.value, time.monotonic_ns(), 17, 0, 0))

    def wait_edge_events(self, timeout):
        self._check()
        try:
            self._ready = [self._events.get(timeout=timeout)]
        except queue.Empty:
            return False
        return True

    def read_edge_events(self):
        return self._ready

    def release(self):
        self.wiring = None

    def _check(self):
        if not self.present:
            raise OSError(errno.ENODEV, "No such device")


@pytest.fixture
def line(monkeypatch):
    line = Line()
    monkeypatch.setattr(gpiod, "request_lines", line.request)
    return line


def button(**settings):
    return DeviceSpec("trigger", "button", "gpio", {"line": 17, **settings})


class TestContract(TriggerContract):
    @pytest.fixture
    def spec(self, line):
        return button()

    @pytest.fixture
    def press(self, line):
        def press():
            line.move(grounded=True)
            line.move(grounded=False)

        return press

    @pytest.fixture
    def unplug(self, line):
        @contextmanager
        def unplugged():
            line.present = False
            yield
            line.present = True

        return unplugged


@pytest.mark.parametrize("normally_closed", [False, True])
def test_the_line_is_pulled_up_and_fires_on_the_press(line, normally_closed):
    with button(normally_closed=normally_closed).build() as device:
        assert line.wiring.bias is gpiod.line.Bias.PULL_UP
        line.move(grounded=normally_closed)
        assert not device.wait(0.1)
        line.move(grounded=not normally_closed)
        assert device.wait(5)


def test_the_real_library_without_a_chip_gives_advice(tmp_path):
    with pytest.raises(TemporaryFault, match="gpiodetect"):
        button(chip=str(tmp_path / "gpiochip9")).build().open()
