"""Where each texel of the head falls in a picture, and how far the picture can be trusted there."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from boothkit.arrays import Floats, dot, smoothstep, unit
from fitting.parts.skin.atlas import load_atlas
from fitting.parts.skin.ears import lay_on_ear
from fitting.parts.skin.warp import warped_screen
from fitting.parts.skin.zones import ZONE_SIZE, load_zones
from fitting.rig.anatomy import load_anatomy
from fitting.shape.head.visibility import visibility
from fitting.vision.evidence import SAME_SIDE, PosedView

MAP_SIZE = 512
_MUCH_SHARPER = 1.7
_UNREGISTERED = 0.4  # the merit of a view without landmarks, against one with them


@dataclass(frozen=True, eq=False)
class Projection:
    """All pictures but the first are (256, 256) over the head's texture layout."""

    view: PosedView
    pixel_map: Floats  # (512, 512, 2) where each texel is in the view
    colours: Floats  # (..., 3) what the texels see
    normals: Floats  # (..., 3) rig frame
    trust: Floats  # from 0 to 1, that it is the head's own colour
    bare: Floats  # from 0 to 1, that it is skin, and not a beard or a collar
    ear: Floats  # from 0 to 1, that it is an ear which was found in the view
    merit: Floats  # against other pictures: larger where this one has more pixels


def worth_projecting(views: Sequence[PosedView]) -> list[PosedView]:
    """All but those that a much sharper view from the same side would paint over."""
    centre = load_anatomy().centre
    towards = np.array([unit(view.camera.centre - centre) for view in views])
    detail = np.array([view.camera.focal_px / view.camera.to_camera(centre)[2] for view in views])
    outdone = (towards @ towards.T > SAME_SIDE) & (detail > _MUCH_SHARPER * detail[:, None])
    return [view for view, rivals in zip(views, outdone, strict=True) if not rivals.any()]


def project(points: Floats, view: PosedView) -> Projection:
    anatomy, atlas, camera = load_anatomy(), load_atlas(ZONE_SIZE), view.camera
    screen = _clear_of_eyes(
        warped_screen(points, view) if view.needs_warp else camera.project(points)
    )
    screen, ear = lay_on_ear(points, view, screen)
    normals, towards = anatomy.normals(points), unit(camera.centre - points)
    facing = dot(normals, towards)
    broadly_facing = dot(unit(anatomy.blurred(normals)), towards)
    visible = visibility(points, camera)
    # The creases of the features are hidden, but whatever hides them has their colour.
    features = smoothstep(0.056, 0.044, np.abs(anatomy.points[:, 0]))
    features *= smoothstep(-0.088, -0.078, anatomy.points[:, 1] - anatomy.eye_level[1])
    features *= smoothstep(0.045, 0.03, anatomy.points[:, 1] - anatomy.eye_level[1])
    features *= smoothstep(0.5, 0.7, towards[:, 2]) * (anatomy.bearing(anatomy.points) < 60)
    features = np.maximum(
        features, ear * smoothstep(-0.3, 0, facing) * smoothstep(0.1, 0.4, visible)
    )
    # Only a glance reaches the crown, but behind the ears one would print its shading on stubble.
    leeway = anatomy.scalp * np.interp(anatomy.bearing(anatomy.points), (90, 125), (0.1, -0.2))
    trust = np.maximum(smoothstep(0.2, 0.55, broadly_facing + leeway) * visible, features)
    merit = (view.px_per_m / 1000 * (facing.clip(0) * visible + 0.05)) ** 4 * trust

    texels = atlas.spread(np.column_stack([trust, merit, ear, unit(anatomy.smoothing @ normals)]))
    pixel_map = load_atlas(MAP_SIZE).spread(screen)
    pixels, matte = _reduced(pixel_map), view.matte
    margin = np.minimum(pixels, np.array(camera.size, np.float32) - 1 - pixels)
    shown = smoothstep(0.5, 1, matte.at(pixels, inset_px=1))
    shown *= smoothstep(0, 8, np.minimum(margin[..., 0], margin[..., 1]))
    shown *= smoothstep(0.5, 0.05, matte.covered(pixels, grow_px=1))
    if view.landmarks is None:  # nothing has put this view's eye where the head's is
        shown *= 1 - load_zones().near_features
        texels[..., 1] *= _UNREGISTERED
    colours = cv2.remap(view.pixels, pixel_map, None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
    trust, merit = (texels[..., k].clip(0) * shown.clip(0) for k in (0, 1))
    colours = _reduced(colours).astype(np.float32)
    return Projection(
        view, pixel_map, colours, texels[..., 3:], trust, matte.bare(pixels), texels[..., 2], merit
    )


def _reduced(picture: np.ndarray) -> np.ndarray:
    return cv2.resize(picture, (ZONE_SIZE, ZONE_SIZE), interpolation=cv2.INTER_AREA)


def _clear_of_eyes(screen: Floats) -> Floats:
    """The lids' edges take their colour from the lash line, not from the eyeball beside it."""
    screen = screen.copy()
    for eye in load_anatomy().eyes:
        lash_line = (screen[eye.edge] + screen[eye.rings[eye.margin + 1]]) / 2
        for ring in eye.rings[: eye.margin + 1]:
            screen[ring] = lash_line
    return screen
