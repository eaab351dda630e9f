"""`capturectl speak`"""

import textwrap
from pathlib import Path
from typing import Any

import click

from boothkit.errors import InputError
from capturectl.cli import _speech
from capturectl.cli._output import json_option, print_json, progress

_FILE = click.Path(dir_okay=False, path_type=Path)


def _list_names(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    if not wanted:
        return
    from animation.data import load_table

    for table in ("expressions", "gestures"):
        names = textwrap.indent(textwrap.fill(" ".join(load_table(table)), 78), "  ")
        click.echo(f"{table.title()}:\n{names}")
    context.exit()


@click.command()
@click.argument("avatar", type=click.Path(path_type=Path))
@click.argument("text", required=False)
@click.option("--script", type=_FILE, help="A file of XML mark-up or plain text, in place of TEXT.")
@click.option("--audio", type=_FILE, help="A recording to move the lips to, in place of TEXT.")
@click.option("--bvh", type=_FILE, help="Motion capture for the body, in place of gestures.")
@click.option(
    "--bvh-map", type=_FILE, help="The capture's joints and axes, if they cannot be told."
)
@_speech.speech_out_option
@click.option("--language", metavar="en|zh", help="English or Mandarin, if not as the text looks.")
@click.option("--voice", help="low, high, or a Piper voice's name or file.  [default: low]")
@click.option("--speed", type=float, help="From 0.5 to 2.  [default: 1]")
@click.option("--emotion", metavar="NAME", help="An expression to wear throughout.")
@click.option("--gesture", metavar="NAME", help="A gesture to begin with.")
@click.option("--no-suggest", is_flag=True, help="Add no gestures or expressions but those given.")
@click.option("--seed", type=click.IntRange(min=0), default=0, help="Varies blinks, gaze and sway.")
@click.option(
    "--list",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_list_names,
    help="List the expressions and gestures.",
)
@json_option
def command(
    avatar: Path,
    text: str | None,
    script: Path | None,
    audio: Path | None,
    bvh: Path | None,
    bvh_map: Path | None,
    out: Path,
    emotion: str | None,
    gesture: str | None,
    no_suggest: bool,
    seed: int,
    as_json: bool,
    **delivery: Any,
) -> None:
    """Make an avatar speak, with expressions and gestures.

    AVATAR is an avatar.glb, or its folder. TEXT is English or Mandarin, plain or as XML mark-up.
    """
    from animation.markup import parse_script, read_script

    if text is not None and script:
        raise InputError("There is both TEXT and a --script.", "Give one or the other.")
    avatar = _speech.avatar_file(avatar)
    paths = _speech.speech_paths(out, (avatar, script, audio, bvh, bvh_map))
    lines = read_script(script) if script else parse_script(text or "")
    lines = lines.with_delivery(**delivery).with_manner(emotion, gesture)

    with progress() as report:
        report("Placing the muscles")
        performer = _speech.load_performer(avatar)
        report("Animating")
        performance = performer.perform(
            lines,
            audio=audio,
            bvh=bvh,
            bvh_map=bvh_map,
            clips=script.parent if script else Path(),
            suggest=not no_suggest,
            seed=seed,
        )
        timeline = _speech.write_speech(performer, performance, paths)
    if as_json:
        print_json(timeline)
    else:
        click.echo(f"Animation: {paths['glb']} ({timeline['duration_s']:.1f} s)")
        click.echo(f"Sound:     {paths['wav']}")
