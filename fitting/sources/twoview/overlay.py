"""Both photographs with the points that were used, for checking them."""

import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels
from fitting.sources.twoview.features import ON_OUTLINE
from fitting.sources.twoview.points import Named, Points
from fitting.sources.twoview.views import Front, Side
from fitting.vision.networks import Patch

_SIDE = 900
_POINT, _OUTLINE = (255, 230, 0), (0, 220, 120)


def draw_points(front: Front, side: Side, points: Points) -> Pixels:
    outline = None if side.silhouette is None else side.silhouette.outline
    return np.hstack(
        [_panel(front.pixels, points.front, None), _panel(side.pixels, points.profile, outline)]
    )


def _panel(pixels: Pixels, named: Named, outline: Floats | None) -> Pixels:
    places = np.array(list(named.values()))
    patch = Patch((places.min(axis=0) + places.max(axis=0)) / 2, 1.7 * np.ptp(places, axis=0).max())
    panel = patch.cut(pixels, _SIDE)

    def within(pixels: Floats) -> np.ndarray:
        return np.rint((pixels - patch.centre) * _SIDE / patch.side + (_SIDE - 1) / 2).astype(
            np.int32
        )

    if outline is not None:
        cv2.polylines(panel, [within(outline)], True, _OUTLINE, 1, cv2.LINE_AA)
    for name, (x, y) in zip(named, within(places).tolist(), strict=True):
        cv2.circle(panel, (x, y), 4, (0, 0, 0), -1, cv2.LINE_AA)
        cv2.circle(panel, (x, y), 3, _POINT, -1, cv2.LINE_AA)
        if outline is not None and name in ON_OUTLINE:
            at = (
                x + 12 if places[:, 0].mean() < named["nose_tip"][0] else x - 14 - 9 * len(name),
                y + 5,
            )
            for colour, offset in (((0, 0, 0), 1), (_POINT, 0)):
                cv2.putText(
                    panel,
                    name,
                    (at[0] + offset, at[1] + offset),
                    cv2.FONT_HERSHEY_SIMPLEX,
                    0.55,
                    colour,
                    1,
                    cv2.LINE_AA,
                )
    return panel
