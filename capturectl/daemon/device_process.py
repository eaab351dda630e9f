"""The process that holds one device."""

from typing import Any

from capturectl.daemon.child import serve
from drivers import ColourRegistration, DeviceSpec, Health, Intrinsics, Shot
from drivers.base import optics_of


class DeviceHost:
    """Passes calls on to the device, so that only plain values cross to the daemon."""

    def __init__(self) -> None:
        self._device: Any = None

    def build(self, spec: DeviceSpec) -> None:
        """Import whatever is slow to import, before `open` and its deadline."""
        self._device = spec.build()
        if spec.kind == "depth":
            import boothkit.photos  # noqa: F401

    def open(self) -> tuple[Intrinsics | None, ColourRegistration | None]:
        self._device.open()
        return optics_of(self._device)

    def check(self) -> Health:
        self._device.check()
        return self._device.health()

    def capture_files(self, shot: Shot) -> tuple[bytes | None, bytes | None]:
        """A depth sensor's PNG and JPEG, compressed while the cameras are still downloading."""
        from boothkit.photos import encode_depth

        depth = self._device.capture(shot)
        return None if depth is None else encode_depth(depth), self._device.capture_colour(shot)

    def close(self) -> None:
        if self._device:
            self._device.close()

    def __getattr__(self, method: str) -> Any:
        return getattr(self._device, method)


if __name__ == "__main__":
    serve(lambda report: DeviceHost())
