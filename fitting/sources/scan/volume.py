"""The skin of a head in an MRI or CT volume."""

import nibabel
import numpy as np
from scipy import ndimage
from skimage.filters import threshold_otsu
from skimage.measure import block_reduce, marching_cubes

from boothkit.arrays import Floats, Mask
from boothkit.errors import InputError
from fitting.render.mesh import Mesh
from fitting.sources.scan.scan import FieldOfView, Scan
from fitting.sources.scan.voxels import Voxels

# NIfTI's axes are the person's right, front and top.
_RIG_FROM_RAS = np.array([[-1.0, 0, 0, 0], [0, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 1]])
_MOST_VOXELS = 256  # along a side; finer volumes are averaged down
# Of the way from air to Otsu's threshold, which is about as bright as the dimmest skin: a
# scanner's coil sees the nose and lips less well than the brain.
_SKIN_LEVEL = 0.5
_HAZE_CELLS, _HAZE_BLUR = 80, 2  # along a side, so about 3 mm each; and in those cells
_PADDING = 0.02  # of the skin's level: what a resampled volume has beyond the scanner's view
_THICK_HAZE, _HAZY_SHARE = 0.5, 0.01  # of the skin's level; and of its area


def skin_of(volume: Voxels, label: str) -> Scan:
    values, affine = volume.values, volume.affine
    factors = np.maximum(np.round(np.array(values.shape) / _MOST_VOXELS), 1).astype(int)
    whole = tuple(slice(side - side % f) for side, f in zip(values.shape, factors, strict=True))
    values = block_reduce(values[whole], tuple(factors), np.mean)
    affine = (
        _RIG_FROM_RAS
        @ affine
        @ nibabel.affines.from_matvec(np.diag(factors * 1.0), (factors - 1) / 2)
    )

    sides = nibabel.affines.voxel_sizes(affine)
    field = _skin_field(ndimage.gaussian_filter(values, 0.6 * sides.min() / sides))
    haze = _haze(field)
    tissue = _tissue(field - haze)
    if tissue is None:
        raise InputError(f"{label} is blank.", "Give an anatomical volume, such as a T1.")
    voxels, triangles, _, _ = marching_cubes(np.pad(tissue, 1), 1)
    mesh = Mesh(nibabel.affines.apply_affine(affine, voxels - 1), triangles)
    notes = list(volume.notes)
    hazy = ndimage.map_coordinates(haze, voxels.T - 1, order=0) > _THICK_HAZE
    if hazy.mean() > _HAZY_SHARE:
        low = np.median(mesh.positions[hazy, 1]) < np.percentile(mesh.positions[:, 1], 30)
        where = "the chin and neck" if low else "the head"
        notes.append(f"The air around {where} is noisy, so the skin there is in doubt.")
    walls = FieldOfView(np.linalg.inv(affine)[:3], values.shape)
    return Scan(label, (mesh,), units=volume.units, field_of_view=walls, notes=tuple(notes))


def _skin_field(values: Floats) -> Floats:
    """Values scaled so that air is at zero, and skin begins at one."""
    # CT pads the corners with values far below air's.
    sample = values[::2, ::2, ::2].clip(-1024, np.percentile(values[::2, ::2, ::2], 99))
    if np.ptp(sample) == 0:
        return np.zeros_like(values)
    split = threshold_otsu(sample.ravel())
    air = np.median(sample[sample <= split])
    return (values - air) / (_SKIN_LEVEL * (split - air) + 1e-12)


def _tissue(field: Floats) -> Floats | None:
    """The field, made above one all through the head and below one all around it."""
    labels, count = ndimage.label(ndimage.binary_opening(field > 1))
    if not count:
        return None
    sizes = np.bincount(labels.ravel())[1:]
    # Bone is dark, so the scalp may be a piece apart from the brain, and either the larger.
    head = _filled(np.r_[False, sizes > 0.1 * sizes.max()][labels])
    field[~ndimage.binary_dilation(head, iterations=3)] = 0
    field[_filled(field > 1) & (field <= 1)] = 2
    return field.astype(np.float32)


def _haze(field: Floats) -> Floats:
    """How bright the air is near each voxel, which is much where a correction amplified noise.

    Haze that passes for skin is surrounded by more that nearly does, and dim skin is not.
    """
    step = max(1, max(field.shape) // _HAZE_CELLS)
    coarse, haze = field[::step, ::step, ::step].clip(0), np.zeros(())
    for _ in range(2):
        bright = coarse - haze > 1
        bulk = ndimage.binary_dilation(_filled(ndimage.binary_opening(bright)))
        is_air = ~_filled(ndimage.binary_dilation(bulk | bright))  # ears are too thin for the bulk
        is_air &= ndimage.minimum_filter(coarse, 3) > _PADDING
        total, weight = (
            ndimage.gaussian_filter(each * is_air, _HAZE_BLUR, output=np.float32)
            for each in (coarse, np.float32(1))
        )
        haze = ndimage.maximum_filter(total / (weight + 0.02), 2 * _HAZE_BLUR + 1)
        haze = ndimage.gaussian_filter(haze, 1)
    return haze[np.ix_(*(np.arange(side) // step for side in field.shape))]


def _filled(mask: Mask) -> Mask:
    """With the hollows filled, even those that open only through a wall of the volume."""
    labels, _ = ndimage.label(~mask)
    sizes = np.bincount(labels.ravel())
    corners = labels[tuple(slice(None, None, side - 1) for side in mask.shape)].ravel()
    outside = np.union1d(corners[corners > 0], [1 + sizes[1:].argmax()] if len(sizes) > 1 else [])
    return ~np.isin(labels, outside)
