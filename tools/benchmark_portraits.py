"""How like its sitter `adapt`'s avatar is, on real portraits, and whether a mixed pair is noticed.

python -m tools.benchmark_portraits likeness --sheet sheet.png
python -m tools.benchmark_portraits strangers
"""

import runpy
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import cv2
import numpy as np

from boothkit.arrays import Pixels
from boothkit.photos import Photo, encode_png
from fitting.export.avatar import Avatar
from fitting.options import FitOptions
from fitting.sources.twoview.avatar import Known, ViewsDisagreeError, adapt
from tools.likeness.recogniser import Recogniser

_TILE_PX = 300
_FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)
_shared_option = click.option("--shared", type=_FOLDER, default="../shared", show_default=True)


@click.group()
def main() -> None:
    pass


@main.command()
@_shared_option
@click.option("--three", type=_FOLDER, default="web/node_modules/three", show_default=True)
@click.option("--sheet", type=click.Path(path_type=Path), help="A PNG of everyone, from all round.")
def likeness(shared: Path, three: Path, sheet: Path | None) -> None:
    """The recogniser's distance to check.jpg, of the avatar as three.js draws it at 40 degrees.

    The front photograph's own distance to it is given beside that.
    """
    recogniser, distances, rows = Recogniser(), [], []
    stage = runpy.run_path(str(shared / "tools/look.py"))["stage"]
    with stage(three) as host, TemporaryDirectory() as scratch:
        for person in _people(shared):
            avatar, file = _adapted(person, person), Path(scratch, "avatar.glb")
            file.write_bytes(avatar.glb)
            host.load(file)
            unseen = 1 if avatar.metadata["face"]["profile"] == "right" else -1
            yaws = (40, 0, -90, -160) if sheet else (40,)
            drawn = [np.asarray(host.shot(yaw=unseen * yaw)) for yaw in yaws]
            check, front = (Photo.read(person / f"{n}.jpg").decode(2) for n in ("check", "front"))
            truth, ours, photo = (recogniser.describe(each) for each in (check, drawn[0], front))
            distances.append(np.linalg.norm([ours - truth, photo - truth], axis=1))
            rows.append(np.hstack([_tile(picture) for picture in (check, *drawn)]))
            _report(person.name, distances[-1], *avatar.metadata["notes"])
    _report("mean", np.mean(distances, axis=0))
    _report("worst", np.max(distances, axis=0))
    if sheet:
        sheet.write_bytes(encode_png(np.vstack(rows)))


@main.command()
@_shared_option
def strangers(shared: Path) -> None:
    """What becomes of each front with the next person's profile."""
    people, outcomes = _people(shared), Counter[str]()
    for first, second in zip(people, people[1:] + people[:1], strict=True):
        try:
            notes = _adapted(first, second).metadata["notes"]
            outcome = "noted" if any("differ" in note for note in notes) else "unnoticed"
        except ViewsDisagreeError:
            outcome = "refused"
        outcomes[outcome] += 1
        click.echo(f"{first.name} with {second.name}: {outcome}")
    click.echo(", ".join(f"{count} {outcome}" for outcome, count in outcomes.most_common()))


def _people(shared: Path) -> list[Path]:
    return sorted((shared / "data/real/portraits").iterdir())


def _adapted(front: Path, profile: Path) -> Avatar:
    photos = Photo.read(front / "front.jpg"), Photo.read(profile / "profile.jpg")
    return adapt(*photos, Known(), FitOptions()).avatar


def _tile(picture: Pixels) -> Pixels:
    width = _TILE_PX * picture.shape[1] // len(picture)
    return cv2.resize(picture, (width, _TILE_PX), interpolation=cv2.INTER_AREA)


def _report(name: str, distances: np.ndarray, *notes: str) -> None:
    click.echo(
        " ".join([f"{name:6} avatar {distances[0]:.3f}  photograph {distances[1]:.3f}", *notes])
    )


if __name__ == "__main__":
    main()
