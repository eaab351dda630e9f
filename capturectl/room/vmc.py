"""Live body and face motion from trackers, by the VMC protocol: OSC messages over UDP.

Senders use Unity's frame and bone names, and VRM 0.x's or ARKit's names for expressions.
"""

import asyncio
import math
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager, suppress
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from boothkit.arrays import Floats
from boothkit.errors import BoothError, MissingExtraError
from fitting.export.container import Reader
from fitting.export.vrm import HUMANOID

_FRAME_S = 1 / 30  # of what browsers are sent, however fast the tracker is
_RESTART_S = 3.0  # after this silence, the performer starts afresh from their place
_FARTHEST_M = 100
_MOST_EXPRESSIONS = 256
_USUAL_HIPS_M = 0.9

# Unity calls the thumb's joints what VRM 1.0 calls the fingers'.
_THUMB = {"ThumbProximal": "ThumbIntermediate", "ThumbMetacarpal": "ThumbProximal"}
_BONES = {vrm.lower(): bone for vrm, bone in HUMANOID.items()} | {
    f"{side}{unity}".lower(): HUMANOID[side + vrm]
    for side in ("left", "right")
    for vrm, unity in _THUMB.items()
}
_VRM_0_PRESETS = {
    "joy": "happy",
    "sorrow": "sad",
    "fun": "relaxed",
    "a": "aa",
    "i": "ih",
    "u": "ou",
    "e": "ee",
    "o": "oh",
    "blink_l": "blinkleft",
    "blink_r": "blinkright",
}

Expressions = Mapping[str, Mapping[str, float]]  # morph weights, by a lower-case VRM name


def expressions_of(glb: bytes) -> Expressions:
    document = Reader(glb).document
    tables = document["extensions"]["VRMC_vrm"]["expressions"]

    def morph(bind: dict[str, Any]) -> str:
        mesh = document["meshes"][document["nodes"][bind["node"]]["mesh"]]
        return mesh["extras"]["targetNames"][bind["index"]]

    return {
        name.lower(): {morph(bind): bind["weight"] for bind in each.get("morphTargetBinds", ())}
        for name, each in (tables["custom"] | tables["preset"]).items()
    }


class Tracker(asyncio.DatagramProtocol):
    """One sender's latest pose, in glTF's frame. What is not valid VMC is ignored."""

    def __init__(self, on_motion: Callable[["Tracker"], None]) -> None:
        try:
            from pythonosc import osc_packet
        except ImportError as error:
            raise MissingExtraError.of("vmc", error) from None
        self.port = 0
        self._osc, self._on_motion = osc_packet, on_motion
        self._heard_at, self._is_due = -math.inf, False
        self._restart()

    def _restart(self) -> None:
        self._turns: dict[str, Rotation] = {}
        self._root: tuple[Floats, Rotation] = np.zeros(3), Rotation.identity()
        self._hips: Floats = np.zeros(3)
        self._hips_at_first_m = 0.0
        self._start: tuple[Floats, Rotation] | None = None
        self._pending: dict[str, float] = {}
        self._applied: dict[str, float] = {}

    def datagram_received(self, data: bytes, sender: Any) -> None:
        loop = asyncio.get_running_loop()
        if loop.time() - self._heard_at > _RESTART_S:
            self._restart()
        with suppress(self._osc.ParseError, ValueError, RecursionError):
            for timed in self._osc.OscPacket(data).messages:
                if self._take(timed.message.address, timed.message.params):
                    self._heard_at = loop.time()
                    if not self._is_due:
                        self._is_due = True
                        loop.call_later(_FRAME_S, self._report)

    def motion(self, expressions: Expressions, hips_m: float) -> dict[str, Any]:
        """For an avatar with these expressions, whose hips stand so high."""
        weights: dict[str, float] = {}
        for name, value in self._applied.items():
            for morph, weight in expressions.get(_VRM_0_PRESETS.get(name, name), {}).items():
                weights[morph] = round(min(weights.get(morph, 0) + value * weight, 1), 3)
        turns, shift = dict(self._turns), np.zeros(3)
        if "Hips" in turns:
            place, turn = self._root[0] + self._root[1].apply(self._hips), self._root[1]
            # The place and heading that the performer begins with become the avatar's own.
            if self._start is None:
                ahead = turn.apply([0, 0, 1])
                self._start = place, Rotation.from_euler("y", -math.atan2(ahead[0], ahead[2]))
            start, homeward = self._start
            scale = hips_m / (self._hips_at_first_m or _USUAL_HIPS_M)
            shift = homeward.apply(place - start) * scale
            turns["Hips"] = homeward * turn * turns["Hips"]
        quaternions = {bone: turn.as_quat().round(4).tolist() for bone, turn in turns.items()}
        return {"turns": quaternions, "shift": shift.round(4).tolist(), "weights": weights}

    def _report(self) -> None:
        self._is_due = False
        self._on_motion(self)

    def _take(self, address: str, values: list[Any]) -> bool:
        """Whether it was of use."""
        match address, values:
            case "/VMC/Ext/Root/Pos", [str(), *numbers] if pose := _pose(numbers):
                self._root = pose
            case "/VMC/Ext/Bone/Pos", [str(name), *numbers] if pose := _pose(numbers):
                if not (bone := _BONES.get(name.lower())):
                    return False
                self._turns[bone] = pose[1]
                if bone == "Hips":
                    self._hips = pose[0]
                    if not self._hips_at_first_m and pose[0][1] > 0.3:  # some send no positions
                        self._hips_at_first_m = float(pose[0][1])
            case "/VMC/Ext/Blend/Val", [str(name), float(value) | int(value)] if value == value:
                if name.lower() in self._pending or len(self._pending) < _MOST_EXPRESSIONS:
                    self._pending[name.lower()] = min(max(value, 0), 1)
            case "/VMC/Ext/Blend/Apply", _:
                self._applied = dict(self._pending)
            case _:
                return False
        return True


def _pose(numbers: list[Any]) -> tuple[Floats, Rotation] | None:
    """A position and a quaternion. Unity's X is glTF's mirrored."""
    given = numbers[:7]
    if len(given) < 7 or not all(
        isinstance(n, int | float) and abs(n) < _FARTHEST_M for n in given
    ):
        return None
    x, y, z, qx, qy, qz, qw = given
    if math.hypot(qx, qy, qz, qw) < 0.5:
        return None
    return np.array([-x, y, z], float), Rotation.from_quat([qx, -qy, -qz, qw])


@asynccontextmanager
async def tracking(
    bind: str, port: int, on_motion: Callable[[Tracker], None]
) -> AsyncIterator[Tracker]:
    """Listen until the block ends. Port 0 is any that is free."""
    tracker, loop = Tracker(on_motion), asyncio.get_running_loop()
    try:
        transport, _ = await loop.create_datagram_endpoint(lambda: tracker, local_addr=(bind, port))
    except OSError as error:
        raise BoothError(
            f"Cannot listen for a tracker on {bind}, port {port}: {error.strerror}.",
            "Stop whatever is using it, or choose another --vmc or --vmc-bind.",
        ) from None
    tracker.port = transport.get_extra_info("sockname")[1]
    try:
        yield tracker
    finally:
        transport.close()
