"""`capturectl simulate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from boothkit.errors import InputError

if TYPE_CHECKING:
    from drivers.simulated.scene import Scene


@click.command()
@click.argument("stage_folder", metavar="STAGE", type=click.Path(file_okay=False, path_type=Path))
@click.argument("changes", metavar="[KEY=VALUE]...", nargs=-1)
@click.option("--guests", type=click.IntRange(0, 2), help="How many people.  [default: 1]")
@click.option("--boards", is_flag=True, help="Show the empty booth, then a board pose each shot.")
@click.option("--fault", "faults", metavar="DEVICE=FAULT", multiple=True, help="Break a device.")
@click.option("--mend", "mended", metavar="DEVICE", multiple=True, help="Clear a device's fault.")
@click.option("--press", is_flag=True, help="Press the pedal, after any other change.")
def command(
    stage_folder: Path,
    changes: tuple[str, ...],
    guests: int | None,
    boards: bool,
    faults: tuple[str, ...],
    mended: tuple[str, ...],
    press: bool,
) -> None:
    """Change what the simulated devices see, break them, or press their pedal.

    STAGE is the folder in their `stage` setting. Keys describe a whole new scene, such as
    `height_m=1.6 blink=1`; `--guests 1` alone brings back the usual one. Faults are hang,
    unplugged, busy, late, truncated and frozen.
    """
    from drivers.simulated.scene import CALIBRATION_SCENES
    from drivers.simulated.stage import Stage

    describes_scene = bool(changes) or guests is not None
    if not (describes_scene or boards or faults or mended or press):
        raise click.UsageError("Say what to change.")
    if describes_scene and boards:
        raise click.UsageError("--boards shows an empty booth, so it takes no scene.")
    stage = Stage(stage_folder)
    if describes_scene:
        stage.show(_scene(_pairs(changes), 1 if guests is None else guests))
    if boards:
        stage.play(CALIBRATION_SCENES)
    for device, fault in _pairs(faults).items():
        stage.inject(device, fault)
    for device in mended:
        stage.clear(device)
    if press:
        stage.press()


def _pairs(arguments: tuple[str, ...]) -> dict[str, Any]:
    for argument in arguments:
        if "=" not in argument:
            raise InputError(f"{argument!r} has no '='.", "Write it as blink=1, or top=hang.")
    return dict(argument.split("=", 1) for argument in arguments)


def _scene(values: dict[str, Any], guests: int) -> "Scene":
    from pydantic import ValidationError

    from drivers.registry import suggest
    from drivers.simulated.scene import BYSTANDER, Guest, Scene

    keys = [*Guest.model_fields, *(Scene.model_fields.keys() - {"guests", "board"})]
    for key in values.keys() - set(keys):
        raise InputError(f"A scene has no {key!r}.", suggest(key, keys))
    try:
        guest = Guest(**{key: values.pop(key) for key in Guest.model_fields if key in values})
        return Scene(guests=(guest, BYSTANDER)[:guests], **values)
    except ValidationError as error:
        problem = error.errors()[0]
        raise InputError(
            f"{problem['loc'][0]} cannot be {problem['input']}.", f"{problem['msg']}."
        ) from None
