"""Input devices as sysfs entries and pipes. The real evdev reads them; only ioctls are faked."""

import errno
import os
import shutil
import struct
import time

import evdev
from evdev.ecodes import EV_KEY, EV_SYN, KEY_B
from evdev.eventio import EventIO

from drivers.triggers import input_nodes


class Inputs:
    def __init__(self, folder, monkeypatch):
        self._folder = folder
        self._writers = {}
        self.grabbed = set()
        self.open_error = None
        monkeypatch.setattr(input_nodes, "DESCRIPTIONS", folder / "sys")
        monkeypatch.setattr(input_nodes, "NODES", folder)
        monkeypatch.setattr(evdev, "InputDevice", lambda path: _InputDevice(self, path))

    def plug(self, *numbers, usb_id="0c45:7403", port="usb-0000:00:14.0-2"):
        vendor, product = usb_id.split(":")
        for number in numbers:
            device = self._folder / f"sys/event{number}/device"
            (device / "id").mkdir(parents=True)
            files = {"name": "FootSwitch", "id/vendor": vendor, "id/product": product}
            for name, text in (files | {"phys": f"{port}/input{number}"}).items():
                (device / name).write_text(f"{text}\n")
            os.mkfifo(self._folder / f"event{number}")
            self._writers[number] = os.open(self._folder / f"event{number}", os.O_RDWR)

    def unplug(self):
        while self._writers:
            number, writer = self._writers.popitem()
            shutil.rmtree(self._folder / f"sys/event{number}")
            (self._folder / f"event{number}").unlink()
            os.close(writer)

    def send(self, number, *events, key=KEY_B):
        """Events are (seconds, value): 1 is down, 0 up and 2 autorepeat."""
        data = b"".join(
            struct.pack("llHHi", int(at), round(at % 1 * 1e6), *fields)
            for at, value in events
            for fields in ((EV_KEY, key, value), (EV_SYN, 0, 0))
        )
        os.write(self._writers[number], data)

    def press(self, number, key=KEY_B):
        self.send(number, (time.time(), 1), (time.time(), 0), key=key)


class _InputDevice(EventIO):
    def __init__(self, inputs, path):
        if inputs.open_error:
            raise OSError(inputs.open_error, os.strerror(inputs.open_error))
        self._inputs, self.path, self._grabbing = inputs, path, False
        self.fd = os.open(path, os.O_RDONLY | os.O_NONBLOCK)

    def grab(self):
        if self.path in self._inputs.grabbed:
            raise OSError(errno.EBUSY, "Device or resource busy")
        self._inputs.grabbed.add(self.path)
        self._grabbing = True

    def read(self):
        if not os.access(self.path, os.F_OK):
            raise OSError(errno.ENODEV, "No such device")
        yield from super().read()

    def close(self):
        if self._grabbing:
            self._inputs.grabbed.remove(self.path)
        os.close(self.fd)
