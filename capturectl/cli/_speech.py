"""What the commands that make an avatar speak share."""

import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from boothkit.errors import InputError
from boothkit.files import write_atomically
from boothkit.limits import read_at_most
from boothkit.models import USUAL_VOICE, USUAL_WHISPER

if TYPE_CHECKING:
    from animation import Performance, Performer
    from conversation.dialogue import Dialogue

_Command = TypeVar("_Command", bound=Callable[..., Any])

speech_out_option = click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default=".",
    help="Folder for speech.glb, speech.wav and speech.json.  [default: this one]",
)

_CONVERSATION = (
    click.option(
        "--knowledge",
        type=click.Path(path_type=Path),
        help="A folder of .rive files.  [default: the example, which explains the booth]",
    ),
    click.option("--whisper", default=USUAL_WHISPER, show_default=True, help="A size or a folder."),
    click.option("--voice", help=f"low, high, or a Piper voice.  [default: {USUAL_VOICE}]"),
    click.option("--traditional", is_flag=True, help="Write what is heard in that script."),
    click.option("--endpoint", metavar="URL", help="An OpenAI-compatible one, to answer the rest."),
    click.option("--endpoint-model", default="default", metavar="NAME", help="Its model."),
)


def conversation_options(command: _Command) -> _Command:
    for option in reversed(_CONVERSATION):
        command = option(command)
    return command


def load_dialogue(knowledge: Path | None, endpoint: str | None, endpoint_model: str) -> "Dialogue":
    from conversation.dialogue import Dialogue
    from conversation.knowing.endpoint import Endpoint
    from conversation.knowing.knowledge import EXAMPLE, Knowledge

    return Dialogue(
        Knowledge(knowledge or EXAMPLE), Endpoint(endpoint, endpoint_model) if endpoint else None
    )


def speech_paths(out: Path, inputs: Iterable[Path | None]) -> dict[str, Path]:
    """Where the results go, by kind. None may replace one of the `inputs`."""
    paths = {kind: out / f"speech.{kind}" for kind in ("wav", "glb", "json")}
    for given in filter(None, inputs):
        if given.resolve() in [path.resolve() for path in paths.values()]:
            raise InputError(f"The result would replace {given}.", "Give another --out.")
    return paths


def avatar_file(avatar: Path) -> Path:
    return avatar / "avatar.glb" if avatar.is_dir() else avatar


def load_performer(avatar: Path) -> "Performer":
    from animation import Performer

    return Performer(read_at_most(avatar), str(avatar))


def write_speech(
    performer: "Performer", performance: "Performance", paths: dict[str, Path]
) -> dict[str, Any]:
    """Writes the three files, and gives the timeline with the paths of the other two."""
    timeline = performance.timeline()
    paths["wav"].parent.mkdir(parents=True, exist_ok=True)
    write_atomically(paths["wav"], performance.wav())
    write_atomically(paths["glb"], performer.glb(performance))
    write_atomically(paths["json"], json.dumps(timeline, indent=1).encode() + b"\n")
    return {kind: str(paths[kind]) for kind in ("glb", "wav")} | timeline
