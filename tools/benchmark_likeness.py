"""Accuracy, likeness, speed and memory of both methods, through the real daemon.

    python -m tools.benchmark_likeness [--shared ../shared] [--out out/likeness] [--rounds 3]

Needs the `benchmark` extra. Leaves each avatar and a contact sheet for each method in --out.
"""

import json
import runpy
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

import click
import numpy as np
from rich.console import Console
from rich.table import Table

from boothkit.arrays import Pixels
from boothkit.photos import encode_png
from calibration.file import load_calibration
from fitting.export.reader import read_glb
from fitting.options import Method
from fitting.sources.booth.fitter import Fitter
from fitting.vision.balance import balanced, colour_gains
from fitting.vision.snapshot import Snapshot
from tools.likeness import sheet
from tools.likeness.booth import Press, calibrate, press_through
from tools.likeness.recogniser import Recogniser

STAGES = ("verdict", "face", "texture", "body", "export")


@dataclass(frozen=True)
class Sitters:
    """Snapshots that share a calibration."""

    calibration: Path
    photos: dict[Path, Pixels]  # each snapshot's head, in true colour, from the last camera

    @classmethod
    def load(cls, folder: Path, pattern: str, square_mm: int, out: Path) -> "Sitters":
        path = calibrate(folder / "calibration", "9x6", square_mm, out / f"{folder.name}.json")
        fitter, photos = Fitter(load_calibration(path)), {}
        cameras = [camera.name for camera in fitter.calibration.cameras]
        for case in sorted(folder.glob(pattern)):
            face = fitter.observe(Snapshot.read(case, cameras)).faces[-1]
            (gain,) = colour_gains([face], [fitter.calibration.whites[cameras[-1]]])
            photos[case] = sheet.framed(balanced(face.crop.pixels, gain))
        return cls(path, photos)


def measure(method: str, shared: Path, groups: Sequence[Sitters], out: Path, rounds: int) -> dict:
    scorer, recogniser = runpy.run_path(str(shared / "tools/score.py")), Recogniser()
    photos = {case: photo for group in groups for case, photo in group.photos.items()}
    gallery = np.array([recogniser.describe(photo) for photo in photos.values()])
    presses: dict[Path, list[Press]] = defaultdict(list)
    for group in groups:
        for case, press in press_through(group.calibration, list(group.photos), method, rounds):
            presses[case].append(press)

    results, rows = {}, []
    for index, (case, photo) in enumerate(photos.items()):
        press, folder = presses[case][-1], out / method / case.name
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "avatar.glb").write_bytes(press.glb)
        (folder / "avatar.json").write_text(json.dumps(press.metadata))
        model = read_glb(press.glb)
        distances = np.linalg.norm(gallery - recogniser.describe(sheet.portrait(model)), axis=1)
        result = {"distance": distances[index], "nearest": distances.argmin() == index}
        truth = None
        if (case / "truth.json").exists():
            points = np.array(json.loads((case / "truth.json").read_text())["face_points_mm"])
            errors = scorer["face_errors"](scorer["triangles"](folder / "avatar.glb"), points)
            truth = points / 1000, errors
            result |= scorer["score"](folder, case)
            results[case.name] = result | {"presses": presses[case]}
        click.echo(f"{method} {case.name}: " + ", ".join(f"{k} {v:.3g}" for k, v in result.items()))
        rows.append(sheet.row(f"{case.name} {method}", photo, model, truth))
    (out / f"{method}.png").write_bytes(encode_png(np.vstack(rows)))
    return summarise(list(results.values()))


def summarise(cases: list[dict[str, Any]]) -> dict[str, str]:
    presses = [press for case in cases for press in case["presses"]]

    def of(key: str, reduce: Callable[[Any], Any], digits: int = 1) -> str:
        return f"{reduce(np.abs([case[key] for case in cases if key in case])):.{digits}f}"

    def seconds(key: str) -> str:
        return f"{np.median([press.seconds[key] for press in presses]):.3f}"

    def ratio(key: str, base: str) -> str:
        return f"{np.median([press.seconds[key] / press.seconds[base] for press in presses]):.2f}"

    return {
        "Face error, worst case: median / p95 (mm)": (
            f"{of('face_median_mm', max, 2)} / {of('face_p95_mm', max, 2)}"
        ),
        "Pupil distance, mean error (mm)": of("ipd_error_mm", np.mean, 2),
        "Height, mean / worst (mm)": (
            f"{of('height_error_mm', np.mean)} / {of('height_error_mm', max)}"
        ),
        "Waist / hip width, mean error (mm)": (
            f"{of('waist_error_mm', np.mean)} / {of('hip_error_mm', np.mean)}"
        ),
        "Recogniser's distance, mean / worst": (
            f"{of('distance', np.mean, 2)} / {of('distance', max, 2)}"
        ),
        "Own photo nearest": f"{of('nearest', sum, 0)} of {len(cases)}",
        "Press to published, over two imread calls": ratio("published", "imread"),
        "Press to a host, over two imread calls": ratio("on_the_host", "imread"),
        "Time to the verdict, over the fit's": ratio("verdict", "after_verdict"),
        "Fit worker's peak memory (MB)": f"{max(press.worker_peak_mb for press in presses):.0f}",
        "Largest file (MB)": f"{max(len(press.glb) for press in presses) / 1e6:.2f}",
    } | {f"Seconds: {key}": seconds(key) for key in ("imread", *STAGES, "published")}


@click.command(help=__doc__)
@click.option("--shared", default="../shared", type=click.Path(exists=True, path_type=Path))
@click.option("--out", default="out/likeness", type=click.Path(path_type=Path))
@click.option("--rounds", default=3, type=click.IntRange(min=1))
@click.option("--method", "methods", multiple=True, type=click.Choice(get_args(Method)))
def main(shared: Path, out: Path, rounds: int, methods: tuple[str, ...]) -> None:
    out.mkdir(parents=True, exist_ok=True)
    click.echo("Calibrating")
    groups = [
        Sitters.load(shared / "data/booth", "s[0-9]*", 38, out),
        Sitters.load(shared / "data/real/faces", "neutral", 10, out),
    ]
    columns = {m: measure(m, shared, groups, out, rounds) for m in methods or get_args(Method)}
    table = Table("On the rendered cases", *columns)
    for name in next(iter(columns.values())):
        table.add_row(name, *(column[name] for column in columns.values()))
    Console().print(table)
    click.echo(f"Contact sheets: {out}/*.png (errors from blue, 0, to red, {sheet.WORST_MM} mm)")


if __name__ == "__main__":
    main()
