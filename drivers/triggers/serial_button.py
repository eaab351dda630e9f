"""A button on a serial port: a microcontroller that sends something, or a bare contact."""

import errno
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

from pydantic import Field

from drivers.extras import import_extra
from drivers.faults import PermanentFault, TemporaryFault
from drivers.settings import TriggerSettings
from drivers.triggers.switch import Edge, Switch

_POLL_S = 0.01


class SerialSettings(TriggerSettings):
    port: str = Field(min_length=1, description="A path under /dev/serial/by-id, or COM3.")
    signal: Literal["data", "cts", "dsr"] = Field(
        default="data", description="Received data, or a contact from RTS to CTS or DTR to DSR."
    )
    baudrate: int = Field(default=9600, gt=0, description="The speed of the data.")
    text: str = Field(default="", description="The data that means a press. Without it, any.")
    normally_closed: bool = Field(default=False, description="A press opens the contact.")


class SerialButton(Switch):
    """A button or microcontroller on a serial port."""

    settings: SerialSettings

    @classmethod
    def require(cls) -> None:
        import_extra("serial", "serial")

    def _open(self) -> None:
        serial = import_extra("serial", "serial")
        self._received = b""
        with self._port_faults():
            try:
                # Opening raises RTS and DTR, which power a contact.
                self._port = serial.serial_for_url(
                    self.settings.port, self.settings.baudrate, timeout=_POLL_S, exclusive=True
                )
            except ValueError as error:
                raise PermanentFault(
                    f"The serial settings were refused ({error}).", "Check port and baudrate."
                ) from error
            self.cleanup.callback(self._port.close)
            self._held = self.settings.signal != "data" and self._contact_is_pressed()

    def _edges(self, timeout_s: float) -> list[Edge]:
        with self._port_faults():
            if self.settings.signal == "data":
                return [Edge(time.monotonic(), True)] if self._press_was_sent() else []
            if self._contact_is_pressed() == self._held:
                time.sleep(min(timeout_s, _POLL_S))
                return []
            self._held = not self._held
            return [Edge(time.monotonic(), self._held)]

    def _press_was_sent(self) -> bool:
        data = self._port.read(max(1, self._port.in_waiting))
        text = self.settings.text.encode()
        if not text:
            return bool(data)
        _, found, rest = (self._received + data).rpartition(text)
        self._received = rest[-len(text) :]  # the text may arrive in pieces
        return bool(found)

    def _contact_is_pressed(self) -> bool:
        return getattr(self._port, self.settings.signal) != self.settings.normally_closed

    @contextmanager
    def _port_faults(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:  # pyserial's own exception is one
            remedy = {
                errno.EACCES: "Add this user to the dialout group.",
                errno.EAGAIN: "Close the other program that has it open.",
                errno.ENOTTY: 'It has no control lines: use signal = "data".',
            }.get(error.errno or 0, "Plug it in again, and check the port in the config.")
            cause = f"The serial port {self.settings.port} failed: {error.strerror or error}."
            raise TemporaryFault(cause, remedy) from error
