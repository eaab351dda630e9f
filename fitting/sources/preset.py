"""An avatar that owes nothing to a guest."""

from fitting.export.avatar import Avatar
from fitting.options import FitOptions
from fitting.shape.head.head import preset_head
from fitting.sources.likeness import Likeness
from fitting.stopwatch import Stopwatch
from fitting.vision.evidence import Evidence


def preset_avatar(avatar_id: str, options: FitOptions) -> Avatar:
    nobody = Likeness(preset_head(), Evidence(), {"method": "preset"})
    return nobody.avatar(avatar_id, options, Stopwatch())
