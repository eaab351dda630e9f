"""Drivers for devices that `capturectl bridge` serves."""

import re
from typing import Any

from pydantic import Field, field_validator

from boothkit.arrays import DepthMap
from boothkit.keys import Credentials
from drivers.base import (
    Camera,
    ColourRegistration,
    DepthSensor,
    Device,
    Exposure,
    Health,
    Intrinsics,
    Shot,
    Trigger,
)
from drivers.faults import PermanentFault
from drivers.remote import protocol
from drivers.remote.link import Link
from drivers.settings import CameraSettings, ConfigPath, Settings, TriggerSettings

_ADDRESS = re.compile(r"(?:tcp://)?([A-Za-z0-9][\w.-]*|\[[0-9A-Fa-f:]+\])(?::(\d{1,5}))?", re.ASCII)


class RemoteSettings(Settings):
    address: str = Field(
        description=f"The bridge, such as tcp://kinect-pc:{protocol.DEFAULT_PORT}."
    )
    key_file: ConfigPath | None = Field(default=None, description="A key that the bridge issued.")

    @field_validator("address")
    @classmethod
    def _complete(cls, address: str) -> str:
        match = _ADDRESS.fullmatch(address)
        if not match or not 0 < (port := int(match[2] or protocol.DEFAULT_PORT)) < 65536:
            raise ValueError("write it as tcp://HOST:PORT")
        return f"tcp://{match[1]}:{port}"


class RemoteCameraSettings(RemoteSettings, CameraSettings):
    pass


class RemoteTriggerSettings(RemoteSettings, TriggerSettings):
    pass


class _Remote(Device):
    settings: RemoteSettings

    def _open(self) -> None:
        address, key_file = self.settings.address, self.settings.key_file
        # Short of the timeout, so that the link's advice is heard before the process is killed.
        self._link = Link(address, 0.9 * self.settings.timeout_s)
        self.cleanup.callback(self._link.close)
        self._link.connect(Credentials.read(key_file) if key_file else None)
        self._served = self._link.call("open")
        if self._served["kind"] != self.kind:
            raise PermanentFault(
                f"The bridge at {address} serves a {self._served['kind']}, not a {self.kind}.",
                "Check the port in the config.",
            )

    def _check(self) -> None:
        self._link.call("check")

    def _health(self) -> Health:
        return Health(**self._link.call("check") or {})

    def _call_for(self, shot: Shot, call: str) -> Any:
        at = shot.at + self._link.offset.seconds
        return self._link.call(call, number=shot.number, at=at, turnaround=shot.turnaround)


class RemoteCamera(_Remote, Camera):
    """A camera on another machine, served by `capturectl bridge`."""

    settings: RemoteCameraSettings

    def _prepare(self) -> None:
        self._link.call("prepare")

    def _expose(self, shot: Shot) -> Exposure:
        """The bridge does the waiting, so that the network's delay is not added to the skew."""
        offset = self._link.offset.seconds
        exposure = self._call_for(shot, "capture")
        return Exposure(exposure["data"], exposure["released_at"] - offset)

    def _download(self, shot: Shot) -> bytes:
        return self._expose(shot).data


class RemoteDepthSensor(_Remote, DepthSensor):
    """A depth sensor on another machine, served by `capturectl bridge`."""

    def _open(self) -> None:
        super()._open()
        if lens := self._served["intrinsics"]:
            self.intrinsics = Intrinsics(lens["fx"], lens["fy"], lens["cx"], lens["cy"])
        if colour := self._served.get("colour"):
            self.colour_registration = ColourRegistration(**colour)

    def _capture(self, shot: Shot) -> DepthMap | None:
        return protocol.decode_depth_map(self._call_for(shot, "capture"))

    def _capture_colour(self, shot: Shot) -> bytes | None:
        return self._call_for(shot, "capture_colour") if "colour" in self._served else None

    def _preview(self) -> DepthMap | None:
        return protocol.decode_depth_map(self._link.call("preview"))


class RemoteTrigger(_Remote, Trigger):
    """A pedal or button on another machine, served by `capturectl bridge`."""

    settings: RemoteTriggerSettings

    def _wait(self, timeout_s: float) -> bool:
        return bool(self._link.call("wait", timeout_s=min(timeout_s, protocol.MAX_WAIT_S)))
