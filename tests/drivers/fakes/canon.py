"""The gphoto2 module with bodies attached, for what the virtual camera lacks."""

import itertools
import threading
import time
from collections import deque
from types import SimpleNamespace

import numpy as np

from tests.drivers.fakes.pictures import picture

MODEL = "Canon EOS 550D"
UNKNOWN, TIMEOUT, FILE_ADDED, FOLDER_ADDED, CAPTURE_COMPLETE = range(5)
TEXT, RANGE, TOGGLE, RADIO, MENU = range(2, 7)
HALF, FULL = 1, 2  # the shutter button's stages, as the bits of the EOS commands' argument
RELEASE_2_5_34 = {
    "None": 0,
    **{"Press Half AF": HALF, "Press Full AF": HALF | FULL},
    **{"Press Half MF": HALF, "Press Full MF": HALF | FULL},
    **{"Release Half": -HALF, "Release Full": -FULL, "Release": -(HALF | FULL)},
}
RELEASE_2_5_33 = {
    **{"None": 0, "Press Half": HALF, "Press Full": HALF | FULL},
    **{"Release Half": -HALF, "Release Full": -FULL, "Immediate": HALF | FULL},
    **{f"Press {stages}": stages for stages in (1, 2, 3)},
    **{f"Release {stages}": -stages for stages in (1, 2, 3)},
}
RELEASES = RELEASE_2_5_34 | RELEASE_2_5_33 | {"Off": -(HALF | FULL)}


class GPhoto2Error(Exception):
    def __init__(self, code):
        super().__init__(f"[{code}] error")
        self.code = code


class Body:
    def __init__(self, serial, port, old_labels=False):
        self.serial, self.port = serial, port
        jpeg = "Large Fine JPEG" if old_labels else "L"
        self.choices = {
            "imageformat": [jpeg, f"RAW + {jpeg}", "RAW"],
            "eosremoterelease": list(RELEASE_2_5_33 if old_labels else RELEASE_2_5_34),
            "capturetarget": ["Internal RAM", "Memory card"],
            "iso": ["Auto", "100", "200"],
            "aperture": ["4", "5.6", "8"],
            "shutterspeed": ["1/60", "1/100", "1/125"],
        }
        self.values = {name: choices[0] for name, choices in self.choices.items()}
        self.values |= {"eosserialnumber": serial, "serialnumber": f"f00d{serial[::-1]}"}
        self.values |= {"autopoweroff": "60", "capturetarget": "Memory card"}
        self.types = {}
        self.ignored = {"autopoweroff"}  # accepted without error, and not applied
        self.locked = set()
        self.unreported = {}  # a new value shows only after events are fetched
        self.events, self.files = deque(), {}
        self.on, self.claimed, self.button_down = True, False, 0
        self.openings, self.blocks_s = 0, 0
        self.during_opening = lambda: None
        self.refusals = []  # error codes for the next releases
        self.raw_first = self.repeats = self.mute = self.truncates = False
        self.during_download = lambda: None
        self.taken, self.downloads = [], []
        self.attempts = self.polls = 0
        self._numbers = itertools.count(1)

    def shoot(self):
        self.attempts += 1
        time.sleep(self.blocks_s)
        if self.button_down & FULL:
            raise GPhoto2Error(-110)
        if self.refusals:
            raise GPhoto2Error(self.refusals.pop(0))
        if self.mute:
            return
        if self.repeats and self.taken:
            self._announce(*self._last)
        number = next(self._numbers)
        self.taken.append(picture(int(self.serial) * 100 + number))
        self._last = f"IMG_{number:04}.JPG", self.taken[-1][: -200 if self.truncates else None]
        quality = self.values.get("imageformat", "")
        files = [self._last] * (quality != "RAW")
        files += [(f"IMG_{number:04}.CR2", b"II*\0")] * ("RAW" in quality)
        self.events.append((UNKNOWN, "PTP Property d11b changed"))
        for file in files[:: -1 if self.raw_first else 1]:
            self._announce(*file)
        self.events.append((CAPTURE_COMPLETE, None))

    def move_button(self, label):
        """The library compares translated labels in order, so a repeated one means the first."""
        at = self.choices["eosremoterelease"].index(label)
        stages = RELEASES[label] if label in RELEASES else list(RELEASE_2_5_33.values())[at]
        try:
            if stages > 0 and stages & FULL:
                self.shoot()
        finally:
            held = self.button_down
            self.button_down = held | stages if stages > 0 else held & ~-stages

    def _announce(self, name, data):
        self.files[name] = data
        self.events.append((FILE_ADDED, SimpleNamespace(folder="/", name=name)))


def dumped_body(dump, serial, port):
    """A body with the controls of one of libgphoto2's camera dumps."""
    body = Body(serial, port)
    kinds = {"RANGE": RANGE, "TOGGLE": TOGGLE, "RADIO": RADIO}
    body.types = {name: kinds.get(control["type"], TEXT) for name, control in dump.items()}
    body.choices = {name: control.get("choices", []) for name, control in dump.items()}
    body.values = {name: control["current"] for name, control in dump.items()}
    body.values |= {
        name: np.float32(body.values[name].replace(",", ".")).item()
        for name in dump
        if body.types[name] == RANGE
    }
    body.locked = {name for name, control in dump.items() if control.get("readonly")}
    return body


class Widget:
    def __init__(self, body, name):
        self.value, self.choices = body.values[name], body.choices.get(name)
        self.get_readonly = lambda: name in body.locked
        self.get_type = lambda: body.types.get(name, RADIO if self.choices else TEXT)

    def get_choices(self):
        return iter(self.choices)

    def get_value(self):
        return self.value

    def set_value(self, value):
        self.value = np.float32(value).item() if isinstance(value, float) else value


class CameraFile:
    def __init__(self, data):
        self._buffer = bytearray(data)

    def get_data_and_size(self):
        return memoryview(self._buffer)

    def __del__(self):  # the real buffer is freed with its file
        self._buffer[:] = bytes(len(self._buffer))


class Listing:
    """A port list or an abilities list, whose entries are their own names."""

    def load(self):
        pass

    def __getitem__(self, name):
        return name

    lookup_path = lookup_model = __getitem__


class Camera:
    bodies: list  # these three come from the library
    listing: list
    usb: threading.Lock

    @classmethod
    def autodetect(cls):
        ports = cls.listing or [body.port for body in cls.bodies if body.on]
        return SimpleNamespace(items=lambda: [(MODEL, port) for port in ports])

    def set_port_info(self, port):
        self._port = port

    def set_abilities(self, model):
        assert model == MODEL

    def init(self):
        attached = [body for body in self.bodies if body.on]
        if not attached:
            raise GPhoto2Error(-105)
        # An address that nothing has opens whichever camera comes first.
        body = next((each for each in attached if each.port == self._port), attached[0])
        body.openings += 1
        body.during_opening()
        with self.usb:
            if body.claimed:
                raise GPhoto2Error(-53)
            body.claimed = True
        self._opened = body
        time.sleep(0.01)

    def exit(self):
        self._opened.claimed = False
        if not self._opened.on:
            raise GPhoto2Error(-52)

    @property
    def _body(self):
        if not self._opened.on:
            raise GPhoto2Error(-52)
        return self._opened

    def get_single_config(self, name):
        if name not in self._body.values:
            raise GPhoto2Error(-2)
        return Widget(self._body, name)

    def set_single_config(self, name, widget):
        body = self._body
        if name == "eosremoterelease":
            body.move_button(widget.value)
        elif name not in body.ignored:
            body.unreported[name] = widget.value

    def trigger_capture(self):
        self._body.shoot()

    def wait_for_event(self, timeout_ms):
        body = self._body
        body.polls += 1
        body.values |= body.unreported
        body.unreported.clear()
        return body.events.popleft() if body.events else (TIMEOUT, None)

    def file_get(self, folder, name, kind):
        started = time.monotonic()
        self._body.during_download()
        self._body.downloads.append((name, started, time.monotonic()))
        return CameraFile(self._body.files[name])

    def file_delete(self, folder, name):
        if self._body.files.pop(name, None) is None:
            raise GPhoto2Error(-108)


def library(*bodies):
    attached = {"bodies": bodies, "listing": [], "usb": threading.Lock()}
    return SimpleNamespace(
        Camera=type("Camera", (Camera,), attached),
        PortInfoList=Listing,
        CameraAbilitiesList=Listing,
        GPhoto2Error=GPhoto2Error,
        GP_EVENT_TIMEOUT=TIMEOUT,
        GP_EVENT_FILE_ADDED=FILE_ADDED,
        GP_FILE_TYPE_NORMAL=1,
        GP_WIDGET_TEXT=TEXT,
        GP_WIDGET_RANGE=RANGE,
        GP_WIDGET_RADIO=RADIO,
        GP_WIDGET_MENU=MENU,
    )
