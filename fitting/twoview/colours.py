"""The skull's shape and the head's colours, from the two photographs."""

from dataclasses import replace

import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels, dot, smoothstep, unit
from calibration.camera import Camera
from fitting.appearance.finish import finish_head
from fitting.appearance.projection import Projection, project
from fitting.appearance.sight import Sight, balanced
from fitting.appearance.warp import warped_screen
from fitting.appearance.zones import load_zones
from fitting.face.anatomy import load_anatomy
from fitting.face.outline import fit_outline
from fitting.face.tidy import tidy
from fitting.figure import Appearance, Head
from fitting.scan.skull import radial_gaps, reshape_skull, skull_centre
from fitting.twoview.head import Adapted
from fitting.twoview.silhouette import Silhouette, resampled
from fitting.twoview.views import Front, Side
from fitting.vision.matte import Matte, find_matte
from fitting.vision.networks import Networks
from fitting.vision.view import Picture, convert_pixels

_HEAD_M = 0.4  # a square that holds any head with its hair
_LARGEST_CROP = 1600
_LOST_M = -0.04  # a skull that falls this far short has lost its hair to the backdrop
_MOST_SHRINKING_M = -0.008  # in one pass
_MIRROR = np.diag([-1.0, 1, 1])


def finish(
    networks: Networks, adapted: Adapted, front: Front, side: Side, use_side: bool
) -> tuple[Head, Appearance]:
    crop = _head_crop(front.pixels, adapted.front)
    landmarks = convert_pixels(front.landmarks, adapted.front, crop.camera)
    sight = Sight(crop.pixels, crop.camera, find_matte(networks, crop.pixels), landmarks)
    points, silhouette = adapted.points, side.silhouette if use_side else None
    for _ in range(2):  # each outline disturbs the other a little
        points = fit_outline(points, sight)
        if silhouette is not None:
            points = _with_skull(points, silhouette, adapted.side)
    points, eye_radius_m = tidy(points, adapted.pupils)

    projections = [project(points, sight, warped_screen(points, sight))]
    if silhouette is not None:
        beside = _side_sight(side.pixels, silhouette, adapted.side)
        gain = _gain(projections[0], project(points, beside))
        beside = replace(beside, pixels=balanced(beside.pixels, gain))
        projections += [project(points, beside), project(points, _mirrored(beside))]
    return finish_head(points, eye_radius_m, projections, [Picture(front.pixels, adapted.front)])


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


def _side_sight(pixels: Pixels, silhouette: Silhouette, camera: Camera) -> Sight:
    crop, matte = _head_crop(pixels, camera), silhouette.matte
    centre = convert_pixels(matte.patch.centre[None], camera, crop.camera)[0]
    patch = replace(
        matte.patch, centre=centre, side=matte.patch.side * crop.camera.focal_px / camera.focal_px
    )
    return Sight(crop.pixels, crop.camera, Matte(patch, matte.person), None)


def _mirrored(sight: Sight) -> Sight:
    """The side that was not photographed is taken to look the same."""
    camera = sight.camera
    return replace(
        sight,
        camera=_flipped(camera),
        pixels=cv2.flip(sight.pixels, 1),
        matte=Matte(
            replace(
                sight.matte.patch,
                centre=sight.matte.patch.centre * [-1, 1] + [camera.size[0] - 1, 0],
            ),
            cv2.flip(sight.matte.person, 1),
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
