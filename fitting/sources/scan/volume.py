"""The skin of a head in a NIfTI volume."""

import logging
import zlib
from pathlib import Path

import nibabel
import numpy as np
from scipy import ndimage
from skimage.filters import threshold_otsu
from skimage.measure import block_reduce, marching_cubes

from boothkit.arrays import Floats, Mask
from boothkit.errors import InputError
from fitting.render.mesh import Mesh
from fitting.sources.scan.scan import FieldOfView, Scan

# NIfTI's axes are the person's right, front and top.
_RIG_FROM_RAS = np.array([[-1.0, 0, 0, 0], [0, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 1]])
_UNITS = {"meter": "m", "micron": "um"}  # otherwise millimetres
_MOST_VOXELS = 256  # along a side; finer volumes are averaged down
# Of the way from air to Otsu's threshold, which is about as bright as the dimmest skin: a
# scanner's coil sees the nose and lips less well than the brain.
_SKIN_LEVEL = 0.5

logging.getLogger("nibabel.global").setLevel(logging.CRITICAL)  # its header repairs


def read_volume(path: Path) -> Scan:
    values, affine, units = _load(path)
    factors = np.maximum(np.round(np.array(values.shape) / _MOST_VOXELS), 1).astype(int)
    whole = tuple(slice(side - side % f) for side, f in zip(values.shape, factors, strict=True))
    values = block_reduce(values[whole], tuple(factors), np.mean)
    affine = (
        _RIG_FROM_RAS
        @ affine
        @ nibabel.affines.from_matvec(np.diag(factors * 1.0), (factors - 1) / 2)
    )

    sides = nibabel.affines.voxel_sizes(affine)
    tissue = _tissue(ndimage.gaussian_filter(values, 0.6 * sides.min() / sides))
    if tissue is None:
        raise InputError(f"{path} is blank.", "Give an anatomical volume, such as a T1.")
    voxels, triangles, _, _ = marching_cubes(np.pad(tissue, 1), 1)
    mesh = Mesh(nibabel.affines.apply_affine(affine, voxels - 1), triangles)
    field = FieldOfView(np.linalg.inv(affine)[:3], values.shape)
    return Scan(str(path), (mesh,), units=units, field_of_view=field)


def _load(path: Path) -> tuple[Floats, Floats, str]:
    """The first frame's values, its affine (4, 4) and the affine's units."""
    try:
        image = nibabel.load(path)
        if not isinstance(image, nibabel.Nifti1Image):
            raise ValueError("it holds no volume")
        if len(image.shape) < 3 or min(image.shape[:3]) < 8:
            raise InputError(
                f"{path} is cropped to a few slices.", "Give a volume of the whole head."
            )
        first = (slice(None),) * 3 + (0,) * (len(image.shape) - 3)
        values = np.nan_to_num(np.asarray(image.dataobj[first], np.float32), posinf=0, neginf=0)
        if not abs(np.linalg.det(image.affine)) > 0:
            raise ValueError("its affine is singular")
        return values, image.affine, _UNITS.get(image.header.get_xyzt_units()[0], "mm")
    except (
        nibabel.filebasedimages.ImageFileError,
        nibabel.spatialimages.HeaderDataError,
        *(EOFError, KeyError, OSError, TypeError, ValueError, zlib.error),
    ) as error:
        reason = str(error).partition("\n")[0]
        raise InputError(
            f"{path} is damaged or is not a NIfTI volume ({reason}).", "Convert or copy it again."
        ) from None


def _tissue(values: Floats) -> Floats | None:
    """A field that is above one inside the head, cavities included, and below one outside it."""
    # CT pads the corners with values far below air's.
    sample = values[::2, ::2, ::2].clip(-1024, np.percentile(values[::2, ::2, ::2], 99))
    if np.ptp(sample) == 0:
        return None
    split = threshold_otsu(sample.ravel())
    air = np.median(sample[sample <= split])
    field = (values - air) / (_SKIN_LEVEL * (split - air) + 1e-12)
    labels, count = ndimage.label(ndimage.binary_opening(field > 1))
    if not count:
        return None
    sizes = np.bincount(labels.ravel())[1:]
    # Bone is dark, so the scalp may be a piece apart from the brain, and either the larger.
    head = _filled(np.r_[False, sizes > 0.1 * sizes.max()][labels])
    field[~ndimage.binary_dilation(head, iterations=3)] = 0
    field[_filled(field > 1) & (field <= 1)] = 2
    return field.astype(np.float32)


def _filled(mask: Mask) -> Mask:
    """With the hollows filled, even those that open only through a wall of the volume."""
    labels, _ = ndimage.label(~mask)
    sizes = np.bincount(labels.ravel())
    corners = labels[tuple(slice(None, None, side - 1) for side in mask.shape)].ravel()
    outside = np.union1d(corners[corners > 0], [1 + sizes[1:].argmax()] if len(sizes) > 1 else [])
    return ~np.isin(labels, outside)
