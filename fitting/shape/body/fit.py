"""The body that best explains a depth map, stood in the T-pose."""

from dataclasses import replace

import numpy as np

from boothkit.arrays import Floats
from fitting.options import FitOptions
from fitting.shape.body.body import Body
from fitting.shape.body.mannequin import BONES
from fitting.shape.body.seated import seated_body
from fitting.shape.body.sections import Sections, with_widths
from fitting.shape.body.shape import shaped, stood, weight_index
from fitting.shape.body.solver import Solution, solve
from fitting.vision.depth.silhouette import Silhouette
from fitting.vision.depth.stance import SIDES, find_arms, is_seated, trunk_is_clear

_TRUNK_LEVELS = np.linspace(0.47, 0.72, 76)  # shares of the height, about a pixel apart
_LEVEL_SMOOTHING = 0.006  # likewise; evens out pixels and creases but keeps a waist
_LOOSENESS_M = 0.03  # an outline further than this from the mannequin is something else's
_EASY_SPLAY = np.radians(7)  # people stand with each leg up to this much wider than the rig's


def fit_body(silhouette: Silhouette, options: FitOptions) -> Body:
    if is_seated(silhouette):
        return seated_body(silhouette, options)
    arms = find_arms(silhouette)
    solution = solve(silhouette, arms)
    levels = _TRUNK_LEVELS * silhouette.height_m
    posed, eased = solution.posed(), _at_ease(solution).posed()
    model = posed.mannequin

    # Feet planted wide apart lower the whole person.
    ankles = [model.joints[f"{side}Foot"] for side in SIDES]
    sunk_m = float((posed.points - eased.points)[ankles, 1].mean())
    crown_m = silhouette.height_m
    if silhouette.crown_cut_off:
        crown_m = max(crown_m, float(posed.points[model.joints["Crown"], 1]))
    height_m = crown_m + sunk_m

    widths = Sections.cut(eased.points, levels, model.trunk_edges).extents()[:, 0]
    if trunk_is_clear(arms):
        widths += _missing_widths(Sections.cut(posed.points, levels, model.trunk_edges), silhouette)
    points = with_widths(stood(shaped(solution.weights), height_m), levels + sunk_m, widths)
    shape_axis = (solution.weights[weight_index("shape-axis")] + 1) / 2
    body = Body.of(points, height_m, shape_axis, "fitted")
    return replace(body, solution=solution).adjusted(options)


def _at_ease(solution: Solution) -> Solution:
    """Square to the sensor, and with the feet no further apart than people usually stand."""
    turns = solution.turns.copy()
    turns[[BONES.index("Hips"), BONES.index("Spine1")], 1] = 0
    for side, sign in SIDES.items():
        leg = BONES.index(f"{side}UpLeg")
        turns[leg, 2] = sign * min(sign * turns[leg, 2], _EASY_SPLAY)
    return replace(solution, turns=turns)


def _missing_widths(sections: Sections, silhouette: Silhouette) -> Floats:
    """(levels,) metres by which the outline is wider than the posed mannequin."""
    view = silhouette.view
    columns = view.project(sections.points)[0][:, 0]
    reach_px = _LOOSENESS_M * view.focal_px[0] / silhouette.distance_m
    nearness = np.exp(-0.5 * ((_TRUNK_LEVELS[:, None] - _TRUNK_LEVELS) / _LEVEL_SMOOTHING) ** 2)
    missing = np.zeros(len(_TRUNK_LEVELS))
    for sign in SIDES.values():
        pixels, depths = view.project(sections.greatest(sign * columns))
        found = silhouette.edges(pixels, np.tile([sign, 0], (len(pixels), 1)), reach_px)
        missing += nearness @ np.nan_to_num(found * depths / view.focal_px[0])
    return missing / nearness.sum(axis=1)
