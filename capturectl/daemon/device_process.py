"""The process that holds one device."""

from typing import Any

from capturectl.daemon.child import serve
from drivers import ColourRegistration, DeviceSpec, Exposure, Health, Intrinsics, Shot
from drivers.base import optics_of


class DeviceHost:
    """Passes calls on to the device, so that only plain values cross to the daemon.

    A stereo camera is several devices, one for each view. Any other is one.
    """

    def __init__(self) -> None:
        self._views: list[Any] = []

    def build(self, specs: list[DeviceSpec]) -> None:
        """Import whatever is slow to import, before `open` and its deadline."""
        self._views = [spec.build() for spec in specs]
        if specs[0].kind == "depth":
            import boothkit.photos  # noqa: F401

    def open(self) -> tuple[Intrinsics | None, ColourRegistration | None]:
        for view in self._views:
            view.open()
        return optics_of(self._views[0])

    def check(self) -> Health:
        self._views[0].check()
        return self._views[0].health()

    def capture_views(self, shot: Shot) -> dict[str, Exposure]:
        return {view.name: view.capture(shot) for view in self._views}

    def capture_files(self, shot: Shot) -> tuple[bytes | None, bytes | None]:
        """A depth sensor's PNG and JPEG, compressed while the cameras are still downloading."""
        from boothkit.photos import encode_depth

        [sensor] = self._views
        depth = sensor.capture(shot)
        return None if depth is None else encode_depth(depth), sensor.capture_colour(shot)

    def close(self) -> None:
        for view in self._views:
            view.close()

    def __getattr__(self, method: str) -> Any:
        return getattr(self._views[0], method)


if __name__ == "__main__":
    serve(lambda report: DeviceHost())
