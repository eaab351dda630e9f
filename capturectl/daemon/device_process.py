"""The process that holds one device."""

from typing import Any

from capturectl.daemon.child import serve
from drivers import DeviceSpec, Intrinsics, Shot


class DeviceHost:
    """Passes calls on to the device, so that only plain values cross to the daemon."""

    def __init__(self) -> None:
        self._device: Any = None

    def build(self, spec: DeviceSpec) -> None:
        """Import whatever is slow to import, before `open` and its deadline."""
        self._device = spec.build()
        if spec.kind == "depth":
            import boothkit.photos  # noqa: F401

    def open(self) -> Intrinsics | None:
        self._device.open()
        return getattr(self._device, "intrinsics", None)

    def capture_png(self, shot: Shot) -> bytes | None:
        """A depth sensor's map, compressed here while the cameras are still downloading."""
        from boothkit.photos import encode_depth

        depth = self._device.capture(shot)
        return None if depth is None else encode_depth(depth)

    def close(self) -> None:
        if self._device:
            self._device.close()

    def __getattr__(self, method: str) -> Any:
        return getattr(self._device, method)


if __name__ == "__main__":
    serve(lambda report: DeviceHost())
