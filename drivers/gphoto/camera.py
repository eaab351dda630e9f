"""One tethered camera."""

import sys
import time
import zlib
from collections import deque
from typing import Any, Literal

from pydantic import Field

from drivers.base import Camera, Found, Shot
from drivers.extras import import_extra
from drivers.faults import PermanentFault, TemporaryFault
from drivers.gphoto import errors, finding
from drivers.gphoto.controls import choose, read_control, set_control
from drivers.settings import CameraSettings

_REMOTE_RELEASE = "eosremoterelease"
_BUSY_TRIES = 3
_BUSY_PAUSE_S = 0.1
_DRAIN_LIMIT_S = 1.0  # some cameras never stop announcing their properties
_EVENT_WAIT_MS = 50


class GPhotoSettings(CameraSettings):
    serial: str = Field(min_length=1, description="Its serial number; `capturectl init` lists it.")
    controls: dict[str, str] = Field(
        default={}, description='The camera\'s own settings, such as { iso = "100" }.'
    )
    keep_on_card: bool = Field(
        default=False, description="Leave every photograph, RAW included, on the memory card."
    )
    release: Literal["trigger", "eos-remote"] = Field(
        default="trigger", description="eos-remote fires a Canon without the half press."
    )


class GPhotoCamera(Camera):
    """A DSLR or mirrorless camera on USB, through libgphoto2."""

    settings: GPhotoSettings

    @classmethod
    def require(cls) -> None:
        if sys.platform == "win32":
            raise PermanentFault(
                "gphoto2 has no Windows build.",
                "Attach the camera to a Linux machine, and serve it with `capturectl bridge`.",
            )
        import_extra("gphoto2", "gphoto2")

    @classmethod
    def discover(cls) -> list[Found]:
        gp = import_extra("gphoto2", "gphoto2")
        with errors.translated(gp):
            return [_describe(gp, attached) for attached in finding.attached_cameras(gp)]

    def _open(self) -> None:
        self._gp = gp = import_extra("gphoto2", "gphoto2")
        self._seen: deque[tuple[str, str, int]] = deque(maxlen=8)  # folder, name, checksum
        with errors.translated(gp):
            self._camera = finding.connect_by_serial(gp, self.settings.serial)
            self.cleanup.callback(finding.disconnect, gp, self._camera)
            for name, value in self._wanted_controls().items():
                set_control(gp, self._camera, name, value, self._drain)
            if self.settings.release == "eos-remote":
                self._find_remote_release()

    def _check(self) -> None:
        self._drain()  # libgphoto2 sends a Canon its keep-awake while it waits for events

    def _prepare(self) -> None:
        self._drain()

    def _release(self, shot: Shot) -> None:
        with errors.translated(self._gp):
            for tries_left in reversed(range(_BUSY_TRIES)):
                try:
                    self._fire()
                    return
                except self._gp.GPhoto2Error as error:
                    if error.code != errors.BUSY or not tries_left:
                        raise
                time.sleep(_BUSY_PAUSE_S)

    def _download(self, shot: Shot) -> bytes:
        # Short of the timeout, so that the advice below is heard before the process is killed.
        deadline = shot.at + 0.7 * self.settings.timeout_s
        others = []
        with errors.translated(self._gp):
            while time.monotonic() < deadline:
                event, file = self._camera.wait_for_event(_EVENT_WAIT_MS)
                if event == self._gp.GP_EVENT_TIMEOUT:
                    time.sleep(0.002)  # it may have come at once
                elif event != self._gp.GP_EVENT_FILE_ADDED:
                    continue
                elif not file.name.lower().endswith((".jpg", ".jpeg")):
                    others.append(file.name)
                    self._discard(file)
                elif data := self._fetch_if_new(file):
                    return data
        if others:
            raise TemporaryFault(
                f"The camera sent {others[0]} but no JPEG.",
                "Set its image quality to JPEG, or to RAW + JPEG.",
            )
        raise TemporaryFault(
            "The camera sent no new photograph in time.",
            "Switch the lens to manual focus (MF). If it recurs, switch the camera off and on.",
        )

    def _wanted_controls(self) -> dict[str, str]:
        # libgphoto2 remembers the target between programs, so it is set on every opening.
        if read_control(self._gp, self._camera, "capturetarget") is None:
            return self.settings.controls
        target = "Memory card" if self.settings.keep_on_card else "Internal RAM"
        return {"capturetarget": target} | self.settings.controls

    def _find_remote_release(self) -> None:
        self._button: Any = read_control(self._gp, self._camera, _REMOTE_RELEASE)
        choices = [] if self._button is None else list(self._button.get_choices())
        self._down, self._up = choose("Press Full MF", choices), choose("Release Full", choices)
        if not (self._down and self._up):
            raise PermanentFault(
                "This camera has no Canon remote release.", 'Use release = "trigger".'
            )

    def _fire(self) -> None:
        if self.settings.release == "trigger":
            self._camera.trigger_capture()
            return
        try:
            self._move_button(self._down)
        finally:
            self._move_button(self._up)  # a button left down keeps the camera busy

    def _move_button(self, position: str | None) -> None:
        self._button.set_value(position)
        self._camera.set_single_config(_REMOTE_RELEASE, self._button)

    def _fetch_if_new(self, file: Any) -> bytes | None:
        # The buffer belongs to `fetched`, and is freed with it: copy before letting go.
        fetched = self._camera.file_get(file.folder, file.name, self._gp.GP_FILE_TYPE_NORMAL)
        data = bytes(fetched.get_data_and_size())
        self._discard(file)
        identity = (file.folder, file.name, zlib.crc32(data))
        if identity in self._seen:
            return None
        self._seen.append(identity)
        return data

    def _drain(self) -> None:
        """Take pending events, so that a RAW twin or a stray shot is not the next guest's photo."""
        deadline = time.monotonic() + _DRAIN_LIMIT_S
        with errors.translated(self._gp):
            while time.monotonic() < deadline:
                event, file = self._camera.wait_for_event(1)
                if event == self._gp.GP_EVENT_TIMEOUT:
                    return
                if event == self._gp.GP_EVENT_FILE_ADDED:
                    self._discard(file)

    def _discard(self, file: Any) -> None:
        if self.settings.keep_on_card:
            return
        try:
            self._camera.file_delete(file.folder, file.name)
        except self._gp.GPhoto2Error as error:
            if error.code not in (errors.NO_SUCH_FILE, errors.UNSUPPORTED):
                raise


def _describe(gp: Any, attached: finding.Attached) -> Found:
    try:
        camera, serials = finding.identify(gp, attached)
    except gp.GPhoto2Error as error:
        return Found(attached.model, {}, problem=str(finding.unreachable(attached, error)))
    finding.disconnect(gp, camera)
    if not serials:
        return Found(attached.model, {}, problem=f"The {attached.model} tells no serial number.")
    return Found(attached.model, {"serial": serials[0]})
