"""Are the photographs sharp and well exposed, and do they agree with the calibration?"""

from collections.abc import Sequence

from fitting.checks.advice import Advice
from fitting.checks.picture import blur_mm, clipped_share, highlight_level
from fitting.checks.portrait import Portrait
from fitting.parallel import in_parallel
from fitting.vision.observations import Observations
from fitting.vision.view import View

_MOST_BLUR_MM = 1.5
# Darkness is judged by the brightest things in view, such as the whites of the eyes, never by skin.
_LEAST_HIGHLIGHT = 80
_MOST_CLIPPED_FACE = 0.3
_MOST_CLIPPED_VIEW = 0.9


def check_exposure(views: Sequence[View], portraits: Sequence[Portrait]) -> Advice | None:
    """`portraits` are of the views that found a face."""
    remaining = iter(portraits)
    for view in views:
        name, whole = view.camera.name, view.overview.pixels[::4, ::4]
        if view.face is None:
            highlight, burnt = highlight_level(whole), clipped_share(whole) > _MOST_CLIPPED_VIEW
        else:
            portrait = next(remaining)
            face = portrait.pixels[::2, ::2][portrait.on_face[::2, ::2] > 0]
            highlight, burnt = highlight_level(face), clipped_share(face) > _MOST_CLIPPED_FACE
            # A lit backdrop shows that the lights fired, however dark the face in front of it.
            highlight = max(highlight, highlight_level(whole))
        if highlight < _LEAST_HIGHLIGHT:
            return _for_operator("too dark", f"check the lights and camera '{name}'")
        if burnt:
            return _for_operator("too bright", f"dim the lights or check camera '{name}'")
    return None


def check_sharpness(portraits: Sequence[Portrait]) -> Advice | None:
    if max(in_parallel(blur_mm, portraits)) > _MOST_BLUR_MM:
        return Advice(
            "blurred", "Hold still on the mark. If you did, ask the operator to check the focus."
        )
    return None


def check_calibration(observations: Observations) -> Advice | None:
    drift = observations.drift
    return Advice("calibration_drift", drift.advice) if drift.needs_calibration else None


def _for_operator(fault: str, remedy: str) -> Advice:
    return Advice("bad_exposure", f"The picture is {fault}. Ask the operator to {remedy}.")
