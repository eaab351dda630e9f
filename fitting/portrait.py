"""An avatar for someone of whom only the head is known."""

from typing import Any

from fitting import body
from fitting.avatar import Avatar, new_id
from fitting.figure import Appearance, Head
from fitting.options import FitOptions
from fitting.stopwatch import Stopwatch


def portrait_avatar(
    head: Head, appearance: Appearance, options: FitOptions, facts: dict[str, Any], watch: Stopwatch
) -> Avatar:
    """The head on the body that `options` describe. `facts` are added to its metadata."""
    watch.begin("export")
    avatar = Avatar.of(body.preset_body(options), head, appearance, new_id(), options, facts)
    avatar.metadata["timings_s"] = watch.seconds()
    return avatar
