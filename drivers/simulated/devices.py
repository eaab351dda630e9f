"""The simulated cameras, depth sensor and pedal."""

import time
from dataclasses import replace
from functools import lru_cache
from typing import Literal

from pydantic import Field

from boothkit.arrays import DepthMap
from drivers.base import Camera, DepthSensor, Device, Exposure, Shot, Trigger
from drivers.faults import PermanentFault, TemporaryFault
from drivers.settings import CameraSettings, ConfigPath, Settings, TriggerSettings
from drivers.simulated.darkroom import developed
from drivers.simulated.scene import Scene
from drivers.simulated.stage import Stage

_POLL_S = 0.02
_LATE_S = 0.1  # one retry of a busy camera
_CAUSES = {
    "unplugged": "The simulated device is unplugged.",
    "busy": "The simulated camera is busy.",
    "frozen": "The simulated depth stream has frozen.",
}


class StageSettings(Settings):
    stage: ConfigPath = Field(
        default="stage",
        validate_default=True,
        description="The folder through which the scene is set and faults are injected.",
    )
    timeout_s: float = Field(
        default=30,  # a scene's first rendering is part of the shot
        gt=0,
        le=600,
        description="Seconds before a call counts as hung.",
    )


class SimulatedCameraSettings(StageSettings, CameraSettings):
    view: Literal["top", "bottom"] | None = Field(
        default=None, description="Where it is mounted, if it is not named top or bottom."
    )
    reduction: Literal[1, 2, 4] = Field(
        default=2, description="1 gives 18 megapixels, 2 half that width, and 4 a quarter."
    )


class SimulatedPedalSettings(StageSettings, TriggerSettings):
    pass


class _Staged(Device):
    settings: StageSettings

    @property
    def _stage(self) -> Stage:
        return Stage(self.settings.stage)

    def _scene_of(self, shot: Shot) -> Scene:
        scene = self._stage.scene(shot.number)
        return scene.turned_round() if shot.turnaround else scene

    def _suffer(self, *faults: str) -> None:
        """Act out whichever of these faults has been injected. Being unplugged always counts."""
        while (fault := self._stage.fault(self.name)) == "hang" and fault in faults:
            time.sleep(5 * _POLL_S)
        if fault and fault in (*faults, "unplugged"):
            remedy = f"Mend it with `capturectl simulate --mend {self.name}`."
            raise TemporaryFault(_CAUSES[fault], remedy)


class SimulatedCamera(_Staged, Camera):
    """A portrait DSLR that photographs the built-in guest or a checkerboard."""

    settings: SimulatedCameraSettings

    def _open(self) -> None:
        self._suffer()
        self._view = self.settings.view or self.name
        if self._view not in ("top", "bottom"):
            raise PermanentFault(
                f"The simulated booth has no camera called '{self.name}'.",
                'Name it top or bottom, or give it view = "top" or "bottom".',
            )

    def _check(self) -> None:
        self._suffer()

    def _expose(self, shot: Shot) -> Exposure:
        """Its only skew is that of the fault "late", however busy the machine."""
        if self._stage.fault(self.name) == "late":
            shot = replace(shot, at=shot.at + _LATE_S)
        shot.wait()
        self._suffer("busy")
        return Exposure(self._download(shot), shot.at)

    def _download(self, shot: Shot) -> bytes:
        self._suffer("hang")
        data = developed(self._scene_of(shot), self._view, self.settings.reduction)
        return data[: len(data) // 2] if self._stage.fault(self.name) == "truncated" else data


class SimulatedDepthSensor(_Staged, DepthSensor):
    """A Kinect v2 that sees the simulated cameras' scene from head to toe."""

    settings: StageSettings

    def _open(self) -> None:
        from drivers.simulated import booth  # OpenCV, which validation is spared

        self._check()
        self.intrinsics = booth.DEPTH_INTRINSICS
        self.colour_registration = booth.COLOUR_REGISTRATION

    def _check(self) -> None:
        self._suffer("frozen")

    def _capture(self, shot: Shot) -> DepthMap:
        shot.wait()
        self._suffer("frozen", "hang")
        return _depth_of(self._scene_of(shot)).copy()

    def _capture_colour(self, shot: Shot) -> bytes:
        return developed(self._scene_of(shot), "colour", 1)

    def _preview(self) -> DepthMap:
        self._check()
        return _depth_of(self._stage.scene()).copy()


class SimulatedPedal(_Staged, Trigger):
    """A pedal that is pressed by `capturectl simulate --press`."""

    settings: SimulatedPedalSettings

    def _open(self) -> None:
        self._suffer()
        self._heard = self._stage.presses

    def _wait(self, timeout_s: float) -> bool:
        self._suffer("hang")
        if self._stage.presses == self._heard:
            time.sleep(min(timeout_s, _POLL_S))
        before, self._heard = self._heard, self._stage.presses
        return self._heard > before


@lru_cache(maxsize=1)
def _depth_of(scene: Scene) -> DepthMap:
    from boothkit.photos import decode_depth

    return decode_depth(developed(scene, "depth", 1), "The simulated depth map")
