"""The booth's devices, each behind its own process, and firing them together."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NoReturn

from boothkit.arrays import DepthMap
from boothkit.errors import BoothError
from boothkit.snapshots import DEPTH_COLOUR_FILE, DEPTH_FILE
from capturectl.daemon.child import ChildLost
from capturectl.daemon.supervisor import START_TIMEOUT_S, Supervisor
from capturectl.daemon.waiting import Changes, to_the_end
from drivers import ColourRegistration, DeviceSpec, Exposure, Health, Intrinsics, Shot, skew_s
from drivers.registry import grouped_by_hardware, load_driver

_CHECK_EVERY_S = 1.0
_TRIGGER_WAIT_S = 0.5  # a press ends the wait at once; this only bounds stopping
_MARGIN_S = 1.0  # lets a driver that keeps its own deadline be the one to explain

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Frames:
    """What the devices gave for one shot."""

    exposures: dict[str, Exposure]  # by camera name
    depth: bytes | None = field(repr=False)  # a 16-bit PNG
    intrinsics: Intrinsics | None
    colour: bytes | None = field(default=None, repr=False)  # the depth sensor's, as a JPEG
    registration: ColourRegistration | None = None
    timings_ms: dict[str, float] = field(default_factory=dict)  # by device, release to file

    @property
    def photos(self) -> dict[str, bytes]:
        return {name: exposure.data for name, exposure in self.exposures.items()}

    @property
    def skew_ms(self) -> float:
        return round(1000 * skew_s(self.exposures.values()), 3)

    def files(self) -> dict[str, bytes]:
        """The snapshot folder's contents."""
        photos = {name + each.suffix: each.data for name, each in self.exposures.items()}
        sensed = {DEPTH_FILE: self.depth, DEPTH_COLOUR_FILE: self.colour}
        return photos | {name: data for name, data in sensed.items() if data}

    def as_message(self) -> dict[str, Any]:
        """For a borrower in another process."""
        return {
            "photos": self.photos,
            "depth": self.depth,
            "intrinsics": self.intrinsics and asdict(self.intrinsics),
            "colour": self.colour,
            "registration": self.registration and asdict(self.registration),
            "skew_ms": self.skew_ms,
            "timings_ms": self.timings_ms,
        }


class Device(Supervisor):
    module = "capturectl.daemon.device_process"
    lost_remedy = "It is being restarted. If this recurs, switch it off and on and check its cable."

    def __init__(
        self, views: list[DeviceSpec], changes: Changes, on_press: Callable[[], None]
    ) -> None:
        spec = replace(views[0], name="+".join(view.name for view in views))
        named = f"{spec.kind.capitalize()} '{spec.name}'"
        super().__init__("The depth sensor" if spec.kind == "depth" else named, changes)
        self.spec, self._views = spec, views
        self.intrinsics: Intrinsics | None = None
        self.registration: ColourRegistration | None = None
        self.health = Health()
        self.reserved = asyncio.Lock()  # held for a whole shot, so no check delays one shutter
        self._timeout_s = spec.validate().timeout_s + _MARGIN_S
        self._on_press = on_press

    async def call(self, method: str, *arguments: Any) -> Any:
        return await self._call(method, *arguments, timeout_s=self._timeout_s)

    async def capture(self, shot: Shot) -> tuple[Any, float]:
        """What it took, and how many milliseconds after the shot's instant that arrived."""
        taken = await self.call(
            "capture_files" if self.spec.kind == "depth" else "capture_views", shot
        )
        return taken, round(1000 * (time.monotonic() - shot.at), 1)

    def as_json(self) -> dict[str, Any]:
        spec = self.spec
        health = self.health if self.state == "ready" else Health()
        return {
            "name": spec.name,
            "kind": spec.kind,
            "driver": spec.driver,
            "detail": health.detail,
            "warning": health.warning or None,
        } | super().as_json()

    async def _open(self) -> None:
        await self._call("build", self._views, timeout_s=START_TIMEOUT_S)
        self.intrinsics, self.registration = await self.call("open")
        self._note(await self.call("health"))
        if self.health.detail:
            log.info("%s: %s.", self.label, self.health.detail)

    def _remedy_for(self, loss: ChildLost) -> str:
        if not isinstance(loss.__context__, TimeoutError):
            return self.lost_remedy
        return f"It is being restarted. {load_driver(self.spec.kind, self.spec.driver).hang_remedy}"

    def _note(self, health: Health) -> None:
        before, self.health = self.health, health
        if health.warning != before.warning:
            if health.warning:
                log.warning("%s: %s", self.label, health.warning)
            self._changes.announce()

    async def _tend(self) -> NoReturn:
        while True:
            if self.spec.kind != "trigger":
                await asyncio.sleep(_CHECK_EVERY_S)
                async with self.reserved:
                    self._note(await self.call("check"))
            elif await self.call("wait", _TRIGGER_WAIT_S):
                self._on_press()


class Devices:
    def __init__(
        self, specs: Iterable[DeviceSpec], changes: Changes, on_press: Callable[[], None]
    ) -> None:
        self.all = [Device(views, changes, on_press) for views in grouped_by_hardware(specs)]
        self.cameras = [device for device in self.all if device.spec.kind == "camera"]
        self.depth = next((device for device in self.all if device.spec.kind == "depth"), None)
        self._sensors = [device for device in self.all if device.spec.kind != "trigger"]
        self._changes = changes
        self._shots = 0

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """For use without a daemon. Within, each device has opened or has failed to."""
        tasks = [asyncio.create_task(device.run()) for device in self.all]
        try:
            await self._changes.until(lambda: all(each.state != "starting" for each in self.all))
            yield
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def require_ready(self) -> None:
        """Wait for the cameras and depth sensor to start, and raise any faults of theirs."""
        await self._changes.until(
            lambda: (
                any(device.fault for device in self._sensors)
                or all(device.state == "ready" for device in self._sensors)
            )
        )
        _raise_together([device.fault for device in self._sensors if device.fault])

    async def shoot(self, *, turnaround: bool = False) -> Frames:
        """Fire everything at one instant. A turnaround is of the guest who was shot last."""
        async with AsyncExitStack() as reservations:
            for device in self._sensors:
                await reservations.enter_async_context(device.reserved)
            await self.require_ready()
            await _all(camera.call("prepare") for camera in self.cameras)
            self._shots += not turnaround
            shot = replace(Shot.soon(max(0, self._shots - 1)), turnaround=turnaround)
            results = await _all(device.capture(shot) for device in self._sensors)
        taken, timings_ms = {}, {}
        for device, result in zip(self._sensors, results, strict=True):
            taken[device], timings_ms[device.spec.name] = result
        exposures = {name: each for camera in self.cameras for name, each in taken[camera].items()}
        if not (sensor := self.depth):
            return Frames(exposures, None, None, timings_ms=timings_ms)
        depth, colour = taken[sensor]
        return Frames(exposures, depth, sensor.intrinsics, colour, sensor.registration, timings_ms)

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
