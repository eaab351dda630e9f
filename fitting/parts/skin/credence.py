"""What a view shows on the head that is not the head's own skin, though its matte let it pass."""

import cv2
import numpy as np

from boothkit.arrays import Floats, smoothstep
from fitting.parts.skin.albedo import BLACK
from fitting.parts.skin.projection import Projection
from fitting.parts.skin.zones import load_zones
from fitting.render.colour import LUMA
from fitting.vision.filters import disc, distance_to, touching

_STUBBLED = 0.2  # of the jaw
_LONGEST_STRAND = 90  # texels
_STRAND = 0.1  # darker than the skin on either side of it, as a logarithm
_OVER_MOTTLE = 3.5


def credence(projection: Projection, albedo: Floats, tone: Floats) -> Floats:
    """(256, 256) from 0 to 1: how far to believe a view's `albedo` (256, 256, 3)."""
    zones = load_zones()
    ratio = cv2.log(albedo + BLACK) - np.log(tone + BLACK).astype(np.float32)
    light, redness = ratio @ LUMA, ratio[..., 0] - ratio[..., 2]
    # A shaved scalp is darker and greyer than a cheek.
    allowed = 1 + zones.scalp * (light < 0)
    unlike = smoothstep(0.8, 1.3, np.hypot(light / 0.4, redness / 0.2) / allowed)
    # Neither skin nor a beard is blue, green or purple. A collar beside the jaw may be.
    red, green, blue = cv2.split(cv2.log(albedo + 2 * BLACK))
    dyed = smoothstep(0.04, 0.12, np.maximum(np.maximum(green, blue) - red, blue - green - 0.04))
    # A black beard does take a window's blue.
    dyed *= np.maximum(smoothstep(-0.6, -0.3, light), zones.neck)
    foreign = np.maximum(unlike, 1 - projection.bare)
    # A collar, a necklace or a beard would print on the neck, and the roots of hair on the scalp.
    doubt = _grown(foreign, 2) * np.maximum(zones.neck, zones.scalp)
    doubt = np.maximum(doubt, _grown(dyed, 2) * np.maximum(zones.neck, zones.jaw_edge))
    # What is pale and grey on a lid is sclera, and at the face's edge is backdrop or glare.
    pale = smoothstep(-0.35, -0.1, light) * smoothstep(-0.08, -0.18, redness)
    rims = zones.eye_rims * cv2.dilate(smoothstep(100, 130, albedo @ LUMA), None)
    never_grey = smoothstep(0.3, 0, zones.whiskers + zones.scalp)
    edge = np.maximum(smoothstep(1, 0.9, projection.trust), never_grey)
    edge *= smoothstep(0.3, 0.6, zones.turned)
    doubt = np.maximum(doubt, np.maximum(rims, edge) * cv2.dilate(pale, None))
    doubt = np.maximum(doubt, _grown(_stray_hair(projection, light), 2))
    # Round an ear there is hair, its shadow, or the guest's own ear where the head has none.
    doubt = np.maximum(doubt, zones.near_ears)
    doubt *= 1 - projection.ear * smoothstep(0.3, 0.7, projection.bare)
    return projection.trust * (1 - doubt) * zones.off_collar


def _grown(mask: Floats, radius: int) -> Floats:
    return np.minimum(1.3 * cv2.GaussianBlur(cv2.dilate(mask, disc(radius)), (0, 0), radius), 1)


def _stray_hair(projection: Projection, light: Floats) -> Floats:
    """Dark streaks that lead out of the hair, over a cheek or the neck. A mole leads nowhere."""
    zones, matte = load_zones(), projection.view.matte
    hair = matte.covered(projection.pixel_map[::2, ::2], grow_px=1) > 0.3
    lines = cv2.morphologyEx(light, cv2.MORPH_BLACKHAT, disc(4))
    # Freckles and glossy pores would otherwise join up, and lead from the hair all over the face.
    seen = (zones.bare > 0.5) & (projection.trust > 0.5)
    mottle = float(lines[seen].mean()) if seen.any() else 0
    dark = (lines > max(_STRAND, _OVER_MOTTLE * mottle)) | (light < -3 * _STRAND)
    dark &= (zones.features < 0.9) & (projection.ear < 0.1) & ~zones.mid_face
    # Stubble joins the sideburns, and is to be kept. It is specks, where hair hangs in lines.
    hanging = cv2.morphologyEx(np.uint8(dark), cv2.MORPH_OPEN, np.ones((6, 1), np.uint8)) > 0
    stubbled = dark[zones.whiskers > 0.8].mean() > _STUBBLED
    dark &= (zones.whiskers < 0.5) | hanging & ~stubbled
    dark &= distance_to(hair) < _LONGEST_STRAND
    strands = touching(distance_to(dark | hair) < 2, hair) & dark & (zones.features < 0.35)
    return strands.astype(np.float32)
