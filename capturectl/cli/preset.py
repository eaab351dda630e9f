"""`capturectl preset`"""

from pathlib import Path
from typing import Any

import click

from capturectl.cli._avatar import avatar_options, deliver, out_option
from capturectl.cli._output import json_option
from capturectl.cli._variant import rig_option
from fitting.options import FitOptions


@click.command()
@out_option
@avatar_options
@rig_option
@json_option
def command(out: Path, rig: str, as_json: bool, **choices: Any) -> None:
    """Make an avatar with no photographs, for a guest who would rather not be fitted."""
    from fitting.export.avatar import new_id
    from fitting.sources.preset import preset_avatar

    deliver(preset_avatar(new_id(), FitOptions(**choices)), out, as_json, rig)
