"""The shape of the one cheek that both photographs show.

Views 90 degrees apart are too unlike for the booth's optical flow. Instead the fitted skin is
swept in and out, and each patch of it is put where the two photographs correlate best.
"""

import cv2
import numpy as np

from boothkit.arrays import Floats, Mask, Pixels, dot, unit
from calibration.camera import Camera
from fitting.geometry.cloud import Cloud
from fitting.render.raster import rasterise
from fitting.render.view import orbit
from fitting.rig.anatomy import load_anatomy
from fitting.vision.view import Picture

_PIXEL_M = 0.0007
_SIZE = (150, 270)
_WINDOW_PX = 7
_SPACING_PX = 5  # between patches
_STEP_M = 0.0005
# Without a calibration, the two views disagree a little about heights, and more so far apart.
_RISES_M = np.linspace(-0.002, 0.002, 7)
_SAME_RISE_M = 0.02
_LEAST_FACING = 0.25
_LEAST_CORRELATION = 0.55
_LEAST_LEAD = 0.12  # over the best match at another depth
_OTHER_DEPTH_M = 0.002
_SCATTER_M = 0.001


def match_cheek(points: Floats, front: Picture, side: Picture, reach_m: float) -> Cloud:
    """Skin within `reach_m` of a head's `points`. It and the cameras are in the rig's frame.

    Patches with no clear match are left out, so featureless skin gives nothing.
    """
    skin, shared, outward = _shared_skin(points, front.camera, side.camera)
    patches = np.zeros_like(shared)
    patches[::_SPACING_PX, ::_SPACING_PX] = shared[::_SPACING_PX, ::_SPACING_PX]
    greys = [_grey(each.pixels, each.camera) for each in (front, side)]
    lifts = np.arange(-reach_m, reach_m + _STEP_M / 2, _STEP_M)

    def windowed(values: Floats) -> Floats:
        return cv2.GaussianBlur(values * shared, (0, 0), _WINDOW_PX)[patches]

    scores = np.zeros((patches.sum(), len(_RISES_M), len(lifts)))
    for column, lift in enumerate(lifts):
        ahead = _texture(greys[0], front.camera, skin + lift * outward)
        energy = windowed(ahead**2) + 0.1
        for row, rise in enumerate(_RISES_M):
            beside = _texture(greys[1], side.camera, skin + lift * outward + [0, rise, 0])
            norm = np.sqrt(energy * (windowed(beside**2) + 0.1))
            scores[:, row, column] = windowed(ahead * beside) / norm

    places = skin[patches]
    lift, clear = _best_lifts(_at_agreed_rise(scores, places[:, 1]), lifts)
    found = (places + lift[:, None] * outward)[clear]
    return Cloud(found, np.full(len(found), _SCATTER_M))


def _shared_skin(points: Floats, front: Camera, side: Camera) -> tuple[Floats, Mask, Floats]:
    """From between the cameras: the skin (h, w, 3), where both see it, and the way out (3,)."""
    anatomy, left = load_anatomy(), np.sign(side.centre[0])
    middle = anatomy.eye_level + np.array([0.04 * left, -0.03, -0.01])
    view = orbit(middle, _SIZE[1] * _PIXEL_M, _SIZE, yaw_deg=35 * left, distance_m=2)
    depths = view.to_camera(points)[:, 2]
    raster = rasterise(view.project(points), depths, anatomy.exposed, _SIZE, cull=True)
    smooth_normals = anatomy.blurred(anatomy.normals(points))
    skin, normals, bare = (
        raster.image(raster.interpolate(values))
        for values in (points, smooth_normals, anatomy.bare)
    )
    # Blurring bridges the eyes' holes, and keeps the mesh's facets out of the pictures.
    covered = cv2.GaussianBlur(raster.mask.astype(np.float32), (0, 0), 2)
    skin = cv2.GaussianBlur(skin, (0, 0), 2).astype(float) / (covered[..., None] + 1e-6)
    beside_nose = skin[..., 0] * left > 0.008  # it hides what is nearer the middle
    shared = (bare > 0.5) & beside_nose
    for camera in (front, side):
        shared &= dot(unit(normals), unit(camera.centre - skin)) > _LEAST_FACING
    return skin, shared, unit(view.centre - middle)


def _grey(pixels: Pixels, camera: Camera) -> Floats:
    """Blurred enough to be sampled at the grid's spacing."""
    px_per_m = camera.focal_px / camera.to_camera(load_anatomy().eye_level)[2]
    grey = cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY).astype(np.float32)
    return cv2.GaussianBlur(grey, (0, 0), 0.4 * _PIXEL_M * px_per_m)


def _texture(grey: Floats, camera: Camera, skin: Floats) -> Floats:
    """What a photograph shows on `skin` (h, w, 3), without its shading."""
    where = camera.project(skin).astype(np.float32)
    seen = cv2.remap(grey, where, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    return cv2.GaussianBlur(seen, (0, 0), 0.9) - cv2.GaussianBlur(seen, (0, 0), 4)


def _at_agreed_rise(scores: Floats, heights: Floats) -> Floats:
    """(patches, lifts) of `scores` (patches, rises, lifts), at the rise that suits that height."""
    voters = np.exp(-(((heights[:, None] - heights) / _SAME_RISE_M) ** 2))
    rises = (voters @ scores.max(axis=2).clip(0) ** 3).argmax(axis=1)
    return scores[np.arange(len(scores)), rises]


def _best_lifts(scores: Floats, lifts: Floats) -> tuple[Floats, Mask]:
    """Each patch's best lift, and whether it is a clear peak inside the range."""
    best, peak = lifts[scores.argmax(axis=1)], scores.max(axis=1)
    rival = np.where(abs(lifts - best[:, None]) > _OTHER_DEPTH_M, scores, -1).max(axis=1)
    inside = (lifts[0] < best) & (best < lifts[-1])
    return best, inside & (peak > _LEAST_CORRELATION) & (peak - rival > _LEAST_LEAD)
