"""What the commands that write an avatar share."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from capturectl.cli._output import print_json
from capturectl.wire import Variant
from fitting.options import CHOICES

if TYPE_CHECKING:
    from fitting.export.avatar import Avatar

_Command = TypeVar("_Command", bound=Callable[..., Any])

out_option = click.option(
    "--out",
    required=True,
    type=click.Path(file_okay=False, path_type=Path),
    help="Folder for avatar.glb, avatar.vrm, avatar.json and preview.png.",
)


def _choice(name: str, default: str | None, meaning: str) -> Callable[[_Command], _Command]:
    kind = click.Choice(CHOICES[name])
    return click.option(f"--{name}", type=kind, default=default, show_default=True, help=meaning)


_OPTIONS = (
    click.option("--height", "height_m", type=float, help="Height in metres, if not as measured."),
    click.option("--build", type=float, help="0 slim to 1 heavy, if not as measured."),
    click.option("--shape-axis", type=float, help="0 feminine to 1 masculine proportions."),
    _choice("look", None, "By default their own clothes if those were seen, or else casual."),
    _choice("hair", "own", "The guest's own hair and headwear, another style, or none."),
    _choice("glasses", "own", "None leaves a clean face."),
    click.option("--misted-visor", is_flag=True, help="Hide the astronaut's face."),
    _choice("detail", "high", "Low is for standalone headsets."),
    click.option("--dense-morphs", is_flag=True, help="For importers that lack sparse accessors."),
    click.option("--name", default="", help="The guest's name, for the VRM metadata."),
)


def avatar_options(command: _Command) -> _Command:
    """Options named as the fields of `FitOptions` are."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def deliver(avatar: "Avatar", out: Path, as_json: bool, rig: str = Variant.rig) -> None:
    if rig != Variant.rig:
        from fitting.export.variants import make_variant

        glb = make_variant(avatar.glb, rig)
        avatar = replace(avatar, glb=glb, metadata=avatar.metadata | {"rig": rig})
    avatar.write(out)
    if as_json:
        print_json(avatar.metadata)
        return
    facts = avatar.metadata
    doubt = " (not measured)" if facts["body"]["source"] == "preset" else ""
    click.echo(f"Height {facts['height_m']:.3f} m{doubt}, pupils {facts['ipd_mm']:.1f} mm apart")
    click.echo(f"Avatar:  {out / 'avatar.glb'}\nPreview: {out / 'preview.png'}")
