"""Device interfaces, and the real, simulated and replay drivers behind them."""

from drivers.base import (
    Camera,
    DepthSensor,
    Device,
    Exposure,
    Found,
    Intrinsics,
    Kind,
    Shot,
    Trigger,
    skew_s,
)
from drivers.faults import DeviceFault, PermanentFault, StateError, TemporaryFault
from drivers.registry import DeviceSpec
from drivers.settings import CameraSettings, ConfigPath, Settings, TriggerSettings

__all__ = [
    "Camera",
    "CameraSettings",
    "ConfigPath",
    "DepthSensor",
    "Device",
    "DeviceFault",
    "DeviceSpec",
    "Exposure",
    "Found",
    "Intrinsics",
    "Kind",
    "PermanentFault",
    "Settings",
    "Shot",
    "StateError",
    "TemporaryFault",
    "Trigger",
    "TriggerSettings",
    "skew_s",
]
