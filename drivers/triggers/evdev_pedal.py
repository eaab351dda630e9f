"""A USB pedal or button that Linux sees as a keyboard, mouse or joystick."""

import errno
import select
import time
from collections import Counter
from typing import Any

from pydantic import Field

from drivers.base import Found, Trigger
from drivers.extras import import_extra
from drivers.faults import PermanentFault, TemporaryFault
from drivers.settings import TriggerSettings
from drivers.triggers.input_nodes import KNOWN_PEDALS, InputNode, input_nodes
from drivers.triggers.keystrokes import Keystrokes

_KEY_DOWN, _KEY_REPEAT = 1, 2
_RESCAN_S = 1.0


class EvdevSettings(TriggerSettings):
    usb_id: str | None = Field(
        default=None,
        pattern=r"^[0-9a-fA-F]{4}:[0-9a-fA-F]{4}$",
        description="vendor:product, as lsusb shows it. Without it, any known pedal.",
    )
    port: str | None = Field(
        default=None, description="The USB socket, to tell identical pedals apart."
    )
    keys: list[str] = Field(
        default=[], description='The keys that count, such as ["KEY_B"]. Without it, any.'
    )
    debounce_ms: float = Field(
        default=150, ge=0, description="A key this soon after the last one is of the same press."
    )


class EvdevPedal(Trigger):
    """A USB pedal or button, through Linux's input devices."""

    settings: EvdevSettings

    @classmethod
    def require(cls) -> None:
        import_extra("evdev", "evdev")

    @classmethod
    def discover(cls) -> list[Found]:
        pedals = {(n.usb_id, n.port): n.name for n in input_nodes() if n.usb_id in KNOWN_PEDALS}
        alike = Counter(usb_id for usb_id, _ in pedals)
        return [
            Found(name, {"usb_id": usb_id} | ({"port": port} if alike[usb_id] > 1 else {}))
            for (usb_id, port), name in pedals.items()
        ]

    def _open(self) -> None:
        self._evdev = import_extra("evdev", "evdev")
        codes = {self._code_of(key) for key in self.settings.keys}
        self._keystrokes = Keystrokes(codes, self.settings.debounce_ms / 1000)
        self._devices: dict[InputNode, Any] = {}
        self._open_new_nodes()
        if not self._devices:
            which = self.settings.usb_id or "of a known make"
            where = f" at {self.settings.port}" if self.settings.port else ""
            raise TemporaryFault(
                f"No pedal {which} is plugged in{where}.",
                "Plug it in, or set usb_id to what lsusb shows for it.",
            )

    def _wait(self, timeout_s: float) -> bool:
        if time.monotonic() > self._rescan_at:
            self._open_new_nodes()
        ready, _, _ = select.select(list(self._devices.values()), [], [], min(timeout_s, _RESCAN_S))
        events = [
            event
            for device in ready
            for event in self._events_of(device)
            if event.type == self._evdev.ecodes.EV_KEY and event.value != _KEY_REPEAT
        ]
        presses = [
            self._keystrokes.is_press(event.timestamp(), event.code, event.value == _KEY_DOWN)
            for event in sorted(events, key=lambda event: event.timestamp())
        ]
        return any(presses)

    def _events_of(self, device: Any) -> list[Any]:
        try:
            return list(device.read())
        except BlockingIOError:
            return []
        except OSError as error:
            raise TemporaryFault("The pedal was unplugged.", "Plug it in again.") from error

    def _open_new_nodes(self) -> None:
        """One pedal is several nodes, any may carry the press, and they appear one by one."""
        self._rescan_at = time.monotonic() + _RESCAN_S
        wanted = (self.settings.usb_id.lower(),) if self.settings.usb_id else KNOWN_PEDALS
        for node in input_nodes():
            ours = node.usb_id in wanted and self.settings.port in (None, node.port)
            if ours and node not in self._devices:
                self._devices[node] = self._grab(node)

    def _grab(self, node: InputNode) -> Any:
        try:
            device = self._evdev.InputDevice(str(node.path))
            self.cleanup.callback(device.close)
            device.grab()  # or every press would also type into whatever has the focus
        except OSError as error:
            remedy = {
                errno.EACCES: "Install the udev rules and join the capturectl group.",
                errno.EBUSY: "Close the other program that has grabbed it.",
            }.get(error.errno or 0, "Plug it in again.")
            cause = f"The pedal at {node.path} cannot be opened: {error.strerror}."
            raise TemporaryFault(cause, remedy) from error
        return device

    def _code_of(self, key: str) -> int:
        name = key.upper() if key.upper().startswith(("KEY_", "BTN_")) else f"KEY_{key.upper()}"
        if name not in self._evdev.ecodes.ecodes:
            raise PermanentFault(
                f"There is no key called '{key}'.", "`python -m evdev.evtest` shows the pedal's."
            )
        return self._evdev.ecodes.ecodes[name]
