"""What the bridge and its drivers say: one msgpack map each way, from DEALER to ROUTER.

    request  {version, id, call, number?, at?, turnaround?, timeout_s?}
    reply    {version, id, received, sent, result} or {..., fault: {cause, remedy, permanent}}

Instants are on the bridge's monotonic clock. Additions keep the version: each end ignores keys
that it does not know, and colour is asked only of a bridge whose greeting mentions it.
"""

from typing import Any, Literal

import msgpack
import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from boothkit.arrays import DepthMap
from drivers.base import Kind
from drivers.faults import DeviceFault, PermanentFault, TemporaryFault

VERSION = 1
DEFAULT_PORT = 5570
MAX_REQUEST_BYTES = 1024
MAX_REPLY_BYTES = 128 << 20
MAX_WAIT_S = 0.5  # the bridge answers one request at a time

CALLS: dict[Kind, tuple[str, ...]] = {
    "camera": ("open", "check", "prepare", "capture"),
    "depth": ("open", "check", "preview", "capture", "capture_colour"),
    "trigger": ("open", "check", "wait"),
}


class Request(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False)

    id: int = Field(ge=0)
    call: Literal["open", "check", "prepare", "capture", "capture_colour", "preview", "wait"]
    number: int = Field(default=0, ge=0)
    at: float = 0
    turnaround: bool = False
    timeout_s: float = Field(default=0, ge=0, le=MAX_WAIT_S)


def pack(**fields: Any) -> bytes:
    return msgpack.packb({"version": VERSION, **fields})


def unpack(data: bytes) -> dict[str, Any]:
    try:
        message = msgpack.unpackb(data)
    except (ValueError, msgpack.UnpackException):
        message = None
    if not isinstance(message, dict) or "version" not in message:
        raise PermanentFault(
            "The message is not of the bridge's protocol.", "Check the bridge's address and port."
        )
    if message["version"] != VERSION:
        raise PermanentFault(
            "The bridge and the booth speak different versions of their protocol.",
            "Install the same release of capturectl on both machines.",
        )
    return message


def encode_fault(fault: DeviceFault) -> dict[str, Any]:
    return {"cause": fault.cause, "remedy": fault.remedy, "permanent": fault.permanent}


def decode_fault(fields: dict[str, Any], bridge: str) -> DeviceFault:
    kind = PermanentFault if fields["permanent"] else TemporaryFault
    return kind(f"At {bridge}: {fields['cause']}", str(fields["remedy"]))


def encode_depth_map(depth: DepthMap | None) -> dict[str, Any] | None:
    if depth is None:
        return None
    return {"shape": depth.shape, "millimetres": depth.astype("<u2").tobytes()}


def decode_depth_map(fields: dict[str, Any] | None) -> DepthMap | None:
    if fields is None:
        return None
    height, width = fields["shape"]
    return np.frombuffer(fields["millimetres"], "<u2").reshape(height, width).astype(np.uint16)
