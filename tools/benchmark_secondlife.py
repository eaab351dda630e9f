"""Second Life sliders by the paper's hill climbing and by the continuous solve, in one run.

python -m tools.benchmark_secondlife
"""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import click
import numpy as np
from scipy.spatial.transform import Rotation
from threadpoolctl import threadpool_limits

from fitting.render.mesh import Mesh
from fitting.sources.scan.files import read_scan
from fitting.sources.scan.placing import place
from fitting.sources.scan.scan import Scan
from fitting.sources.secondlife.character import Character, read_character
from fitting.sources.secondlife.climb import hill_climb
from fitting.sources.secondlife.fit import METHODS, fit_shape
from fitting.sources.secondlife.parameters import MALE
from fitting.sources.secondlife.problem import Figures, Problem, Solution, set_problem
from fitting.sources.secondlife.report import summary
from fitting.vision.networks import Networks
from tools.benchmark_scans import mask

SOURCES = ("scans/james.obj", "mri/head.nii.gz")
# No setting of the solver was chosen on these: a volume, and booth cases' true faces, meshed.
UNSEEN_VOLUME, UNSEEN_CASES = "mri/coarse.mgz", ("s04", "s05", "s06", "s08", "s09")


def compare(problem: Problem) -> None:
    def row(name: str, method: Callable[[Problem], Solution], on: Problem = problem) -> Solution:
        started = time.process_time()
        solution = method(on)
        seconds, figures = time.process_time() - started, Figures.of(on.errors(solution))
        click.echo(
            f"  {name:<26}{figures.mean_mm:5.2f} mm {figures.within_3_mm:6.1%} "
            f"{figures.within_5_mm:6.1%} {seconds:6.2f} s"
        )
        return solution

    close = row("close", METHODS["close"])
    row("natural", METHODS["natural"])
    row("paper", hill_climb)
    row("paper, no restarts", partial(hill_climb, patience=0))
    posed = replace(problem, start=replace(problem.start, pose=close.pose))
    row("paper, given close's pose", hill_climb, posed)


def recover(character: Character, networks: Networks, seed: int) -> tuple[float, int]:
    """Of random sliders from their own mesh: the worst vertex in metres, and the sliders missed."""
    sliders = character.face_sliders()
    values = np.random.default_rng(seed).integers(15, 86, len(sliders))
    shape = {s.id: s.weight(v) for s, v in zip(sliders, values, strict=True)} | {MALE: seed % 2}
    points = Rotation.random(rng=seed).apply(character.head(shape)) * 1000
    placed = place(Scan("the mesh", (Mesh(points, character.triangles),)), networks, "mm")
    fit = fit_shape(character, placed, networks, {})
    worst = np.linalg.norm(character.head(fit.shape) - character.head(shape), axis=1).max()
    return float(worst), int((fit.solution.values != values).sum())


@click.command()
@click.option("--shared", type=click.Path(exists=True, path_type=Path), default="../shared")
@click.option("--meshes", default=12, help="How many known settings to recover.")
def main(shared: Path, meshes: int) -> None:
    threadpool_limits(1, "blas")
    character, networks = read_character(shared / "data/secondlife"), Networks()
    for source in SOURCES:
        placed = place(read_scan(shared / "data" / source), networks)
        for male, sex in enumerate(("female", "male")):
            problem = set_problem(character, {MALE: male}, placed, networks)
            click.echo(f"{source}, {sex}, {len(problem.judged)} vertices: mean, 3 mm, 5 mm, CPU")
            compare(problem)
    for scan in (
        read_scan(shared / "data" / UNSEEN_VOLUME),
        *(mask(shared, c) for c in UNSEEN_CASES),
    ):
        fit = fit_shape(character, place(scan, networks), networks, {})
        click.echo(f"{Path(scan.label).name}, {fit.sex}, {summary(fit.errors)}")
    for seed in range(meshes):
        worst, missed = recover(character, networks, seed)
        click.echo(f"Known sliders {seed}: worst vertex {worst * 1000:.2f} mm, {missed} missed")


if __name__ == "__main__":
    main()
