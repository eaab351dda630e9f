"""One parsed view, in the forms that hair is measured in."""

from functools import cached_property

import cv2
import numpy as np

from boothkit.arrays import Floats, Mask, smoothstep
from fitting.render.colour import LUMA
from fitting.rig.anatomy import load_anatomy
from fitting.vision.evidence import PosedView
from fitting.vision.filters import distance_to, opened
from fitting.vision.regions import SIZE, Regions

_BLACK = 10  # added before a logarithm


class Sight:
    """Its pictures are (256, 256) over the view's matte."""

    def __init__(self, points: Floats, view: PosedView) -> None:
        self.view, self.camera, self.matte = view, view.camera, view.matte
        self.regions = Regions(points, view)
        self.towards = self.regions.towards
        self.is_profile = bool(abs(self.towards[0]) > 0.9)
        self.eye_level = load_anatomy().skull_centre(points)[1]
        self.stretch = 1.0  # how much taller than it is this view makes the head above the eyes
        self.person, self.cover, self.skin, self.beard = (
            _mask(layer) & self.regions.in_frame
            for layer in (self.matte.person, self.matte.cover, self.matte.skin, self.matte.beard)
        )

    @cached_property
    def colours(self) -> Floats:
        return self.matte.patch.cut(self.view.pixels, SIZE).astype(np.float32)

    @cached_property
    def top_m(self) -> float:
        """Of the outline, above the eyes."""
        rows = np.flatnonzero(self.person.sum(axis=1) * self.regions.pixel_m > 0.03)
        return float(np.median(self.regions.y[rows[0]][self.person[rows[0]]])) if len(rows) else 0

    def project(self, places: Floats) -> Floats:
        places = places.astype(np.float32)
        places[..., 1] += (self.stretch - 1) * np.maximum(places[..., 1] - self.eye_level, 0)
        return self.camera.project(places)

    def untinged(self, colour: Floats) -> Floats:
        """From 0 to 1: no backdrop or clothing shows between hairs of this `colour` (3,)."""
        at = self.regions
        inset = distance_to(~self.person) * at.pixel_m
        clear = smoothstep(0.002, 0.006, inset)
        clothes = self.person & ~self.cover & ~self.skin & ~self.beard & ~at.head
        clear *= smoothstep(0.004, 0.012, distance_to(opened(clothes, 2)) * at.pixel_m)
        beside = ~self.person & at.in_frame & (at.off_head < 0.08)
        if beside.any():
            wall = np.median(self.colours[beside][::7], axis=0) - colour
            share = cv2.transform(
                self.colours, np.r_[wall, -wall @ colour][None] / (wall @ wall + 1)
            )
            between = smoothstep(0.15, 0.35, cv2.dilate(share, None))
            # Behind a smooth outline, whatever is as pale as the wall is a highlight.
            ragged = self.person & ~opened(self.person, 0.012 / at.pixel_m)
            ragged |= ~self.person & ~opened(~self.person, 0.012 / at.pixel_m)
            ragged = cv2.blur(np.float32(ragged & (at.off_head < 0.15)), (25, 25))
            between *= np.maximum(smoothstep(0.002, 0.012, ragged), smoothstep(0.01, 0.005, inset))
            clear *= 1 - between * smoothstep(0.04, 0.02, inset) * smoothstep(0, 0.01, at.off_head)
        return clear

    def hairiness(self, colour: Floats, least_contrast: float) -> Floats | None:
        """(256,) from 0 to 1 for each grey level: it is hair of this `colour` (3,), and not skin.

        None unless the skin is lighter by `least_contrast`, as a logarithm.
        """
        at = self.regions
        bare = self.colours[self.skin & at.head & (at.features < 0.5) & (at.y > -0.015)]
        if not len(bare):
            return None
        # Skin that turns from the light must not pass for hair.
        hair, skin = np.log(np.array([colour @ LUMA, np.percentile(bare @ LUMA, 35)]) + _BLACK)
        if skin - hair < least_contrast:
            return None
        return smoothstep(0.95, 0.25, (np.log(np.arange(256) + _BLACK) - hair) / (skin - hair))

    @property
    def cover_layer(self) -> Floats:
        """The cover at the matte's own size, with its soft edges."""
        return np.zeros_like(self.matte.person) if self.matte.cover is None else self.matte.cover

    def depths(self, points: Floats) -> Floats:
        """(64, 64) the distance to the nearest of `points` (n, 3); zero where there are none."""
        cells = (
            np.rint(self.matte.to_layer(self.camera.project(points), 64)).astype(int).clip(0, 63)
        )
        nearest = np.full((64, 64), np.inf, np.float32)
        np.minimum.at(
            nearest, tuple(cells.T[::-1]), np.float32(self.camera.to_camera(points)[:, 2])
        )
        return np.nan_to_num(nearest, posinf=0)

    def read(self, picture: np.ndarray, places: Floats) -> Floats:
        """A square `picture` over the matte, where `places` (..., 3) appear in it."""
        return self.matte.read(picture.astype(np.float32, copy=False), self.project(places))

    def sees(self, places: Floats) -> Floats:
        """From 0 to 1: `places` (..., 3) are in frame, and not behind the head or a hole."""
        behind = self.camera.to_camera(places)[..., 2] - self.read(self.regions.depth, places)
        known = self.regions.in_frame & (self.person | ~self.regions.head)
        return smoothstep(0.02, 0.008, behind) * (self.read(known, places) > 0.99)


def _mask(layer: Floats | None) -> Mask:
    if layer is None:
        return np.zeros((SIZE, SIZE), bool)
    return cv2.resize(layer, (SIZE, SIZE), interpolation=cv2.INTER_AREA) > 0.5
