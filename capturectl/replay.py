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
    names = [camera.name for camera in calibration.cameras]
    unnamed = [folder for folder in snapshots if unnamed_photos(folder, names)]
    matched = _matched_to_cameras(unnamed, calibration) if unnamed else {}
    photos = [matched.get(folder) or find_snapshot_files(folder, names)[0] for folder in snapshots]
    cameras = {name: _serving([each[name] for each in photos]) for name in names}
    has_depth = any(find_snapshot_files(folder, [])[1] for folder in snapshots)
    depth = _serving(snapshots) if has_depth else None
    return booth.model_copy(update={"cameras": cameras, "depth": depth})


def _matched_to_cameras(
    folders: Sequence[Path], calibration: Calibration
) -> dict[Path, dict[str, Path]]:
    """Each folder's photos by camera. Only the faces can tell whose is whose."""
    from fitting.sources.booth.fitter import Fitter  # other daemons are spared loading the fit
    from fitting.vision.snapshot import Snapshot

    fitter, names = Fitter(calibration), [camera.name for camera in calibration.cameras]
    matched = {}
    for folder in folders:
        views = fitter.observe(Snapshot.read(folder, names)).views
        matched[folder] = {view.camera.name: Path(view.photo.label) for view in views}
    return matched


def _serving(paths: Sequence[Path]) -> DeviceTable:
    snapshots = [str(path.absolute()) for path in paths]
    return DeviceTable.model_validate({"driver": "replay", "snapshots": snapshots})
