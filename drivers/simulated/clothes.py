"""Clothes for the simulated guest, so that there is something of their own to capture."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels, smoothstep
from fitting.parts.clothes import atlas
from fitting.parts.clothes.block import BACK, FRONT, PIECES, grid_normals, load_block
from fitting.parts.clothes.garment import Garment
from fitting.parts.clothes.photograph import enlarged
from fitting.parts.clothes.skirt import NO_SKIRT, hung, skirt_to
from fitting.render.scene import sample

Colour = tuple[int, int, int]  # sRGB

_WAIST_Y, _CHEST_Y, _BANDS_Y = 0.96, 1.2, (1.0, 1.04)  # all lengths are on the rig, in metres
_BAND_M, _CUFF_M, _PRINT_M, _PRINT_PX = 0.02, 0.016, 0.2, 200
_WHITE = (238, 234, 224)


@dataclass(frozen=True)
class Outfit:
    """A banded top with a print on either side, over trousers or a skirt."""

    top: Colour = (196, 62, 48)
    bottom: Colour = (52, 74, 112)
    shoes: Colour = (226, 224, 218)
    prints: tuple[str, str] = ("VR", "42")  # on the chest, and on the back
    cuff_x: float = 0.34
    hem_y: float = 0.07
    skirt: bool = False
    flare: float = 0  # how much wider a skirt's hem is than the hips, or a turn-up than the knee

    def garment(self, points: Floats, skin: Floats) -> Garment:
        """For a figure with these points (points, 3) and this sRGB skin (3,)."""
        block = load_block()
        skirt = skirt_to(block.station(self.hem_y)) if self.skirt else NO_SKIRT
        plain = block.on(points)
        ease = {
            piece: 0.005 * self._clothed(block.rest[piece])[..., None] * grid_normals(piece, grid)
            for piece, grid in plain.items()
        }
        ease["body"] += self._flared(hung(plain["body"], skirt), skirt) - plain["body"]
        ease["body"][:, :, :2] = ease["collar"][:] = 0
        panels = {
            piece: np.array(
                [[self._panel(piece, s, h, skin) for h in (0, 1)] for s in (FRONT, BACK)]
            )
            for piece in PIECES
        }
        texture, shoes = atlas.packed(panels), np.array(self.shoes, float)
        return replace(Garment.blank(), ease=ease, skirt=skirt, texture=texture, shoes=shoes)

    def _clothed(self, places: Floats) -> np.ndarray:
        x, y = abs(places[..., 0]), places[..., 1]
        return ((x < self.cuff_x) | (y < _CHEST_Y)) & (y > self.hem_y - 0.005)

    def _flared(self, body: Floats, skirt: slice) -> Floats:
        block = load_block()
        stations = np.arange(body.shape[2], dtype=float)
        if self.skirt:
            centres = body.mean(axis=(0, 1, 3), keepdims=True)
            share = np.clip((stations - skirt.start) / (skirt.stop - skirt.start), 0, None)
            share[skirt.stop :] = 0
        else:
            centres = body.mean(axis=(0, 3), keepdims=True)
            share = smoothstep(block.crotch + 20, len(stations), stations)
        return body + self.flare * share[:, None, None] * (body - centres) * [1, 0, 1]

    def _panel(self, piece: str, side: int, half: int, skin: Floats) -> Pixels:
        places = enlarged(load_block().rest[piece][side, half], atlas.PANEL_SIZES[piece])
        x, y = places[..., 0], places[..., 1]
        panel = np.where((y > _WAIST_Y)[..., None], self.top, self.bottom).astype(np.uint8)
        trim = (abs(x) > self.cuff_x - _CUFF_M) & (y > _CHEST_Y) | (piece == "collar")
        for level in _BANDS_Y:
            trim |= abs(y - level) < _BAND_M / 2
        across = x if side == FRONT else -x
        on_print = (np.dstack([across, _CHEST_Y - y]) / _PRINT_M + 0.5) * _PRINT_PX
        trim |= sample(_print(self.prints[side]), on_print.reshape(-1, 2)).reshape(x.shape) > 127
        panel[trim] = _WHITE
        panel[~self._clothed(places)] = skin
        return panel


def _print(text: str) -> Pixels:
    """Lettering in a ring."""
    picture, middle = np.zeros((_PRINT_PX, _PRINT_PX), np.uint8), _PRINT_PX // 2
    font = (cv2.FONT_HERSHEY_DUPLEX, 2.6)
    (width, height), _ = cv2.getTextSize(text, *font, 8)
    cv2.putText(picture, text, (middle - width // 2, middle + height // 3), *font, (255,), 8)
    return np.asarray(cv2.circle(picture, (middle, middle), middle - 16, (255,), 8))
