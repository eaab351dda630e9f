"""A button between a GPIO line and ground."""

import errno
from datetime import timedelta

from pydantic import Field

from drivers.extras import import_extra
from drivers.faults import PermanentFault, TemporaryFault
from drivers.settings import TriggerSettings
from drivers.triggers.switch import Edge, Switch

# A long cable picks up spikes, from a flash for one. The kernel drops any shorter than this.
_GLITCH = timedelta(milliseconds=5)


class GpioSettings(TriggerSettings):
    chip: str = Field(default="/dev/gpiochip0", description="The GPIO controller.")
    line: int = Field(ge=0, description="The line's offset: on a Raspberry Pi, its BCM number.")
    normally_closed: bool = Field(default=False, description="A press opens the contact.")


class GpioButton(Switch):
    """A button between a GPIO line and ground, through libgpiod."""

    settings: GpioSettings

    @classmethod
    def require(cls) -> None:
        import_extra("gpiod", "gpio")

    def _open(self) -> None:
        self._gpiod = gpiod = import_extra("gpiod", "gpio")
        chip, line = self.settings.chip, self.settings.line
        wiring = gpiod.LineSettings(
            direction=gpiod.line.Direction.INPUT,
            edge_detection=gpiod.line.Edge.BOTH,
            bias=gpiod.line.Bias.PULL_UP,
            active_low=not self.settings.normally_closed,  # so that a press is a rising edge
            debounce_period=_GLITCH,
        )
        try:
            self._request = gpiod.request_lines(chip, {line: wiring}, consumer="capturectl")
        except ValueError as error:
            raise PermanentFault(f"{chip} has no line {line}.", "`gpioinfo` lists them.") from error
        except OSError as error:
            remedy = {
                errno.EACCES: "Add this user to the group that owns the chip.",
                errno.EBUSY: "`gpioinfo` shows what else is using the line.",
            }.get(error.errno or 0, "`gpiodetect` lists the chips.")
            cause = f"Line {line} of {chip} cannot be opened: {error.strerror}."
            raise TemporaryFault(cause, remedy) from error
        self.cleanup.callback(self._request.release)

    def _edges(self, timeout_s: float) -> list[Edge]:
        rising = self._gpiod.EdgeEvent.Type.RISING_EDGE
        try:
            ready = self._request.wait_edge_events(timeout_s)
            events = self._request.read_edge_events() if ready else []
        except OSError as error:
            cause = f"{self.settings.chip} has gone: {error.strerror}."
            raise TemporaryFault(cause, "Plug it in again.") from error
        return [Edge(event.timestamp_ns / 1e9, event.event_type == rising) for event in events]
