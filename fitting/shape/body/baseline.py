"""The body of Malleson et al.: a height, and three torso widths that drive three blendshapes."""

import numpy as np

from boothkit.arrays import Floats, Mask
from fitting.options import FitOptions
from fitting.shape.body.body import Body
from fitting.shape.body.seated import seated_body
from fitting.shape.body.sections import Sections
from fitting.shape.body.shape import AVERAGE_BUILD, shaped, stood, typical_weights, weights_of
from fitting.vision.depth.silhouette import Silhouette
from fitting.vision.depth.stance import find_arms, is_seated, trunk_is_clear

# Upper, middle and lower torso: its levels as shares of the height, and the percentile of widths.
_REGIONS = ((0.66, 0.72, 50), (0.57, 0.66, 90), (0.47, 0.57, 50))
_BLENDSHAPES = (
    {"bust": 1.0, "underbust": 1.0, "torso-taper": 0.5},
    {"fat-incr": 1.2, "weight-incr": 1.0},
    {"hips": 1.0, "hip-width": 0.5, "thigh-girth": 0.7},
)
_WEIGHT_RANGE = (-0.5, 1.0)
_LEVELS_PER_REGION = 12


def measure_body(silhouette: Silhouette, options: FitOptions) -> Body:
    if is_seated(silhouette):
        return seated_body(silhouette, options)
    height_m = silhouette.height_m
    if not trunk_is_clear(find_arms(silhouette)):  # the rows would take in the arms
        return _body(typical_weights(height_m, AVERAGE_BUILD, 0.5), height_m, options)
    shares = np.concatenate([np.linspace(a, b, _LEVELS_PER_REGION) for a, b, _ in _REGIONS])
    levels = shares * height_m
    base = typical_weights(height_m, AVERAGE_BUILD / 2, 0.5)
    blendshapes = np.array([weights_of(named) for named in _BLENDSHAPES])

    def dimensions(weights: Floats) -> Floats:
        sections = Sections.cut(stood(shaped(weights), height_m), levels)
        return _by_region(sections.extents()[:, 0])

    # Each blendshape also widens the other regions a little, so the three are solved together.
    rest = dimensions(base)
    gains = np.column_stack([dimensions(base + shape) - rest for shape in blendshapes])
    wanted = np.linalg.solve(gains, _by_region(_row_widths(silhouette, levels)) - rest)
    return _body(base + wanted.clip(*_WEIGHT_RANGE) @ blendshapes, height_m, options)


def _body(weights: Floats, height_m: float, options: FitOptions) -> Body:
    return Body.of(stood(shaped(weights), height_m), height_m, 0.5, "measured").adjusted(options)


def _row_widths(silhouette: Silhouette, levels: Floats) -> Floats:
    """(levels,) metres: each row's longest run of pixels, at the person's average depth."""
    view, (x, _, z) = silhouette.view, silhouette.centre
    pixels, depths = view.project(np.array([(x, level, z) for level in levels]))
    rows = pixels[:, 1].round().astype(int).clip(0, len(silhouette.mask) - 1)
    return (
        np.array([_longest_run(row) for row in silhouette.mask[rows]]) * depths / view.focal_px[0]
    )


def _longest_run(row: Mask) -> int:
    changes = np.flatnonzero(np.diff(row, prepend=False, append=False))
    return int(np.max(changes[1::2] - changes[::2], initial=0))


def _by_region(widths: Floats) -> Floats:
    regions = zip(widths.reshape(len(_REGIONS), -1), _REGIONS, strict=True)
    return np.array([np.percentile(rows, percentile) for rows, (*_, percentile) in regions])
