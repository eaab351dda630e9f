"""A folder of DICOM slices as one volume. Nothing about the patient is kept."""

import struct
import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
import pydicom
from pydicom.errors import BytesLengthException, InvalidDicomError
from pydicom.pixels import apply_modality_lut, pixel_array

from boothkit.arrays import Floats
from boothkit.errors import InputError
from fitting.sources.scan.voxels import Voxels, require_usual_size

MAX_FILES = 20_000

_RAS_FROM_LPS = np.diag([-1.0, -1, 1, 1])
_CONVERT = "Convert it to NIfTI first, with dcm2niix."
_DAMAGE = (
    *(InvalidDicomError, BytesLengthException, struct.error),
    *(AttributeError, EOFError, LookupError, OSError, RuntimeError, TypeError, ValueError),
)
_SAME_PLACE_MM = 0.01
_MOST_MISSING = 0.1  # of the slices


@dataclass(frozen=True, eq=False)
class _Slice:
    path: Path
    series: str  # its description
    number: int
    shape: tuple[int, int]  # rows, columns
    origin: Floats  # (3,) millimetres, to the patient's left, back and top
    steps: Floats  # (2, 3) millimetres to the next row and the next column


def read_dicom(folder: Path) -> Voxels:
    """The series with most slices, in the folder or below it."""
    with warnings.catch_warnings(action="ignore"):
        series = defaultdict(list)
        for key, found in _slices(folder):
            series[key].append(found)
        if not series:
            raise InputError(
                f"{folder} holds no avatar.glb, and no DICOM slices that say where they are.",
                "Name the scan's own file. Convert multi-frame DICOM to NIfTI, with dcm2niix.",
            )
        slices = max(map(_in_order, series.values()), key=len)
        require_usual_size((len(slices), *slices[0].shape), str(folder))
        values = np.empty((len(slices), *slices[0].shape), np.float32)
        for index, each in enumerate(slices):
            values[index] = _pixels(each)
    notes = []
    if len(series) > 1:
        notes.append(
            f"Of {len(series)} series, '{slices[0].series}' was used, since it has most slices. "
            "To choose another, give a folder of it alone."
        )
    return _evenly_spaced(values, slices, str(folder), notes)


def _slices(folder: Path) -> Iterator[tuple[tuple, _Slice]]:
    """Each with what it shares with the rest of its stack. Names and suffixes mean nothing."""
    paths = list(islice(folder.rglob("*"), MAX_FILES + 1))
    if len(paths) > MAX_FILES:
        raise InputError(f"{folder} has more than {MAX_FILES} files.", "Give one series' folder.")
    for path in filter(Path.is_file, sorted(paths)):
        try:
            header = pydicom.dcmread(path, stop_before_pixels=True, defer_size=4096)
            across, down = np.array(header.ImageOrientationPatient, float).reshape(2, 3)
            found = _Slice(
                path,
                str(header.get("SeriesDescription", "")),
                int(header.get("InstanceNumber") or 0),
                (int(header.Rows), int(header.Columns)),
                np.array(header.ImagePositionPatient, float).reshape(3),
                np.array([down, across]) * np.array(header.PixelSpacing, float).reshape(2, 1),
            )
        except _DAMAGE:
            continue  # a viewer, a report or an index; a lost slice shows as a gap
        if np.isfinite(found.origin).all() and np.linalg.norm(np.cross(*found.steps)) > 0:
            yield (header.get("SeriesInstanceUID"), found.shape, *found.steps.round(2).flat), found


def _in_order(slices: list[_Slice]) -> list[_Slice]:
    """By position. Of several at one place, such as echoes or copies, the first is kept."""
    normal = np.cross(*slices[0].steps)
    normal /= np.linalg.norm(normal)
    by_place: dict[int, _Slice] = {}
    for each in sorted(slices, key=lambda each: each.number):
        by_place.setdefault(round(each.origin @ normal / _SAME_PLACE_MM), each)
    return [by_place[place] for place in sorted(by_place)]


def _pixels(found: _Slice) -> Floats:
    header = pydicom.Dataset()
    try:
        pixels = pixel_array(found.path, ds_out=header, index=0).reshape(found.shape)
        values = apply_modality_lut(pixels, header).astype(np.float32)
    except _DAMAGE:
        raise InputError(
            f"{found.path} is damaged, or is compressed in a way that cannot be read.", _CONVERT
        ) from None
    return -values if header.get("PhotometricInterpretation") == "MONOCHROME1" else values


def _evenly_spaced(values: Floats, slices: list[_Slice], label: str, notes: list[str]) -> Voxels:
    """Slices that are missing, or unevenly spaced, would otherwise squash the face."""
    origins = np.array([each.origin for each in slices])
    along = np.linalg.norm(origins - origins[0], axis=1)
    spacing = float(np.median(np.diff(along)))
    count = round(along[-1] / spacing) + 1
    missing = count - len(slices)
    if missing > _MOST_MISSING * count:
        raise InputError(f"{label} lacks about {missing} of {count} slices.", "Copy it again.")
    if missing > 0:
        notes.append(f"{missing} of {count} slices are missing, and were interpolated.")
    wanted = np.linspace(0, along[-1], count)
    if missing or np.abs(wanted - along).max() > spacing / 10:
        places = np.interp(wanted, along, np.arange(len(slices)))
        below = np.minimum(places.astype(int), len(slices) - 2)
        shares = (places - below).astype(np.float32)[:, None, None]
        values = values[below] * (1 - shares) + values[below + 1] * shares
    affine = np.eye(4)
    # The step between slices comes from their origins, which keeps a CT gantry's tilt.
    between = (origins[-1] - origins[0]) / (count - 1)
    affine[:3] = np.column_stack([between, *slices[0].steps, origins[0]])
    return Voxels(values, _RAS_FROM_LPS @ affine, notes=tuple(notes))
