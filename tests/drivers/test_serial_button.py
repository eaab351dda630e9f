"""The real pyserial: on a pseudo-terminal for data, and on its loopback for a contact."""

import os
from contextlib import contextmanager

import pytest

from drivers import DeviceSpec, TemporaryFault
from drivers.testing import TriggerContract


class Microcontroller:
    def __init__(self, port):
        self.port = port
        self.plug()

    def plug(self):
        self._ours, self._theirs = os.openpty()
        self.port.symlink_to(os.ttyname(self._theirs))

    def unplug(self):
        self.port.unlink()
        os.close(self._ours)
        os.close(self._theirs)

    def send(self, data):
        os.write(self._ours, data)

    def spec(self, **settings):
        return DeviceSpec("trigger", "button", "serial", {"port": str(self.port), **settings})


@pytest.fixture
def board(tmp_path):
    board = Microcontroller(tmp_path / "usb-Arduino-if00")
    yield board
    board.unplug()


class TestContract(TriggerContract):
    @pytest.fixture
    def spec(self, board):
        return board.spec()

    @pytest.fixture
    def press(self, board):
        return lambda: board.send(b"1\r\n")

    @pytest.fixture
    def unplug(self, board):
        @contextmanager
        def unplugged():
            board.unplug()
            yield
            board.plug()

        return unplugged


def test_only_the_chosen_text_counts_even_in_pieces(board):
    with board.spec(text="DOWN").build() as button:
        board.send(b"booted\r\nUP\r\nDO")
        assert not button.wait(0.1)
        board.send(b"WN\r\n")
        assert button.wait(5)
        assert not button.wait(0.1)


@pytest.mark.parametrize("normally_closed", [False, True])
@pytest.mark.parametrize(("signal", "source"), [("cts", "rts"), ("dsr", "dtr")])
def test_a_contact_fires_on_being_pressed_not_on_being_held(signal, source, normally_closed):
    settings = {"port": "loop://", "signal": signal, "normally_closed": normally_closed}
    with DeviceSpec("trigger", "button", "serial", settings).build() as button:
        assert not button.wait(0.02), "the state at opening is no press"
        setattr(button._port, source, normally_closed)
        assert not button.wait(0.1)
        setattr(button._port, source, not normally_closed)
        assert button.wait(5)
        assert not button.wait(0.1)


def test_what_keeps_the_port_from_opening_is_explained(board):
    with board.spec().build(), pytest.raises(TemporaryFault, match="other program"):
        board.spec().build().open()
    with pytest.raises(TemporaryFault, match="no control lines"):
        board.spec(signal="cts").build().open()
