"""The body of a guest who is sitting, and so cannot be measured."""

import numpy as np

from fitting.options import HEIGHT_RANGE_M, FitOptions
from fitting.shape.body.body import Body, preset_body
from fitting.vision.depth.silhouette import Silhouette
from fitting.vision.depth.stance import arm_span_m, find_arms

_LEVEL_DEGREES = 20
_LEAST_SPAN = 1.15  # of the seated height; any shorter, and the arms are bent


def seated_body(silhouette: Silhouette, options: FitOptions) -> Body:
    """A typical one: of the stated height, else as tall as outstretched arms span, else average."""
    arms = find_arms(silhouette)
    span_m = arm_span_m(arms)
    level = all(arm and abs(arm.droop_degrees) < _LEVEL_DEGREES for arm in arms)
    outstretched = level and span_m > _LEAST_SPAN * silhouette.height_m
    height_m = float(np.clip(span_m, *HEIGHT_RANGE_M)) if outstretched else None
    return preset_body(FitOptions(height_m=height_m)).adjusted(options)
