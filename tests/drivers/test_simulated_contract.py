from contextlib import contextmanager

import pytest

from drivers import DeviceSpec
from drivers.simulated.scene import EMPTY_BOOTH
from drivers.simulated.stage import Stage
from drivers.testing import CameraContract, DepthSensorContract, TriggerContract


class Simulated:
    settings = ()

    @pytest.fixture
    def stage(self, tmp_path):
        stage = Stage(tmp_path)
        stage.show(EMPTY_BOOTH)  # the quickest to render
        return stage

    @pytest.fixture
    def spec(self, stage):
        settings = dict(self.settings, stage=stage.folder)
        return DeviceSpec(self.kind, self.name, "simulated", settings)

    @pytest.fixture
    def unplug(self, stage):
        @contextmanager
        def unplugged():
            stage.inject(self.name, "unplugged")
            yield
            stage.clear(self.name)

        return unplugged


class TestCamera(Simulated, CameraContract):
    kind, name, settings = "camera", "top", (("reduction", 4),)


class TestDepthSensor(Simulated, DepthSensorContract):
    kind, name = "depth", "depth"


class TestPedal(Simulated, TriggerContract):
    kind, name = "trigger", "pedal"

    @pytest.fixture
    def press(self, stage):
        return stage.press
