"""Volumes as their files hold them: NIfTI and FreeSurfer's MGZ."""

import logging
import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import nibabel
import numpy as np

from boothkit.arrays import Floats
from boothkit.errors import InputError

MAX_VOXELS = 200_000_000  # a CT of 750 slices

_FEWEST_SLICES = 8
_UNITS = {"meter": "m", "micron": "um"}  # otherwise millimetres

logging.getLogger("nibabel.global").setLevel(logging.CRITICAL)  # its header repairs


@dataclass(frozen=True, eq=False)
class Voxels:
    values: Floats  # (i, j, k)
    affine: Floats  # (4, 4) from indices to the person's right, front and top
    units: str = "mm"
    notes: tuple[str, ...] = ()


def read_voxels(path: Path) -> Voxels:
    """The first frame, if it is a series."""
    try:
        image = nibabel.load(path)
        if not isinstance(image, nibabel.Nifti1Image | nibabel.MGHImage):
            raise ValueError("it holds no volume")
        require_usual_size(image.shape[:3], str(path))
        first = (slice(None),) * 3 + (0,) * (len(image.shape) - 3)
        values = np.asarray(image.dataobj[first], np.float32)
        if not 0 < abs(np.linalg.det(image.affine)) < np.inf:
            raise ValueError("its affine is singular")
        units = image.header.get_xyzt_units()[0] if isinstance(image, nibabel.Nifti1Image) else ""
        return Voxels(
            np.nan_to_num(values, posinf=0, neginf=0), image.affine, _UNITS.get(units, "mm")
        )
    except (
        nibabel.filebasedimages.ImageFileError,
        nibabel.spatialimages.HeaderDataError,
        nibabel.freesurfer.mghformat.MGHError,
        nibabel.wrapstruct.WrapStructError,
        *(EOFError, KeyError, OSError, OverflowError, TypeError, ValueError, zlib.error),
    ) as error:
        reason = str(error).partition("\n")[0]
        raise InputError(
            f"{path} is damaged or is not a NIfTI or MGZ volume ({reason}).",
            "Convert or copy it again.",
        ) from None


def require_usual_size(shape: Sequence[int], label: str) -> None:
    """To be asked of a header, before any voxel is read."""
    if len(shape) < 3 or min(shape) < _FEWEST_SLICES:
        raise InputError(f"{label} is cropped to a few slices.", "Give a volume of the whole head.")
    if math.prod(map(int, shape)) > MAX_VOXELS:
        raise InputError(
            f"{label} has {'x'.join(map(str, shape))} voxels, and the limit is "
            f"{MAX_VOXELS // 1_000_000} million.",
            "Crop it to the head, or resample it to 1 mm.",
        )
