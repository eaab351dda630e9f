"""Telling the person from the backdrop around their head."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from boothkit.arrays import Floats, Mask, Pixels, smoothstep
from boothkit.photos import Size
from calibration.camera import Camera
from fitting.render.scene import sample
from fitting.vision.filters import distance_to, push_pull, scaled, touching
from fitting.vision.networks import Networks, Patch
from fitting.vision.view import convert_pixels

MATTE_SIZE = 512
_COARSE = 256  # the network's own size
_VAGUE_PX, _MISSED_PX = (
    5,
    22,
)  # of those: its edge's error, and how much of a hat or bun it can miss
_STRANDS_PX = 4  # how deep into the outline the backdrop may show through
_SUM = np.ones((1, 3), np.float32)
_LEAST_CONTRAST = 14.0  # summed over the channels: what noise and JPEG leave on a plain wall


@dataclass(frozen=True, eq=False)
class Matte:
    """What a square of a picture shows. Each layer is a square of any size, from 0 to 1."""

    patch: Patch  # of the picture
    person: Floats
    # These are None until the view has been parsed.
    cover: Floats | None = None  # hair or headwear
    beard: Floats | None = None
    skin: Floats | None = None

    def enlarged(self, zoom: float) -> "Matte":
        """For the same picture at `zoom` times the size."""
        return replace(self, patch=self.patch.moved(np.zeros(2), zoom))

    def recropped(self, source: Camera, target: Camera) -> "Matte":
        """For another crop of the same photograph."""
        centre = convert_pixels(self.patch.centre[None], source, target)[0]
        side = self.patch.side * target.focal_px / source.focal_px
        return replace(self, patch=replace(self.patch, centre=centre, side=side))

    def mirrored(self, width: int) -> "Matte":
        """For a picture `width` pixels wide, flipped from left to right."""
        patch = replace(self.patch, centre=self.patch.centre * [-1, 1] + [width - 1, 0])
        layers = (self.cover, self.beard, self.skin)
        flipped = (None if layer is None else cv2.flip(layer, 1) for layer in layers)
        return Matte(patch, cv2.flip(self.person, 1), *flipped)

    def at(self, pixels: Floats, inset_px: int = 0) -> Floats:
        """The person at the picture's `pixels` (..., 2), the outline drawn `inset_px` inward."""
        person = cv2.erode(self.person, None, iterations=inset_px) if inset_px else self.person
        return self.read(person, pixels)

    def covered(self, pixels: Floats, grow_px: int = 0) -> Floats:
        """Hair or headwear at `pixels` (..., 2). Brows and beards do not count."""
        if self.cover is None:
            return np.zeros(pixels.shape[:-1], np.float32)
        cover = cv2.dilate(self.cover, None, iterations=grow_px) if grow_px else self.cover
        return self.read(cover, pixels)

    def bare(self, pixels: Floats) -> Floats:
        """The person's skin at `pixels` (..., 2)."""
        return self.read(self.person if self.skin is None else self.skin, pixels)

    def read(self, layer: np.ndarray, pixels: Floats) -> Floats:
        """Any square `layer` over the patch, at the picture's `pixels` (..., 2)."""
        where = self.to_layer(pixels.reshape(-1, 2), len(layer))
        return sample(layer, where).reshape(*pixels.shape[:-1], *layer.shape[2:])

    def to_layer(self, pixels: Floats, size: int) -> Floats:
        """The picture's `pixels` (..., 2) as those of a layer that is `size` a side."""
        inverse = cv2.invertAffineTransform(self.patch.to_picture(size)).astype(np.float32)
        return pixels * inverse[0, 0] + inverse[:, 2]


def find_matte(
    networks: Networks, picture: Pixels, patch: Patch | None = None, plate: Pixels | None = None
) -> Matte:
    """The network's outline, moved to where the backdrop's own colour ends.

    `patch` is the whole picture unless given. `plate` is the same picture with nobody in it.
    """
    height, width = picture.shape[:2]
    patch = patch or Patch(np.array([width - 1, height - 1]) / 2, max(width, height))
    fine = patch.cut(picture, MATTE_SIZE)
    small = _coarse(fine)
    rough = networks.person(small, Patch(np.full(2, (_COARSE - 1) / 2), _COARSE))
    outside, inside = distance_to(rough > 0.5), distance_to(rough <= 0.5)
    outside *= framed(patch, (width, height), _COARSE)
    colours = small.astype(np.float32)
    empty = None if plate is None else _coarse(patch.cut(plate, MATTE_SIZE)).astype(np.float32)
    backdrop, clutter = _backdrop(colours, outside, empty)
    tolerance = _LEAST_CONTRAST + 3 * clutter

    # Against a busy backdrop colour says little, and the network is believed.
    plain = smoothstep(14, 6, clutter)
    unlike = smoothstep(0.7, 1.5, _difference(colours, backdrop) / tolerance)
    reach = _VAGUE_PX + (_MISSED_PX - _VAGUE_PX) * smoothstep(6, 3, clutter)
    by_colour = np.maximum(unlike * (outside < reach), (inside > _VAGUE_PX) | (rough > 0.98))
    # Between loose strands the network sees only the person, though the backdrop is plain to see.
    gaps = touching((unlike < 0.5) & (inside < 3 * _VAGUE_PX), outside > 0)
    by_colour *= 1 - gaps * smoothstep(
        7, 11, cv2.blur(_difference(colours, backdrop), (15, 15)) / tolerance
    )
    solid = touching(rough + (by_colour - rough) * plain > 0.5, inside > _VAGUE_PX)
    return Matte(patch, _unmixed(fine.astype(np.float32), solid, backdrop, tolerance))


def framed(patch: Patch, picture_size: Size, resolution: int) -> Mask:
    """Which pixels of a level `patch` are inside the picture."""
    affine = patch.to_picture(resolution)
    x, y = (np.arange(resolution) * affine[0, 0] + affine[axis, 2] for axis in (0, 1))
    return np.outer((y > 0) & (y < picture_size[1]), (x > 0) & (x < picture_size[0]))


def _coarse(fine: Pixels) -> Pixels:
    return cv2.resize(fine, (_COARSE, _COARSE), interpolation=cv2.INTER_AREA)


def _difference(first: Floats, second: Floats) -> Floats:
    return cv2.transform(cv2.absdiff(first, second), _SUM)


def _backdrop(colours: Floats, outside: Floats, plate: Floats | None) -> tuple[Floats, Floats]:
    """What is behind each pixel (h, w, 3), and how far that is expected to be out (h, w).

    A plate is brought to today's light by a smooth gain. Where it still explains the backdrop
    worse than a blur does, the room has changed and it is not used.
    """

    def smoothly(values: Floats, known: Mask) -> Floats:
        layers = np.dstack([scaled(values, known.astype(np.float32)), known.astype(np.float32)])
        layers = cv2.blur(cv2.resize(layers, (64, 64), interpolation=cv2.INTER_AREA), (5, 5))
        means = push_pull(layers[..., :-1] / (layers[..., -1:] + 1e-6), layers[..., -1] > 0.2)
        return cv2.resize(means, known.shape).reshape(values.shape)

    def explained(pattern: Floats) -> tuple[Floats, Floats]:
        known = outside > _MISSED_PX
        for _ in range(2):  # far from the person, then as near as still looks the same
            backdrop = pattern * smoothly(colours / pattern, known)
            error = _difference(colours, backdrop)
            clutter = smoothly(error[..., None], known)[..., 0]
            known |= (outside > _VAGUE_PX) & (error < 2 * _LEAST_CONTRAST + 4 * clutter)
        return backdrop, clutter

    backdrop, clutter = explained(np.ones_like(colours))
    if plate is not None:
        relit, residue = explained(plate + 4)
        better = residue < clutter
        backdrop, clutter = (
            np.where(better[..., None], relit, backdrop),
            np.minimum(residue, clutter),
        )
    return backdrop, clutter


def _unmixed(colours: Floats, solid: Mask, backdrop: Floats, tolerance: Floats) -> Floats:
    """Along the edge of a coarse `solid`, how far each pixel is from backdrop to foreground."""

    def fine(values: np.ndarray) -> Floats:
        return cv2.resize(values.astype(np.float32), colours.shape[:2])

    # Strands are thinner than a coarse pixel, so the foreground is read from well inside.
    inset, outset = distance_to(~solid), distance_to(solid)
    small = cv2.resize(colours, solid.shape, interpolation=cv2.INTER_AREA)
    foreground = push_pull(small, inset > _STRANDS_PX)
    strength = _difference(foreground, backdrop)
    change, contrast = colours - fine(backdrop), fine(foreground - backdrop)
    share = cv2.transform(change * contrast, _SUM) / (cv2.transform(contrast**2, _SUM) + 1)
    # What is no mixture of the two, such as an ear beside dark hair, is solid.
    foreign = _difference(change, scaled(contrast, share.clip(0, 1))) / fine(
        2 * tolerance + 0.1 * strength
    )
    edge = (outset < 1.5) * smoothstep(_STRANDS_PX + 1, _STRANDS_PX - 1, inset)
    trust, rough = fine(edge * smoothstep(1, 2.5, strength / tolerance)), fine(solid)
    alpha = np.maximum(smoothstep(0.15, 0.8, share), smoothstep(0.7, 1.4, foreign) * rough)
    return rough + (alpha - rough) * trust
