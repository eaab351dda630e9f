import csv
import json
import re

import numpy as np
import pytest
import trimesh
from PIL import Image

from fitting.options import FitOptions
from fitting.sources.preset import preset_avatar
from fitting.sources.scan.files import read_scan
from fitting.sources.scan.placing import place
from fitting.sources.scan.scan import Scan
from fitting.sources.secondlife.archetype import encode_shape, read_shape
from fitting.sources.secondlife.character import read_character
from fitting.sources.secondlife.climb import dependencies, hill_climb
from fitting.sources.secondlife.fit import fit_shape
from fitting.sources.secondlife.parameters import MALE, STEPS
from fitting.sources.secondlife.problem import Figures, Solution, set_problem
from fitting.sources.secondlife.solve import solve
from tests.released.files import KEYS, missing
from tests.support.cli import capturectl
from tests.support.heads import sitter_meshes
from tools.benchmark_secondlife import recover


@pytest.fixture(scope="module")
def problem(character, networks):
    placed = place(Scan("the sitter", tuple(sitter_meshes())), networks)
    return set_problem(character, {MALE: 0}, placed, networks)


def total(problem, solution):
    return np.abs(problem.errors(solution)).sum()


def test_hill_climbing_ends_where_no_single_slider_helps(problem):
    solution = hill_climb(problem)
    assert total(problem, solution) < total(problem, problem.start)
    for slider in range(len(solution.values)):
        for step in range(STEPS + 1):
            values = solution.values.copy()
            values[slider] = step
            assert total(problem, Solution(values, solution.pose)) > total(problem, solution) - 1e-8


def test_sliders_depend_on_those_that_share_their_vertices(problem):
    _, size, nose, chin = range(4)
    affected = dependencies(problem)
    assert affected[size, nose]
    assert not affected[nose, chin]


def test_the_solve_beats_the_climb_and_finds_the_long_nose(problem):
    solution = solve(problem)
    assert total(problem, solution) < total(problem, hill_climb(problem))
    assert solution.values[2] == pytest.approx(76, abs=12)  # a weight of 0.9


def test_the_command_recovers_sliders_and_keeps_the_base_shapes_body(viewer, character, tmp_path):
    known = {193: 22, 682: 71, 2: 64, 7: 30}
    shape = {key: character.parameters[key].weight(v) for key, v in known.items()} | {MALE: 1}
    trimesh.Trimesh(character.head(shape) * 1000, character.triangles).export(tmp_path / "a.ply")
    (tmp_path / "base.xml").write_bytes(encode_shape(character.parameters, {33: 1.5, MALE: 1}, ""))
    out = tmp_path / "new/shape.xml"
    result = capturectl(
        *("secondlife", tmp_path / "a.ply", "--viewer-dir", viewer, "--out", out),
        *("--base", tmp_path / "base.xml", "--json"),
    )
    report = json.loads(result.stdout)
    assert not missing(report, KEYS["secondlife"])
    assert {row["id"]: row["slider"] for row in report["sliders"]} == known
    assert read_shape(character.parameters, out) == pytest.approx(shape | {33: 1.5, 656: 0})
    with out.with_suffix(".sliders.csv").open() as table:
        assert {int(row["id"]): int(row["slider"]) for row in csv.DictReader(table)} == known
    page = out.with_suffix(".sliders.html").read_text()
    assert re.search(r"<h2>Nose</h2>((?!<h2>).)*<td>64</td>", page, re.DOTALL)
    assert re.search(r"<td>50</td>", page)  # Crooked Nose is not fitted, but must be set
    for picture in ("error_map", "histogram"):
        assert np.array(Image.open(report["files"][picture])).std() > 20


def test_a_booth_avatars_folder_is_a_source(character, networks, tmp_path):
    (tmp_path / "avatar.glb").write_bytes(preset_avatar("a", FitOptions(look="astronaut")).glb)
    fit = fit_shape(character, place(read_scan(tmp_path), networks), networks, {MALE: 0})
    # The test character at its defaults is the rig's own head, and so is the preset.
    assert np.abs(fit.solution.values - fit.problem.start.values).max() <= 2


@pytest.mark.parametrize("source", ["scans/james.obj", "mri/head.nii.gz"])
def test_real_heads_reach_the_papers_figures(shared, networks, source):
    character = read_character(shared / "data/secondlife")
    fit = fit_shape(character, place(read_scan(shared / "data" / source), networks), networks, {})
    assert len(fit.errors) == 428
    figures = Figures.of(fit.errors)
    assert figures.mean_mm <= 1.75
    assert figures.within_3_mm >= 0.85
    assert figures.within_5_mm >= 0.95


def test_the_real_characters_sliders_are_recovered(shared, networks):
    worst_m, _ = recover(read_character(shared / "data/secondlife"), networks, seed=1)
    assert worst_m < 0.0003
