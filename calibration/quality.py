"""How good a calibration is, in pixels, in millimetres and in a word."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import cv2
import numpy as np
from scipy.spatial.distance import pdist

from boothkit.arrays import Floats, Mask
from boothkit.photos import Size
from calibration.bundle import Adjustment, Bundle, View
from calibration.camera import Camera, Lens, triangulate
from calibration.doubt import Doubt, doubt_at

_VERDICTS = (("excellent", 0.5, 0.004), ("good", 1.0, 0.007))  # most pixels, most focal doubt
_THIN_COVERAGE = 0.35
_WEAK_FOCAL_DOUBT = 0.01
_ODD_ASPECT = 0.01


@dataclass(frozen=True, eq=False)
class CameraReport:
    size: Size
    lens: Lens
    focal_px: float
    focal_doubt: float  # one standard deviation, as a share
    coverage: float  # the share of the picture that the board's corners visited
    corners: Floats  # (poses, corners, 2) pixels, NaN where hidden
    residuals: Floats  # the same

    @property
    def rms_px(self) -> float:
        return _rms(self.residuals)


@dataclass(frozen=True, eq=False)
class Report:
    cameras: Mapping[str, CameraReport]
    poses: Mapping[str, float]  # pixels of error in each pose that was used
    one_camera: Sequence[str]  # poses that served only a lens
    dropped: Mapping[str, float]  # outlying poses, with their pixels of error
    rms_px: float
    error_mm: float  # root-mean-square distance of triangulated corners from the board
    scale_bias_percent: float  # how much too large the triangulated board is
    baseline_mm: float  # between the first two cameras
    distance_m: float  # of the board from the first camera, typically
    doubt: Doubt  # at the mark, taken to be where the board typically was
    unused: Mapping[str, str] = field(default_factory=dict)  # photos, with the reason
    notes: Sequence[str] = ()

    @property
    def verdict(self) -> str:
        doubt = max(camera.focal_doubt for camera in self.cameras.values())
        for verdict, most_px, most_doubt in _VERDICTS:
            if self.rms_px < most_px and doubt < most_doubt:
                return verdict
        return "usable"

    def as_json(self) -> dict[str, Any]:
        return {
            "verdict": self.verdict,
            "baseline_mm": round(self.baseline_mm, 3),
            "rms_px": round(self.rms_px, 4),
            "error_mm": round(self.error_mm, 4),
            "scale_bias_percent": round(self.scale_bias_percent, 4),
            "distance_m": round(self.distance_m, 3),
            "face_doubt_mm": round(self.doubt.face_mm, 3),
            "distance_doubt_mm": round(self.doubt.distance_mm, 3),
            "cameras": {
                name: {
                    "lens": camera.lens,
                    "focal_px": round(camera.focal_px, 2),
                    "focal_doubt_percent": round(100 * camera.focal_doubt, 3),
                    "rms_px": round(camera.rms_px, 4),
                    "coverage": round(camera.coverage, 3),
                    "poses": len(camera.corners),
                }
                for name, camera in self.cameras.items()
            },
            "poses": {name: round(error, 4) for name, error in self.poses.items()},
            "one_camera": list(self.one_camera),
            "dropped": {name: round(error, 2) for name, error in self.dropped.items()},
            "unused": dict(self.unused),
            "notes": list(self.notes),
        }


def assess(
    adjusted: Adjustment,
    views: Sequence[View],
    pose_names: Sequence[str],
    dropped: Mapping[str, float],
) -> Report:
    bundle, cameras = adjusted.bundle, {}
    for index, camera in sorted(enumerate(bundle.cameras), key=lambda item: item[1].name):
        own = [view for view in views if view.camera == index]
        corners = np.array([view.corners for view in own])
        cameras[camera.name] = CameraReport(
            camera.size,
            camera.lens,
            camera.focal_px,
            float(adjusted.focal_doubts[index]),
            coverage(corners, camera.size),
            corners,
            np.array([bundle.residuals(view) for view in own]),
        )
    by_pose = {
        pose: [view for view in views if view.pose == pose]
        for pose in sorted({view.pose for view in views})
    }
    shared = {pose: own for pose, own in by_pose.items() if len(own) > 1}
    expected = np.array([bundle.corners_at(pose) for pose in shared])
    measured = np.array([_triangulated(bundle, own) for own in shared.values()])
    first, second = sorted(bundle.cameras, key=lambda camera: camera.name)[:2]
    spans = np.array([pdist(corners) for corners in measured])
    scale = np.nansum(spans) / (np.isfinite(spans) * pdist(bundle.board.points)).sum()
    return Report(
        cameras=cameras,
        poses={
            pose_names[pose]: _rms(np.array([bundle.residuals(view) for view in own]))
            for pose, own in by_pose.items()
        },
        one_camera=[pose_names[pose] for pose in by_pose if pose not in shared],
        dropped=dropped,
        rms_px=_rms(np.vstack([camera.residuals for camera in cameras.values()])),
        error_mm=1000 * _rms(measured - expected),
        scale_bias_percent=100 * float(scale - 1),
        baseline_mm=1000 * float(np.linalg.norm(first.centre - second.centre)),
        distance_m=float(np.median(np.linalg.norm(expected - first.centre, axis=-1))),
        doubt=doubt_at(np.median(expected.mean(axis=1), axis=0), adjusted),
        notes=[note for each in bundle.cameras for note in _warnings(each, cameras[each.name])],
    )


def _warnings(camera: Camera, report: CameraReport) -> Iterator[str]:
    if report.coverage < _THIN_COVERAGE:
        yield (
            f"The board visited only {report.coverage:.0%} of the picture of camera "
            f"'{camera.name}', so faces outside that part will be measured less well."
        )
    if report.focal_doubt > _WEAK_FOCAL_DOUBT:
        yield (
            f"The focal length of camera '{camera.name}' is known only to "
            f"{report.focal_doubt:.1%}, and so is a face's depth. "
            "Add poses with the board nearer, and tilted about 30 degrees."
        )
    if abs((aspect := camera.matrix[1, 1] / camera.matrix[0, 0]) - 1) > _ODD_ASPECT:
        yield (
            f"The pixels of camera '{camera.name}' are not square (fy/fx is {aspect:.3f}). "
            "If its photos were resized, guests' photos must be resized in the same way."
        )


def coverage(boards: Sequence[Floats] | Floats, size: Size) -> float:
    """The share of a picture that lies within any board's corners (n, 2)."""
    return float(visited(boards, size).mean())


def visited(boards: Sequence[Floats] | Floats, size: Size) -> Mask:
    """(240, 240) over the whole picture: what lies within any board's corners (n, 2)."""
    mask = np.zeros((240, 240), np.uint8)
    for corners in boards:
        cv2.fillConvexPoly(mask, hull(corners / size * len(mask)).astype(np.int32), 1)
    return mask > 0


def hull(corners: Floats) -> Floats:
    """(m, 2) around those of the corners (n, 2) that were seen."""
    return cv2.convexHull(corners[np.isfinite(corners[:, 0])].astype(np.float32)).reshape(-1, 2)


def _triangulated(bundle: Bundle, views: Sequence[View]) -> Floats:
    cameras = [bundle.cameras[view.camera] for view in views]
    pixels = np.array([view.corners for view in views])
    seen = np.isfinite(pixels).all(axis=(0, 2))
    points = np.full((len(seen), 3), np.nan)
    if seen.any():
        points[seen] = triangulate(cameras, list(pixels[:, seen]))
    return points


def _rms(vectors: Floats) -> float:
    return float(np.sqrt(np.nanmean((vectors**2).sum(axis=-1))))
