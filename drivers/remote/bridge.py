"""Serving one device to a booth on another machine. Nothing here may be POSIX-only."""

import logging
import threading
import time
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import zmq
from pydantic import ValidationError

from boothkit.curve import Gate
from drivers.base import Shot
from drivers.faults import DeviceFault, PermanentFault, TemporaryFault
from drivers.isolated import IsolatedDevice
from drivers.registry import DeviceSpec
from drivers.remote import protocol
from drivers.remote.protocol import Request

_IDLE_S = 1.5  # a little longer than between a booth's own checks
_POLL_MS = 200
_SHOT_WINDOW_S = 2.0
_QUEUE = 8
_SILENT_PEER_MS = 60_000

log = logging.getLogger(__name__)


class Bridge:
    """Keeps its device open with or without a booth, so a Kinect stays warm and a camera awake."""

    def __init__(self, spec: DeviceSpec, gate: Gate, port: int) -> None:
        self._device = IsolatedDevice(spec)
        self._kind = spec.kind
        self._gate = gate
        self._socket = gate.socket(zmq.ROUTER)
        self._socket.maxmsgsize = protocol.MAX_REQUEST_BYTES
        self._socket.rcvhwm = self._socket.sndhwm = _QUEUE
        self._socket.heartbeat_ivl = self._socket.heartbeat_timeout = _SILENT_PEER_MS
        self.port = gate.bind(self._socket, port)
        self._tend_at = 0.0
        self._logged = ""

    def serve(self, stop: threading.Event) -> None:
        try:
            while not stop.is_set():
                self._gate.enforce()
                if self._socket.poll(_POLL_MS):
                    peer, *frames = self._socket.recv_multipart()
                    self._socket.send_multipart([peer, self._answer(frames[0])])
                if time.monotonic() >= self._tend_at:
                    self._tend()
        finally:
            self._device.close()

    def _answer(self, data: bytes) -> bytes:
        received, request = time.monotonic(), None
        try:
            request = self._parse(data)
            outcome = {"result": self._perform(request)}
        except DeviceFault as fault:
            outcome = {"fault": protocol.encode_fault(fault)}
        number = request.id if request else None
        return protocol.pack(id=number, received=received, sent=time.monotonic(), **outcome)

    def _parse(self, data: bytes) -> Request:
        try:
            request = Request.model_validate(protocol.unpack(data))
        except ValidationError:
            raise PermanentFault("The request is malformed.", "Use the remote driver.") from None
        if request.call not in protocol.CALLS[self._kind]:
            raise PermanentFault(f"A {self._kind} cannot {request.call}.", "Check the port.")
        return request

    def _perform(self, request: Request) -> Any:
        if request.call == "open":
            return self._greet()
        if request.call == "wait":
            return self._use("wait", request.timeout_s)
        if request.call == "preview":
            return protocol.encode_depth_map(self._use("preview"))
        if request.call == "check":
            self._use("check")
            return asdict(self._use("health"))
        if request.call == "prepare":
            return self._use("prepare")
        shot = Shot(request.number, request.at, request.turnaround)
        if request.call == "capture_colour":
            return self._use("capture_colour", shot)
        if abs(request.at - time.monotonic()) > _SHOT_WINDOW_S:
            raise TemporaryFault("The shot was not asked for in time.", "Take it again.")
        result = self._use("capture", shot)
        return protocol.encode_depth_map(result) if self._kind == "depth" else asdict(result)

    def _greet(self) -> dict[str, Any]:
        self._use("check")
        if self._kind == "trigger":
            # A press made while the link was down must not fire when it returns.
            deadline = time.monotonic() + protocol.MAX_WAIT_S
            while self._use("wait", 0.05) and time.monotonic() < deadline:
                pass
        intrinsics = self._device.intrinsics
        lens = intrinsics and {name: float(value) for name, value in asdict(intrinsics).items()}
        colour = self._device.colour_registration
        return {"kind": self._kind, "intrinsics": lens, "colour": colour and asdict(colour)}

    def _tend(self) -> None:
        with suppress(DeviceFault):  # logged, and tried again at the next tending
            self._use("check")

    def _use(self, method: str, *arguments: Any) -> Any:
        try:
            if not self._device.is_open:
                self._device.open()
            result = self._device.call(method, *arguments)
        except DeviceFault as fault:
            self._log_change(logging.WARNING, str(fault))
            raise
        finally:
            self._tend_at = time.monotonic() + _IDLE_S
        self._log_change(logging.INFO, "The device is ready.")
        return result

    def _log_change(self, level: int, message: str) -> None:
        if message != self._logged:
            self._logged = message
            log.log(level, "%s", message)
