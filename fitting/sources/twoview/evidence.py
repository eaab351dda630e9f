"""The two photographs as evidence, and the skull that their outlines show."""

from dataclasses import replace

import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels, dot, smoothstep, unit
from calibration.camera import Camera
from fitting.parts.skin.projection import Projection, project
from fitting.parts.skin.zones import load_zones
from fitting.rig.anatomy import load_anatomy
from fitting.shape.head.head import Head
from fitting.shape.head.outline import fit_outline
from fitting.shape.head.skull import radial_gaps, reshape_skull, skull_centre
from fitting.shape.head.tidy import tidy
from fitting.sources.twoview.head import Adapted
from fitting.sources.twoview.silhouette import Silhouette, resampled
from fitting.sources.twoview.views import Front, Side
from fitting.vision.balance import balanced
from fitting.vision.evidence import Evidence, PosedView
from fitting.vision.matte import Matte, find_matte
from fitting.vision.networks import Networks
from fitting.vision.view import Picture, convert_pixels

_HEAD_M = 0.4  # a square that holds any head with its hair
_LARGEST_CROP = 1600
_LOST_M = -0.04  # a skull that falls this far short has lost its hair to the backdrop
_MOST_SHRINKING_M = -0.008  # in one pass
_MIRROR = np.diag([-1.0, 1, 1])


def gather(
    networks: Networks, adapted: Adapted, front: Front, side: Side, use_side: bool
) -> tuple[Head, Evidence]:
    crop = _head_crop(front.pixels, adapted.front)
    landmarks = convert_pixels(front.landmarks, adapted.front, crop.camera)
    matte = find_matte(networks, crop.pixels)
    view = PosedView(crop.pixels, crop.camera, matte, landmarks, needs_warp=True)
    points, silhouette = adapted.points, side.silhouette if use_side else None
    for _ in range(2):  # each outline disturbs the other a little
        points = fit_outline(points, view)
        if silhouette is not None:
            points = _with_skull(points, silhouette, adapted.side)
    head, views = tidy(points, adapted.pupils), [view]
    if silhouette is not None:
        beside = _side_view(side.pixels, silhouette, adapted.side)
        gain = _gain(project(head.points, view), project(head.points, beside))
        beside = replace(beside, pixels=balanced(beside.pixels, gain))
        views += [beside, _mirrored(beside)]
    return head, Evidence(views, [Picture(front.pixels, adapted.front)])


def _head_crop(pixels: Pixels, camera: Camera) -> Picture:
    centre = load_anatomy().centre - [0, 0.02, 0]
    reach = _HEAD_M / 2 * camera.focal_px / camera.to_camera(centre)[2]
    ends = camera.project(centre) + np.array([[-reach], [reach]])
    (left, top), (right, bottom) = ends.clip(0, camera.size).astype(int).tolist()
    zoom = max(2 * reach / _LARGEST_CROP, 1)
    crop = cv2.resize(
        pixels[top:bottom, left:right], None, fx=1 / zoom, fy=1 / zoom, interpolation=cv2.INTER_AREA
    )
    return Picture(crop, camera.cropped(left, top, (crop.shape[1], len(crop)), zoom))


def _with_skull(points: Floats, silhouette: Silhouette, camera: Camera) -> Floats:
    """The top and back of the head on the profile's outline; its sides stay as they are."""
    anatomy, centre = load_anatomy(), skull_centre(points)
    outline = resampled(silhouette.outline, silhouette.patch.side / 600)
    outline = outline[((outline > 2) & (outline < np.array(camera.size) - 3)).all(axis=1)]
    rays = camera.rays(outline)
    midline = camera.centre + rays * (-camera.centre[0] / rays[:, :1])
    gaps = radial_gaps(points, midline)
    if np.any(gaps * anatomy.scalp < _LOST_M):
        gaps[gaps < 0] = np.nan
    measured = np.flatnonzero(np.isfinite(gaps))
    if not len(measured):
        return points
    # Each vertex takes the gap of the outline beside it, less as it comes round to the ears.
    spokes = unit(points - centre)
    nearness = np.exp(
        (spokes * [0, 1, 1]) @ spokes[measured].T / np.hypot(*spokes[:, 1:].T)[:, None] * 60 - 60
    )
    share = 1 - dot(spokes[:, :1], spokes[:, :1])
    spread = nearness @ gaps[measured] / (nearness.sum(axis=1) + 0.05)
    grown = smoothstep(-0.02, 0.02, anatomy.above_hairline(anatomy.points))
    return reshape_skull(points, spread.clip(_MOST_SHRINKING_M) * share * grown)


def _side_view(pixels: Pixels, silhouette: Silhouette, camera: Camera) -> PosedView:
    crop, matte = _head_crop(pixels, camera), silhouette.matte
    centre = convert_pixels(matte.patch.centre[None], camera, crop.camera)[0]
    patch = replace(
        matte.patch, centre=centre, side=matte.patch.side * crop.camera.focal_px / camera.focal_px
    )
    return PosedView(crop.pixels, crop.camera, Matte(patch, matte.person), None)


def _mirrored(view: PosedView) -> PosedView:
    """The side that was not photographed is taken to look the same."""
    camera = view.camera
    return replace(
        view,
        camera=_flipped(camera),
        pixels=cv2.flip(view.pixels, 1),
        matte=Matte(
            replace(
                view.matte.patch,
                centre=view.matte.patch.centre * [-1, 1] + [camera.size[0] - 1, 0],
            ),
            cv2.flip(view.matte.person, 1),
        ),
    )


def _flipped(camera: Camera) -> Camera:
    matrix = camera.matrix.copy()
    matrix[0, 2] = camera.size[0] - 1 - matrix[0, 2]
    return replace(
        camera,
        matrix=matrix,
        distortion=camera.distortion * [1, 1, 1, -1, 1],
        rotation=_MIRROR @ camera.rotation @ _MIRROR,
        translation=_MIRROR @ camera.translation,
    )


def _gain(front: Projection, side: Projection) -> Floats:
    """(3,) factors that give the profile the front's exposure and white balance."""
    shared = (front.trust * side.trust * load_zones().bare) > 0.3
    if shared.sum() < 20:
        return np.ones(3)
    return np.median((front.colours[shared] + 4) / (side.colours[shared] + 4), axis=0).clip(
        0.4, 2.5
    )
