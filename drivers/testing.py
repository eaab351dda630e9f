"""The contract that every driver keeps, as pytest base classes.

    class TestMyCamera(CameraContract):
        @pytest.fixture
        def spec(self):
            return DeviceSpec("camera", "left", "my-driver", {"serial": "42"})

Add an `unplug` fixture to test losing the device, and for a trigger a `press` fixture.
"""

import gc
import pickle
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pytest

from boothkit.errors import InputError
from boothkit.photos import Photo
from drivers import Camera, DepthSensor, DeviceSpec, Shot, StateError, TemporaryFault, Trigger
from drivers.catalogue import describe

__all__ = ["CameraContract", "DepthSensorContract", "TriggerContract"]

Unplug = Callable[[], AbstractContextManager[Any]]

_PATIENCE_S = 20.0
_CLOCK_ERROR_S = 0.05  # between two machines


class _DeviceContract:
    @pytest.fixture
    def spec(self) -> DeviceSpec:
        """Override: the installed driver and settings that reach a device, real or faked."""
        raise NotImplementedError("Give the test class a `spec` fixture.")

    @pytest.fixture
    def unplug(self) -> Unplug:
        """Override: a function giving a context manager, within which the device is gone."""
        pytest.skip("this driver's tests have no `unplug` fixture")

    @pytest.fixture
    def device(self, spec: DeviceSpec) -> Iterator[Any]:
        with spec.build() as device:
            yield device

    def _use(self, device: Any) -> None:
        raise NotImplementedError

    def test_describes_itself(self, spec: DeviceSpec) -> None:
        driver = describe(spec.kind, spec.driver)
        assert not driver.problem, driver.problem
        assert driver.summary, "the driver's class needs a docstring"
        bare = [setting.name for setting in driver.settings if not setting.description]
        assert not bare, f"these settings need a description: {bare}"

    def test_refuses_a_mistyped_setting(self, spec: DeviceSpec) -> None:
        with pytest.raises(InputError, match="timeout_s"):
            replace(spec, settings={**spec.settings, "timeuot_s": 1}).validate()

    def test_works_only_between_opening_and_closing(self, spec: DeviceSpec) -> None:
        device = spec.build()
        with pytest.raises(StateError):
            self._use(device)
        with device:
            device.check()
            self._use(device)
        device.close()
        with pytest.raises(StateError):
            self._use(device)

    def test_lets_go_of_everything_on_closing(self, spec: DeviceSpec) -> None:
        with spec.build() as device:  # a library may keep what it opens on first use
            self._use(device)
        gc.collect()
        threads, descriptors = set(threading.enumerate()), _open_descriptors()
        with spec.build() as device:
            self._use(device)
        assert not set(threading.enumerate()) - threads, "a thread was left running"
        assert _open_descriptors() <= descriptors, "a file or socket was left open"

    def test_reports_unplugging_and_comes_back(self, spec: DeviceSpec, unplug: Unplug) -> None:
        with spec.build() as device, unplug():
            deadline = time.monotonic() + _PATIENCE_S
            with pytest.raises(TemporaryFault) as caught:
                while time.monotonic() < deadline:
                    self._idle(device)
            assert caught.value.remedy, "a fault must say what to do"
            assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
            device.close()
            absent = spec.build()
            with pytest.raises(TemporaryFault):
                absent.open()
        with spec.build() as device:
            self._use(device)

    def _idle(self, device: Any) -> None:
        device.check()
        time.sleep(0.05)


class CameraContract(_DeviceContract):
    def _use(self, device: Camera) -> None:
        device.prepare()
        device.capture(Shot.soon(0))

    def test_takes_one_photograph_after_another(self, device: Camera) -> None:
        for number in range(3):
            device.prepare()
            exposure = device.capture(Shot.soon(number))
            assert isinstance(exposure.data, bytes), "copy the photograph out of its buffer"
            assert Photo.parse(exposure.data, device.name).decode(8).size

    def test_waits_for_the_instant_of_the_shot(self, device: Camera) -> None:
        device.prepare()
        shot = Shot.soon(0, lead_s=0.2)
        released_at = device.capture(shot).released_at
        assert shot.at - _CLOCK_ERROR_S <= released_at <= time.monotonic() + _CLOCK_ERROR_S


class DepthSensorContract(_DeviceContract):
    def _use(self, device: DepthSensor) -> None:
        device.capture(Shot.soon(0))

    def test_gives_millimetres(self, device: DepthSensor) -> None:
        depth = device.capture(Shot.soon(0))
        assert depth is not None and depth.ndim == 2 and depth.dtype == np.uint16
        assert 200 < np.median(depth[depth > 0]) < 10_000, "these are not millimetres"
        preview = device.preview()
        assert preview is None or (preview.shape, preview.dtype) == (depth.shape, depth.dtype)
        if lens := device.intrinsics:
            assert min(lens.fx, lens.fy) > 0
            assert 0 < lens.cx < depth.shape[1] and 0 < lens.cy < depth.shape[0]

    def test_any_colour_frame_is_as_registered(self, device: DepthSensor) -> None:
        shot = Shot.soon(0)
        device.capture(shot)
        colour, lens = device.capture_colour(shot), device.colour_registration
        if lens:
            assert colour is not None, "there is a registration, but no colour frame"
            assert Photo.parse(colour, device.name).size == (lens.width, lens.height)
            rotation = np.array(lens.rotation)
            np.testing.assert_allclose(rotation @ rotation.T, np.eye(3), atol=1e-3)
            assert np.linalg.det(rotation) > 0, "the rotation mirrors"
            assert np.linalg.norm(lens.translation_m) < 0.5, "these are not metres"

    def test_never_overwrites_a_map_that_it_gave_away(self, device: DepthSensor) -> None:
        depth = device.capture(Shot.soon(0))
        kept = np.array(depth)
        device.capture(Shot.soon(1, lead_s=0.1))
        np.testing.assert_array_equal(depth, kept)


class TriggerContract(_DeviceContract):
    @pytest.fixture
    def press(self) -> Callable[[], None]:
        """Override: a function that presses the trigger and lets it go."""
        raise NotImplementedError("Give the test class a `press` fixture.")

    def _use(self, device: Trigger) -> None:
        device.wait(0.01)

    def _idle(self, device: Trigger) -> None:
        device.wait(0.05)

    def test_reports_each_press_once(self, device: Trigger, press: Callable[[], None]) -> None:
        rest_s = 0.1 + 2 * device.settings.debounce_ms / 1000
        assert not device.wait(rest_s), "there was no press"
        for _ in range(2):
            press()
            assert device.wait(_PATIENCE_S), "a press was missed"
            assert not device.wait(rest_s), "a press was reported twice"

    def test_waits_without_spinning(self, device: Trigger) -> None:
        started = time.thread_time()
        assert not device.wait(0.3)
        assert time.thread_time() - started < 0.1, "`_wait` must block or sleep"


def _open_descriptors() -> int:
    listing = Path("/proc/self/fd")
    return len(list(listing.iterdir())) if listing.is_dir() else 0
