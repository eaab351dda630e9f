"""The face error of `fit-scan` and `adapt` on the test scan, and how often a face is found.

python -m tools.benchmark_scans fit-scan
python -m tools.benchmark_scans orientation
python -m tools.benchmark_scans adapt
"""

import json
import runpy
from dataclasses import replace
from pathlib import Path

import click
import numpy as np
from scipy.spatial import Delaunay
from scipy.spatial.transform import Rotation

from boothkit.arrays import Floats
from boothkit.errors import InputError
from fitting.export.avatar import Avatar
from fitting.geometry.pose import Pose
from fitting.options import FitOptions
from fitting.render.mesh import Mesh
from fitting.rig.anatomy import load_anatomy
from fitting.sources.scan.avatar import scan_avatar
from fitting.sources.scan.files import read_scan
from fitting.sources.scan.placing import place
from fitting.sources.scan.scan import Scan
from fitting.sources.scan.units import METRES_PER_UNIT
from fitting.sources.twoview.avatar import Known, adapt
from fitting.vision import landmarks as marks
from fitting.vision.networks import Networks
from tools.portraits import BACKDROPS, portrait

SCAN = "data/scans/james.obj"


def true_face(shared: Path, case: str = "s07") -> Floats:
    """(n, 3) millimetres."""
    truth = json.loads((shared / "data/booth" / case / "truth.json").read_text())
    return np.array(truth["face_points_mm"])


def face_error(shared: Path, avatar: Avatar) -> str:
    corners = np.vstack([mesh.positions[mesh.triangles] for mesh in avatar.model.meshes()])
    scorer = runpy.run_path(str(shared / "tools/score.py"))
    errors = scorer["face_errors"](corners.astype(float) * 1000, true_face(shared))
    return f"{np.median(errors):.2f} / {np.percentile(errors, 95):.2f}"


def disguised(scan: Scan, seed: int, units: str) -> Scan:
    """A scan in millimetres, turned at random and put into other `units`."""
    scale = 0.001 / METRES_PER_UNIT[units]
    return scan.moved(Rotation.random(rng=seed).as_matrix() * scale, np.full(3, 300 * scale))


def mask(shared: Path, case: str) -> Scan:
    """A booth case's true face points, meshed: a scan with no eyes, ears or skull."""
    points = true_face(shared, case)
    triangles = Delaunay(points[:, :2]).simplices
    edges = np.linalg.norm(points[triangles] - points[np.roll(triangles, 1, axis=1)], axis=2)
    return Scan(case, (Mesh(points, triangles[edges.max(axis=1) < 20]),))


@click.group()
@click.option("--shared", type=click.Path(exists=True, path_type=Path), default="../shared")
@click.pass_context
def main(context: click.Context, shared: Path) -> None:
    context.obj = shared


@main.command("fit-scan")
@click.pass_obj
def fit_scan(shared: Path) -> None:
    """Median / 95th percentile, in millimetres."""
    scan = read_scan(shared / SCAN)
    for coloured in (True, False):
        own = replace(scan, coloured=coloured)
        turned = {f"turned, {u}": disguised(own, k, u) for k, u in enumerate(("m", "cm", "in"))}
        for name, each in ({"as it is": own} | turned).items():
            avatar = scan_avatar(each, FitOptions())
            facts = (
                f"pupils {avatar.metadata['ipd_mm']} mm, {avatar.metadata['timings_s']['total']} s"
            )
            click.echo(f"{coloured=}, {name}: {face_error(shared, avatar)}, {facts}")


@main.command()
@click.option("--turns", default=10)
@click.pass_obj
def orientation(shared: Path, turns: int) -> None:
    """How many random turns give the right units, and the same way up to within 5 degrees."""
    networks, units = Networks(), list(METRES_PER_UNIT)
    scans = [replace(read_scan(shared / SCAN), coloured=False)]
    scans += [replace(read_scan(shared / "data/mri/head.nii.gz"), units=None)]
    scans += [mask(shared, f"s0{case}") for case in (1, 2, 3, 4, 5, 6, 8, 9)]
    for number, scan in enumerate(scans):
        upright, right = place(scan, networks).scan.positions, 0
        for turn in range(turns):
            unit = units[turn % len(units)]
            try:
                placed = place(disguised(scan, number * turns + turn, unit), networks)
            except InputError:
                continue
            angle = Rotation.from_matrix(Pose.aligning(upright, placed.scan.positions).rotation)
            right += placed.units == unit and bool(angle.magnitude() < np.radians(5))
        click.echo(f"{scan.label}: {right} of {turns}")


@main.command("adapt")
@click.pass_obj
def adapt_renders(shared: Path) -> None:
    """Median / 95th percentile, in millimetres, from rendered photographs."""
    placed, eyes = place(read_scan(shared / SCAN), Networks()), load_anatomy().eye_level
    ipd_m = float(np.linalg.norm(np.subtract(*placed.features[marks.PUPILS])))
    for yaw, shown in ((90, "left"), (-90, "right")):
        for backdrop in BACKDROPS:
            front, side = (portrait(placed.scan.meshes, eyes, y, backdrop) for y in (0, yaw))
            scales = {"ipd": Known(ipd_m=ipd_m)}
            methods = ["full"]
            if backdrop == "white":
                scales |= {"calibration": Known((front.camera, side.camera)), "iris": Known()}
                methods += ["paper", "front", "rigid"]
            for scale, known in scales.items():
                fits = (adapt(front.photo, side.photo, known, FitOptions(), m) for m in methods)
                errors = (face_error(shared, fit.avatar) for fit in fits)
                cells = ", ".join(map(" ".join, zip(methods, errors, strict=True)))
                click.echo(f"{shown} profile, {backdrop}, {scale}: {cells}")
    for yaw in (80, 85, 95, 100):
        front, side = (portrait(placed.scan.meshes, eyes, y) for y in (0, yaw))
        fit = adapt(front.photo, side.photo, Known(ipd_m=ipd_m), FitOptions())
        click.echo(f"from {yaw} degrees, white, ipd: full {face_error(shared, fit.avatar)}")


if __name__ == "__main__":
    main()
