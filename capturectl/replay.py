"""The devices of `capturectl run --replay`."""

from collections.abc import Sequence
from pathlib import Path

from boothkit.snapshots import find_snapshot_files, unnamed_photos
from calibration.file import load_calibration
from calibration.model import Calibration
from capturectl.config import Config, DeviceTable


def replaying(booth: Config, snapshots: Sequence[Path]) -> Config:
    """The booth with its cameras and depth sensor replaced by these recordings."""
    calibration = load_calibration(booth.calibration_path)
    photos = [_photos_by_camera(folder, calibration) for folder in snapshots]
    cameras = {name: _serving([each[name] for each in photos]) for name in photos[0]}
    has_depth = any(find_snapshot_files(folder, [])[1] for folder in snapshots)
    depth = _serving(snapshots) if has_depth else None
    return booth.model_copy(update={"cameras": cameras, "depth": depth})


def _photos_by_camera(folder: Path, calibration: Calibration) -> dict[str, Path]:
    cameras = [camera.name for camera in calibration.cameras]
    if not unnamed_photos(folder, cameras):
        return find_snapshot_files(folder, cameras)[0]
    # Only the faces can tell whose photo is whose. Other daemons are spared loading the fit.
    from fitting.fitter import Fitter
    from fitting.snapshot import Snapshot

    views = Fitter(calibration).observe(Snapshot.read(folder, cameras)).views
    return {view.camera.name: Path(view.photo.label) for view in views}


def _serving(paths: Sequence[Path]) -> DeviceTable:
    snapshots = [str(path.absolute()) for path in paths]
    return DeviceTable.model_validate({"driver": "replay", "snapshots": snapshots})
