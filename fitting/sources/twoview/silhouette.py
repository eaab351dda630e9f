"""The outline of a person in profile, to about a pixel."""

from dataclasses import dataclass, replace

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter1d

from boothkit.arrays import Floats, Mask, Pixels, unit
from fitting.vision.matte import Matte
from fitting.vision.networks import Networks, Patch

# The network often shaves off a nose, and seldom adds to a face. As fractions of the patch:
_MAY_GROW, _MAY_SHRINK = 0.08, 0.04
_STRETCH_MARGIN = 0.07
_SURE = 0.8  # the network half sees shoulders on any dark wall
_SPUR = 0.012  # an edge in the backdrop that touches the face
_SPECK = 0.002


@dataclass(frozen=True, eq=False)
class Silhouette:
    patch: Patch  # of the photograph, level
    mask: Mask  # (side, side) over the patch
    outline: Floats  # (n, 2) pixels of the photograph: a loop, clockwise as it is seen

    @property
    def matte(self) -> Matte:
        small = cv2.resize(self.mask.astype(np.float32), (256, 256), interpolation=cv2.INTER_AREA)
        return Matte(self.patch, small)


def find_silhouette(
    networks: Networks, picture: Pixels, patch: Patch, side: int, face: Floats | None = None
) -> Silhouette | None:
    """The network's rough matte, cut again by colour (GrabCut) at `side` pixels.

    `face` is (n, 2) pixels roughly down the profile. Each stretch of it is cut by its own
    colours, so that a backdrop that is like the hair or the shirt does not cling to the skin.
    """
    pixels = patch.cut(picture, side)
    belief = _rough_matte(networks, picture, patch, side)
    rough = belief > max(_SURE * belief.max(), 0.4)
    if not _SPECK < rough.mean() < 1 - _SPECK:
        return None
    inside, outside = (cv2.distanceTransform(np.uint8(m), cv2.DIST_L2, 3) for m in (rough, ~rough))
    labels = np.select(
        [inside > _MAY_SHRINK * side, rough, outside < _MAY_GROW * side],
        [cv2.GC_FGD, cv2.GC_PR_FGD, cv2.GC_PR_BGD],
        cv2.GC_BGD,
    ).astype(np.uint8)
    person = _cut(pixels, labels)
    if face is not None:
        line, margin = (face - patch.centre) * side / patch.side + side / 2, _STRETCH_MARGIN * side
        for stretch in np.array_split(line, 3):
            low, high = (
                np.clip(end, 0, side).astype(int)
                for end in (stretch.min(axis=0) - margin, stretch.max(axis=0) + margin)
            )
            window = np.s_[low[1] : high[1], low[0] : high[0]]
            near = (
                cv2.polylines(
                    np.zeros_like(labels), [stretch.astype(np.int32)], False, 1, int(1.5 * margin)
                )[window]
                > 0
            )
            person[window][near] = _cut(pixels[window], labels[window])[near]
    thinnest = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (int(_SPUR * side) | 1,) * 2)
    person = cv2.morphologyEx(person, cv2.MORPH_OPEN, thinnest)
    loops, _ = cv2.findContours(person, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)
    loop = max(loops, key=cv2.contourArea, default=None)
    if loop is None or cv2.contourArea(loop) < _SPECK * side**2:
        return None
    mask = cv2.fillPoly(np.zeros_like(labels), [loop], 1) > 0
    outline = gaussian_filter1d(loop[::-1, 0].astype(float), 1.2, axis=0, mode="wrap")
    outline += 0.5 * outward(outline)  # from the last pixel's centre to its edge
    return Silhouette(patch, mask, patch.place(outline + 0.5, side))


def outward(line: Floats) -> Floats:
    """(n, 2) unit normals of a line that runs clockwise round the person."""
    return unit(np.gradient(line, axis=0)[:, ::-1] * [1, -1])


def resampled(line: Floats, spacing: float) -> Floats:
    lengths = np.r_[0, np.linalg.norm(np.diff(line, axis=0), axis=1).cumsum()]
    steps = np.arange(0, lengths[-1], spacing)
    return np.column_stack([np.interp(steps, lengths, axis) for axis in line.T])


def _cut(pixels: Pixels, labels: Pixels) -> Pixels:
    """One where GrabCut, starting from `labels`, finds the person."""
    labels = labels.copy()
    if min(np.bincount((labels & 1).ravel(), minlength=2)) > 20:
        cv2.setRNGSeed(0)
        models = np.zeros((1, 65)), np.zeros((1, 65))
        cv2.grabCut(pixels.copy(), labels, None, *models, 2, cv2.GC_INIT_WITH_MASK)
    return labels & np.uint8(1)


def _rough_matte(networks: Networks, picture: Pixels, patch: Patch, side: int) -> Floats:
    """Over the patch: the mean of views from near and far, each also mirrored."""
    mattes = []
    for widening in (1, 1.6):
        for mirrored in (False, True):
            seen = networks.person(
                picture, replace(patch, side=patch.side * widening, mirrored=mirrored)
            )
            wide = round(side * widening)
            start = (wide - side) // 2
            whole = cv2.resize(cv2.flip(seen, 1) if mirrored else seen, (wide, wide))
            mattes.append(whole[start : start + side, start : start + side])
    return np.mean(mattes, axis=0)
