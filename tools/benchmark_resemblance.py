"""Hair, headwear, glasses and clothes: how much of each guest the avatar has, and how soon.

    python -m tools.benchmark_resemblance [--shared ../shared] [--out out/resemblance] [--no-plates]

Needs the `benchmark` extra. Leaves each avatar in --out, with sheets of the rendered guests and of
the real takes. Look at those: the scores pass avatars that are plainly wrong.
"""

import json
import runpy
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import click
import numpy as np
from rich.console import Console
from rich.table import Table

from boothkit.photos import encode_jpeg
from calibration.file import load_calibration
from fitting.sources.booth.fitter import Fitter
from fitting.vision.snapshot import Snapshot
from tools.likeness import sheet
from tools.likeness.booth import calibrate, press_through

Scores = dict[str, float]

_MEANS = (
    *("head_front", "head_side", "head_back", "outline_front_mm", "outline_side_mm"),
    *("clothes_front", "clothes_back", "print", "width_mm"),
)
_WORSTS = ("glasses_mm", "face_p95_mm", "eye_height_mm", "height_error_mm", "triangles", "file_mb")


def guests_calibration(data: Path, out: Path, plates: bool) -> Path:
    """Of the rendered booth with its sensor's colour camera, and each camera's empty booth."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for source in (data / "booth/calibration", data / "guests/sensor"):
            for file in filter(Path.is_file, source.rglob("*")):
                (copy := folder / file.relative_to(source)).parent.mkdir(exist_ok=True)
                shutil.copyfile(file, copy)
        for plate in (data / "booth/empty").glob("*.jpg") if plates else ():
            shutil.copyfile(plate, folder / plate.stem / "background.jpg")
        return calibrate(folder, "9x6", 38, out / "guests.json")


def fit_all(calibration: Path, cases: Sequence[Path], out: Path, turnaround: bool) -> list[Path]:
    """Each case's avatar, in a folder of `out`, and a sheet of them all."""
    fitter, rows = Fitter(load_calibration(calibration)), []
    for case in cases:
        shot = Snapshot.read(case, [camera.name for camera in fitter.calibration.cameras])
        seen = fitter.observe(shot if turnaround else replace(shot, turnaround=None))
        avatar = fitter.fit(seen, case.name)
        avatar.write(out / case.name)
        rows.append(sheet.all_round(case.name, seen.faces[-1].crop.pixels, avatar.model))
    out.with_suffix(".jpg").write_bytes(encode_jpeg(np.vstack(rows)))
    return [out / case.name for case in cases]


def score(tools: Path, avatar: Path, case: Path) -> Scores:
    scorer, resemblance = (runpy.run_path(str(tools / f"{n}.py")) for n in ("score", "resemblance"))
    stated, truth = (
        json.loads(p.read_text()) for p in (avatar / "avatar.json", case / "truth.json")
    )
    scores = scorer["score"](avatar, case) | resemblance["resemblance"](avatar, case)
    scores["eye_height_mm"] = 1000 * (stated["eye_height_m"] - truth["eye_height_m"])
    scores["triangles"] = len(scorer["triangles"](avatar / "avatar.glb"))
    scores["file_mb"] = (avatar / "avatar.glb").stat().st_size / 1e6
    shown = (f"{name} {scores[name]:.3g}" for name in (*_MEANS, *_WORSTS) if name in scores)
    click.echo(f"{case.name}: {', '.join(shown)}")
    return scores


def summarise(cases: list[Scores]) -> dict[str, str]:
    def of(name: str) -> np.ndarray:
        return np.abs([case[name] for case in cases if name in case])

    means = {f"{name}, mean": f"{of(name).mean():.3g}" for name in _MEANS}
    return means | {f"{name}, worst": f"{of(name).max():.5g}" for name in _WORSTS}


@click.command(help=__doc__)
@click.option("--shared", default="../shared", type=click.Path(exists=True, path_type=Path))
@click.option("--out", default="out/resemblance", type=click.Path(path_type=Path))
@click.option("--plates/--no-plates", default=True, help="Calibrate with the empty booth.")
@click.option("--rounds", default=2, type=click.IntRange(min=0), help="Of timed presses.")
def main(shared: Path, out: Path, plates: bool, rounds: int) -> None:
    out.mkdir(parents=True, exist_ok=True)
    data, guests = shared / "data", sorted(shared.glob("data/guests/g[0-9]*"))
    calibration, columns = guests_calibration(data, out, plates), {}
    for name, turnaround in (("one-shot", False), ("turnaround", True)):
        avatars = zip(fit_all(calibration, guests, out / name, turnaround), guests, strict=True)
        columns[name] = summarise([score(shared / "tools", *pair) for pair in avatars])
    webcam = calibrate(data / "real/webcam/calibration", "9x7", 20, out / "webcam.json")
    takes = sorted(photo.parent for photo in data.glob("real/webcam/*/left.jpg"))
    fit_all(webcam, takes, out / "real", turnaround=False)

    table = Table("On the rendered guests", *columns)
    for row in columns["one-shot"]:
        table.add_row(row, *(column[row] for column in columns.values()))
    if presses := [press for _, press in press_through(calibration, guests, "dense", rounds)]:
        ratio = np.median(
            [press.seconds["published"] / press.seconds["imread"] for press in presses]
        )
        table.add_row("Press to published, over two imread calls", f"{ratio:.2f}")
        for stage in presses[0].seconds:
            table.add_row(
                f"Seconds: {stage}", f"{np.median([p.seconds[stage] for p in presses]):.3f}"
            )
        table.add_row("Fit worker's peak memory (MB)", f"{presses[-1].worker_peak_mb:.0f}")
    Console().print(table)
    click.echo(f"Sheets: {out}/*.jpg")


if __name__ == "__main__":
    main()
