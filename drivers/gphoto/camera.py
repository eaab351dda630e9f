"""One tethered camera."""

import sys
import time
import zlib
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal

from pydantic import Field

from drivers.base import Camera, Found, Shot
from drivers.extras import import_extra
from drivers.faults import PermanentFault, TemporaryFault
from drivers.gphoto import errors, finding, register
from drivers.gphoto.controls import capture_target, set_control
from drivers.gphoto.release import RemoteRelease
from drivers.gphoto.suggestions import suggested_controls
from drivers.settings import CameraSettings

_BUSY_TRIES = 3
_BUSY_PAUSE_S = 0.1
_BLOCKED_SHARE = 0.2  # of the timeout; more tries as slow as that would outlast it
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
    hang_remedy = (
        f"A busy camera blocks like this. {errors.MANUAL_FOCUS} "
        "If it recurs, it needs a power cycle: switch it off and on."
    )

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
            self._camera, self._sighting = finding.connect_by_serial(gp, self.settings.serial)
        self.cleanup.callback(finding.disconnect, gp, self._camera)
        self._was_busy = self._sighting.busy
        with self._explained():
            for name, value in self._wanted_controls().items():
                set_control(gp, self._camera, name, value, self._drain)
            if self.settings.release == "eos-remote":
                self._fire = RemoteRelease(gp, self._camera).fire
            else:
                self._fire = self._camera.trigger_capture

    def _check(self) -> None:
        self._drain()  # libgphoto2 sends a Canon its keep-awake while it waits for events

    def _prepare(self) -> None:
        self._drain()

    def _release(self, shot: Shot) -> None:
        with self._explained():
            for tries_left in reversed(range(_BUSY_TRIES)):
                began = time.monotonic()
                try:
                    self._fire()
                    return
                except self._gp.GPhoto2Error as error:
                    blocked = time.monotonic() - began > _BLOCKED_SHARE * self.settings.timeout_s
                    if error.code != errors.BUSY or blocked or not tries_left:
                        raise
                time.sleep(_BUSY_PAUSE_S)

    def _download(self, shot: Shot) -> bytes:
        # Short of the timeout, so that the advice below is heard before the process is killed.
        deadline = shot.at + 0.7 * self.settings.timeout_s
        others = []
        with self._explained():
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
                    self._note_busy(False)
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
        target = capture_target(self._gp, self._camera, card=self.settings.keep_on_card)
        return ({"capturetarget": target} if target else {}) | self.settings.controls

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Failed autofocus and a wedged body both say "busy", but only one outlasts reopening."""
        with errors.translated(self._gp):
            try:
                yield
            except self._gp.GPhoto2Error as error:
                if error.code == errors.BUSY:
                    self._note_busy(True)
                    if self._was_busy:
                        raise TemporaryFault(*errors.STILL_BUSY) from error
                raise

    def _note_busy(self, busy: bool) -> None:
        if busy != self._sighting.busy:
            self._sighting = self._sighting.model_copy(update={"busy": busy})
            register.record(self._sighting)
        self._was_busy &= busy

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
        with self._explained():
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
        camera, sighting = finding.identify(gp, attached)
    except gp.GPhoto2Error as error:
        return Found(attached.model, {}, problem=str(finding.unreachable(attached, error)))
    try:
        controls = suggested_controls(gp, camera)
    except gp.GPhoto2Error:  # a busy body is still worth listing
        controls = {}
    finally:
        finding.disconnect(gp, camera)
    if not sighting.serials:
        return Found(attached.model, {}, problem=f"The {attached.model} tells no serial number.")
    settings = {"serial": sighting.serials[0]}
    return Found(attached.model, {**settings, "controls": controls} if controls else settings)
