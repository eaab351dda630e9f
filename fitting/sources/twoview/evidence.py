"""The two photographs as evidence, and the head that their outlines show."""

from dataclasses import replace

import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels, dot, smoothstep, unit
from calibration.camera import Camera
from fitting.render.scene import sample
from fitting.rig.anatomy import load_anatomy
from fitting.shape.head.dense import Sighting
from fitting.shape.head.ears import fit_ears
from fitting.shape.head.eyes import with_round_eyes
from fitting.shape.head.head import Head
from fitting.shape.head.outline import fit_skull
from fitting.shape.head.shading import refine_by_shading
from fitting.shape.head.tidy import tidy
from fitting.sources.twoview.blend import Blend
from fitting.sources.twoview.contours import fit_contours
from fitting.sources.twoview.head import Adapted, pupils_of
from fitting.sources.twoview.views import Front, Side
from fitting.vision.evidence import Evidence, PosedView, frame_bust
from fitting.vision.networks import Networks
from fitting.vision.parsing import parse_views
from fitting.vision.view import Picture, convert_pixels

_OWN_TINT = (0.06, 0.16)  # between channels, as logarithms: up to the first it is the skin's own
_HEAD_M = 0.4  # a square that holds any head with its hair
_LARGEST_CROP = 1600
_UNSHARP, _UNSHARP_M = 0.3, 0.0011  # its amount and radius


def parsed_busts(networks: Networks, rough: Blend, front: Front, side: Side) -> list[PosedView]:
    """The head and shoulders in each photograph, with the hair told from the skin."""
    pictures = Picture(front.pixels, rough.front), Picture(side.pixels, rough.side)
    busts = [frame_bust(networks, picture) for picture in pictures]
    return parse_views(rough.points, busts)


def gather(
    adapted: Adapted, front: Front, side: Side, busts: list[PosedView], method: str
) -> tuple[Head, Evidence]:
    points, pictures = adapted.points, [Picture(front.pixels, adapted.front)]
    if method != "front" and side.silhouette is not None:
        pictures.append(Picture(side.pixels, adapted.side))
    busts = [_posed_like(bust, p.camera) for bust, p in zip(busts, pictures, strict=False)]
    sighting = Sighting(adapted.front, front.landmarks)
    if method == "full":
        ahead, beside = replace(front, camera=adapted.front), replace(side, camera=adapted.side)
        points = fit_contours(points, ahead, beside, busts[0], busts[-1])
    views = [_close_up(picture, bust) for picture, bust in zip(pictures, busts, strict=True)]
    landmarks = convert_pixels(front.landmarks, adapted.front, views[0].camera)
    views[0] = replace(views[0], landmarks=landmarks, needs_warp=method != "full")
    if method == "full":
        points = refine_by_shading(points, views[0], views[1] if views[1:] else None)
        points = with_round_eyes(points)
    views = [_sharpened(view) for view in views]
    # The side that was not photographed is taken to look the same.
    views, busts = ([*own, *(view.mirrored() for view in own[1:])] for own in (views, busts))
    points = fit_ears(fit_skull(points, busts), busts[0])
    head = tidy(points, pupils_of(points, sighting))
    return head, Evidence(views, pictures[:1], busts=busts)


def _close_up(picture: Picture, bust: PosedView) -> PosedView:
    """The head alone, in all the detail that a texture can hold."""
    camera, centre = picture.camera, load_anatomy().centre - [0, 0.02, 0]
    reach = _HEAD_M / 2 * camera.focal_px / camera.to_camera(centre)[2]
    ends = camera.project(centre) + np.array([[-reach], [reach]])
    (left, top), (right, bottom) = ends.clip(0, camera.size).astype(int).tolist()
    zoom = max(2 * reach / _LARGEST_CROP, 1)
    window = picture.pixels[top:bottom, left:right]
    crop = cv2.resize(window, None, fx=1 / zoom, fy=1 / zoom, interpolation=cv2.INTER_AREA)
    camera = camera.cropped(left, top, (crop.shape[1], len(crop)), zoom)
    return PosedView(crop, camera, bust.matte, None).with_matte_of(bust)


def _sharpened(view: PosedView) -> PosedView:
    """An unsharp mask, against the blur of resampling into a texture and of a host's mipmaps."""
    soft = cv2.GaussianBlur(view.pixels, (0, 0), _UNSHARP_M * view.px_per_m)
    return replace(view, pixels=cv2.addWeighted(view.pixels, 1 + _UNSHARP, soft, -_UNSHARP, 0))


def _posed_like(view: PosedView, camera: Camera) -> PosedView:
    posed = replace(view.camera, rotation=camera.rotation, translation=camera.translation)
    return replace(view, camera=posed)


def exposure_gain(rough: Blend, front: Front, side: Side) -> Floats:
    """(3,) factors that give the profile the exposure and white balance of the front."""
    anatomy = load_anatomy()
    x, y, _ = (anatomy.points - anatomy.eye_level).T
    cheeks = (anatomy.regions["face"] > 0.5) & (abs(x) > 0.025) & (y < -0.014) & (y > -0.05)
    places, normals = rough.points[cheeks], anatomy.normals(rough.points)[cheeks]

    def colour(pixels: Pixels, camera: Camera) -> Floats:
        # The lamp is usually near the camera, so it is the skin that faces each that is alike.
        facing = dot(normals, unit(camera.centre - places))
        seen = sample(pixels, camera.project(places[facing > 0.8 * facing.max()]))
        return np.percentile(seen, 70, axis=0) + 4  # the darker part may be hair

    gain = np.log(colour(front.pixels, rough.front) / colour(side.pixels, rough.side))
    tint = gain - gain.mean()
    # Gloss and blusher tint one view of a cheek a little, and that must not tint the hair.
    gain -= tint * smoothstep(*_OWN_TINT[::-1], np.ptp(tint))
    return np.exp(gain).clip(0.4, 2.5)
