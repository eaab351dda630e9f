"""Device interfaces, and the real, simulated and replay drivers behind them."""

from drivers.base import (
    Camera,
    ColourRegistration,
    DepthSensor,
    Device,
    Exposure,
    Found,
    Health,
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
    "ColourRegistration",
    "ConfigPath",
    "DepthSensor",
    "Device",
    "DeviceFault",
    "DeviceSpec",
    "Exposure",
    "Found",
    "Health",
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
