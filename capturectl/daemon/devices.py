"""The booth's devices, each behind its own process, and firing them together."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable
from contextlib import AsyncExitStack
from dataclasses import dataclass, field
from typing import Any, NoReturn

from boothkit.arrays import DepthMap
from boothkit.errors import BoothError
from boothkit.snapshots import DEPTH_FILE
from capturectl.daemon.supervisor import START_TIMEOUT_S, Supervisor
from capturectl.daemon.waiting import Changes, to_the_end
from drivers import DeviceSpec, Exposure, Intrinsics, Shot, skew_s

_CHECK_EVERY_S = 1.0
_TRIGGER_WAIT_S = 0.5  # a press ends the wait at once; this only bounds stopping
_MARGIN_S = 1.0  # lets a driver that keeps its own deadline be the one to explain


@dataclass(frozen=True)
class Frames:
    """What the devices gave for one shot."""

    exposures: dict[str, Exposure]  # by camera name
    depth: bytes | None = field(repr=False)  # a 16-bit PNG
    intrinsics: Intrinsics | None

    @property
    def photos(self) -> dict[str, bytes]:
        return {name: exposure.data for name, exposure in self.exposures.items()}

    @property
    def skew_ms(self) -> float:
        return round(1000 * skew_s(self.exposures.values()), 3)

    def files(self) -> dict[str, bytes]:
        """The snapshot folder's contents."""
        photos = {name + each.suffix: each.data for name, each in self.exposures.items()}
        return photos | ({DEPTH_FILE: self.depth} if self.depth else {})


class Device(Supervisor):
    module = "capturectl.daemon.device_process"
    lost_remedy = "It is being restarted. If this recurs, switch it off and on and check its cable."

    def __init__(self, spec: DeviceSpec, changes: Changes, on_press: Callable[[], None]) -> None:
        named = f"{spec.kind.capitalize()} '{spec.name}'"
        super().__init__("The depth sensor" if spec.kind == "depth" else named, changes)
        self.spec = spec
        self.intrinsics: Intrinsics | None = None
        self.reserved = asyncio.Lock()  # held for a whole shot, so no check delays one shutter
        self._timeout_s = spec.validate().timeout_s + _MARGIN_S
        self._on_press = on_press

    async def call(self, method: str, *arguments: Any) -> Any:
        return await self._call(method, *arguments, timeout_s=self._timeout_s)

    def as_json(self) -> dict[str, Any]:
        spec = self.spec
        return {"name": spec.name, "kind": spec.kind, "driver": spec.driver} | super().as_json()

    async def _open(self) -> None:
        await self._call("build", self.spec, timeout_s=START_TIMEOUT_S)
        self.intrinsics = await self.call("open")

    async def _tend(self) -> NoReturn:
        while True:
            if self.spec.kind != "trigger":
                await asyncio.sleep(_CHECK_EVERY_S)
                async with self.reserved:
                    await self.call("check")
            elif await self.call("wait", _TRIGGER_WAIT_S):
                self._on_press()


class Devices:
    def __init__(
        self, specs: Iterable[DeviceSpec], changes: Changes, on_press: Callable[[], None]
    ) -> None:
        self.all = [Device(spec, changes, on_press) for spec in specs]
        self.cameras = [device for device in self.all if device.spec.kind == "camera"]
        self.depth = next((device for device in self.all if device.spec.kind == "depth"), None)
        self._sensors = [device for device in self.all if device.spec.kind != "trigger"]
        self._changes = changes
        self._shots = 0

    async def require_ready(self) -> None:
        """Wait for the cameras and depth sensor to start, and raise any faults of theirs."""
        await self._changes.until(
            lambda: (
                any(device.fault for device in self._sensors)
                or all(device.state == "ready" for device in self._sensors)
            )
        )
        _raise_together([device.fault for device in self._sensors if device.fault])

    async def shoot(self) -> Frames:
        async with AsyncExitStack() as reservations:
            for device in self._sensors:
                await reservations.enter_async_context(device.reserved)
            await self.require_ready()
            await _all(camera.call("prepare") for camera in self.cameras)
            shot = Shot.soon(self._shots)
            self._shots += 1
            results = await _all(
                device.call("capture_png" if device is self.depth else "capture", shot)
                for device in self._sensors
            )
        taken = dict(zip(self._sensors, results, strict=True))
        return Frames(
            {camera.spec.name: taken[camera] for camera in self.cameras},
            taken[self.depth] if self.depth else None,
            self.depth.intrinsics if self.depth else None,
        )

    async def depth_frame(self) -> DepthMap | None:
        """The live view; None while there is none, and during a shot, which it must not delay."""
        if not self.depth or self.depth.state != "ready" or self.depth.reserved.locked():
            return None
        return await to_the_end(self._preview(self.depth))

    @staticmethod
    async def _preview(sensor: Device) -> DepthMap | None:
        try:
            async with sensor.reserved:
                return await sensor.call("preview")
        except BoothError:
            return None


async def _all(calls: Iterable[Awaitable[Any]]) -> list[Any]:
    """Every call's result. All are seen to their end, so that each faulty device is named."""
    results = await asyncio.gather(*calls, return_exceptions=True)
    _raise_together([result for result in results if isinstance(result, BaseException)])
    return results


def _raise_together(errors: list[Any]) -> None:
    for error in errors:
        if not isinstance(error, BoothError):
            raise error
    if errors:
        remedies = dict.fromkeys(error.remedy for error in errors)
        raise BoothError(" ".join(error.cause for error in errors), " ".join(remedies))
