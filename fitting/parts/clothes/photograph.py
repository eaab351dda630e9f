"""Photographs projected onto the panels of a draped block, with the shading taken out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels, dot, smoothstep, unit
from calibration.camera import Camera
from fitting.parts.clothes.atlas import PANEL_SIZES
from fitting.parts.clothes.block import ARMPIT, PIECES, SHOE_Y, Grids, grid_normals, load_block
from fitting.parts.clothes.cover import find_cover
from fitting.parts.clothes.drape import Drape
from fitting.parts.clothes.shot import Shot
from fitting.parts.clothes.skirt import behind_the_hem
from fitting.render.colour import LUMA
from fitting.render.scene import sample
from fitting.vision.view import Picture

_INSET_M = (0.003, 0.009)  # nearer to the outline than this, a pixel may hold some wall
_SLIP_M = 0.03  # and this near, if the colour frame is late or badly registered
_LIKE_THE_WALL = 12
_IN_FRONT_M = (0.035, 0.06)  # a reading this much nearer is of something else
_WIDEST_VIEW = np.cos(np.radians(40))  # beyond it, a lens model may fold back into the picture
_AGREEMENT_PX, _DISAGREEMENT = 21, (25, 50)
_MOST_SHADING = 0.35  # as a logarithm of sRGB


@dataclass(frozen=True, eq=False)
class Sight:
    """One side of the guest. Its cameras are in the floor frame."""

    shot: Shot
    drape: Drape
    frame: Picture  # the sensor's, in true colour
    plate: Pixels | None = None  # the empty booth, balanced as the frame is and of any size
    portraits: Sequence[Picture] = ()  # sharper ones of the chest, in true colour
    # For floor-frame points (n, 3), how far (n,) hair or a scarf hides them.
    covered: Callable[[Floats], Floats] | None = None


@dataclass(frozen=True, eq=False)
class Swatch:
    """One panel as it was seen."""

    colours: Pixels  # (height, width, 3)
    trust: Floats  # (height, width) 0 to 1
    cloth: Floats  # smaller: the trust that it also shows the garment, not something lying on it


def swatches(sight: Sight) -> dict[str, list[Swatch]]:
    """The left and right panel of each piece, on the side that was seen."""
    side, posed = sight.shot.side, sight.drape.posed
    normals = {piece: grid_normals(piece, posed[piece])[side] for piece in PIECES}
    places = {piece: posed[piece][side] for piece in PIECES}
    trust = {piece: _trust(sight, places[piece], normals[piece], piece) for piece in PIECES}
    gains = _unshading(sight, places, normals, trust)
    return {
        piece: [
            _swatch(
                sight, piece, *(grids[piece][half] for grids in (places, normals, trust, gains))
            )
            for half in (0, 1)
        ]
        for piece in PIECES
    }


def enlarged(grid: Floats, size: tuple[int, int]) -> Floats:
    return np.asarray(cv2.resize(grid.astype(np.float32, copy=False), size))


def blended(under: Pixels, over: Pixels, share: Floats) -> Pixels:
    return np.asarray(cv2.blendLinear(under, over, 1 - share, share))


def _trust(sight: Sight, places: Floats, normals: Floats, piece: str) -> Floats:
    nearer, sound = sight.shot.depth_at(places)
    trust = smoothstep(*_IN_FRONT_M[::-1], nearer * (sound > 0.99))
    if piece != "body":
        trust[:] = 1  # an arm's depth is not fitted
    else:
        trust[:, :ARMPIT] = 1
        trust[:, load_block().station(SHOE_Y) :] = 0
        trust[:, behind_the_hem(sight.shot, sight.drape.posed["body"], sight.drape.skirt)] = 0
    return trust


def _facing(camera: Camera, places: Floats, normals: Floats) -> Floats:
    return smoothstep(0.2, 0.45, dot(normals, unit(camera.centre - places)))


def margin_px(camera: Camera, pixels: Floats) -> Floats:
    """Pixels inside the picture's border."""
    return np.minimum(pixels, np.array(camera.size) - 1 - pixels).min(axis=-1)


def _swatch(
    sight: Sight, piece: str, places: Floats, normals: Floats, trust: Floats, gains: Floats
) -> Swatch:
    size, frame = PANEL_SIZES[piece], sight.frame
    pixels, inset = frame.camera.project(places), sight.shot.inset_at(places)
    seen = _facing(frame.camera, places, normals) * smoothstep(
        2, 8, margin_px(frame.camera, pixels)
    )
    colours = _projected(frame.pixels, pixels, size)
    # The finer tests are made at a quarter of the texture's size.
    small = (size[0] // 4, size[1] // 4)
    inset = enlarged(inset, small)
    inside = smoothstep(*_INSET_M, inset)
    # Black cloth may give no reading at all. The middle of such a ring is still on the guest.
    unread = ~(inside > 0.5).any(axis=1, keepdims=True)
    inside = inside * ~unread + unread * enlarged(
        smoothstep(0.7, 0.85, abs(normals[..., 2])), small
    )
    if sight.plate is not None:
        wall = _projected(
            sight.plate, (pixels + 0.5) * len(sight.plate) / len(frame.pixels) - 0.5, small
        )
        unlike = cv2.absdiff(wall, cv2.resize(colours, small)).max(axis=-1) > _LIKE_THE_WALL
        clear = cv2.erode((unlike | (inset > _SLIP_M)).view(np.uint8), np.ones((3, 5), np.uint8))
        inside = np.minimum(inside, clear)
    if sight.portraits and piece != "sleeve":
        colours = _sharpened(colours, sight, places, normals)
    shown = cloth = inside * enlarged(seen * trust, small)
    if sight.covered and piece != "sleeve":
        hidden = enlarged(sight.covered(places.reshape(-1, 3)).reshape(trust.shape), small)
        unpainted, foreign = find_cover(
            cv2.resize(colours, small, interpolation=cv2.INTER_AREA), hidden
        )
        shown, cloth = shown * (1 - unpainted), shown * (1 - foreign)
    lifted = enlarged(np.dstack([gains] * 3), size)
    return Swatch(cv2.multiply(colours, lifted, dtype=cv2.CV_8U), enlarged(shown, size), cloth)


def _projected(picture: Pixels, pixels: Floats, size: tuple[int, int]) -> Pixels:
    where = enlarged(pixels, size)
    return np.asarray(
        cv2.remap(picture, where, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    )


def _sharpened(colours: Pixels, sight: Sight, places: Floats, normals: Floats) -> Pixels:
    """With the sharper portrait that shows most of the panel laid over it."""
    inside = smoothstep(0.008, 0.02, sight.shot.inset_at(places))

    def shown_by(portrait: Picture) -> Floats:
        camera = portrait.camera
        margin = margin_px(camera, camera.project(places)) / min(camera.size)
        ahead = dot(unit(places - camera.centre), camera.rotation[2]) > _WIDEST_VIEW
        return inside * ahead * smoothstep(0.01, 0.06, margin) * _facing(camera, places, normals)

    shares = [shown_by(portrait) for portrait in sight.portraits]
    best = int(np.argmax([each.sum() for each in shares]))
    portrait, size = sight.portraits[best], (colours.shape[1], len(colours))
    shown = np.flatnonzero(shares[best].any(axis=1))
    if not len(shown):
        return colours
    rows = slice(min((shown[-1] + 2) * size[1] // len(places), size[1]))
    pixels = enlarged(portrait.camera.project(places), size)[rows]
    sharp = cv2.remap(portrait.pixels, pixels, None, cv2.INTER_LINEAR)
    share = enlarged(shares[best], size)[rows]
    # Where the two disagree, one of them sees wall, or the guest moved between the shutters.
    own, other = (cv2.blur(picture, (_AGREEMENT_PX,) * 2) for picture in (colours[rows], sharp))
    agreed = smoothstep(
        *_DISAGREEMENT[::-1],
        cv2.cvtColor(cv2.absdiff(own, other), cv2.COLOR_RGB2GRAY).astype(np.float32),
    )
    colours[rows] = blended(colours[rows], sharp, share * cv2.blur(agreed, (_AGREEMENT_PX,) * 2))
    return colours


def _unshading(sight: Sight, places: Grids, normals: Grids, trust: Grids) -> Grids:
    """Gains that undo the light's fall-off on surfaces that turn from it.

    Within a station the cloth is mostly of one colour, so a change of brightness that goes with
    the normal is light. It is fitted to low-order spherical harmonics by robust least squares.
    """
    camera, turns, changes, weights = sight.frame.camera, [], [], []
    for piece in ("body", "sleeve"):
        seen = sample(sight.frame.pixels, camera.project(places[piece]).reshape(-1, 2))
        light = np.log(seen @ LUMA + 8).reshape(trust[piece].shape)
        weight = trust[piece] * (sight.shot.inset_at(places[piece]) > _INSET_M[1])
        weight = weight * _facing(camera, places[piece], normals[piece])
        share = weight / (weight.sum(axis=-1, keepdims=True) + 1e-6)
        changes.append((light - (share * light).sum(axis=-1, keepdims=True)).ravel())
        terms = _harmonics(normals[piece])
        usual = (share[..., None] * terms).sum(axis=-2, keepdims=True)
        turns.append((terms - usual).reshape(-1, terms.shape[-1]))
        weights.append(weight.ravel())
    turn, change, weight = (np.concatenate(parts) for parts in (turns, changes, weights))
    light = np.zeros(turn.shape[1])
    for spread in (0.3, 0.1, 0.06):
        weighted = turn.T * weight / (1 + ((change - turn @ light) / spread) ** 2)
        light = np.linalg.solve(weighted @ turn + np.eye(len(light)), weighted @ change)
    # The face is balanced as it looks from the front, so that is the light that is kept.
    return {
        piece: np.exp(np.clip(-_harmonics(normals[piece]) @ light, -_MOST_SHADING, _MOST_SHADING))
        for piece in PIECES
    }


def _harmonics(normals: Floats) -> Floats:
    """(..., 5) zero for a surface that faces the sensor."""
    x, y, z = np.moveaxis(normals, -1, 0)
    return np.stack([x, y, np.maximum(z, 0.3) - 1, x * x, y * y], axis=-1)
