"""Contact sheets of every expression and gesture, for checking a change to animation/data/.

python -m tools.animation_sheets AVATAR.glb FOLDER
"""

from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np
from PIL import Image, ImageDraw

from animation import Performer
from animation.data import load_table
from animation.face.face import PREFIX
from boothkit.arrays import Pixels
from fitting.render.scene import render
from fitting.render.view import orbit

_TILE = (200, 240)
_COLUMNS = 9


def _expressions(performer: Performer) -> Iterator[tuple[str, Pixels]]:
    camera = orbit(performer.model.between_eyes - [0, 0.035, 0], 0.21, _TILE, yaw_deg=12)
    for name in load_table("expressions"):
        yield name, render(performer.model.meshes({PREFIX + name: 1}), camera)


def _gestures(performer: Performer) -> Iterator[tuple[str, Pixels]]:
    """On the way to the peak, at it, and at the release from the side."""
    model = performer.model
    centre, span_m = np.array([0, 0.75 * model.height_m, 0.05]), 0.85 * model.height_m
    for name in load_table("gestures"):
        performance = performer.perform(f'<speak><gesture name="{name}"/></speak>')
        clip, (cue,) = performance.clip, performance.schedule.cues
        approaching_s = (cue.start_s + cue.peak_s) / 2
        for time_s, yaw_deg in ((approaching_s, -15), (cue.peak_s, -15), (cue.release_s, -70)):
            meshes = model.meshes(clip.morphs(time_s), clip.motion.pose(time_s))
            yield name, render(meshes, orbit(centre, span_m, _TILE, yaw_deg=yaw_deg))


def _sheet(tiles: list[tuple[str, Pixels]]) -> Image.Image:
    width, height = _TILE
    sheet = Image.new("RGB", (width * _COLUMNS, height * -(-len(tiles) // _COLUMNS)), "white")
    for number, (name, picture) in enumerate(tiles):
        left, top = number % _COLUMNS * width, number // _COLUMNS * height
        sheet.paste(Image.fromarray(picture), (left, top))
        ImageDraw.Draw(sheet).text(
            (left + 4, top + 2), name, "black", stroke_width=2, stroke_fill="white"
        )
    return sheet


@click.command(help=__doc__)
@click.argument("avatar", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
def main(avatar: Path, folder: Path) -> None:
    performer = Performer(avatar.read_bytes(), str(avatar))
    folder.mkdir(parents=True, exist_ok=True)
    for name, tiles in (("expressions", _expressions), ("gestures", _gestures)):
        _sheet(list(tiles(performer))).save(folder / f"{name}.png")
        click.echo(folder / f"{name}.png")


if __name__ == "__main__":
    main()
