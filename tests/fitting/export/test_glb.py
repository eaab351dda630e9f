import io
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image

from boothkit.errors import InputError
from fitting.export.container import Reader
from fitting.export.glb import export_glb
from fitting.export.preview import render_preview
from fitting.export.reader import read_glb
from fitting.figure.dress import dress
from fitting.options import FitOptions
from tests.support.figures import SHIRT, figure, glb, model
from tests.support.gltf import assert_valid, document, validate
from tests.support.ribbon import with_ribbon
from tools import avatar_sheet
from tools.poses import SQUAT

BUDGETS = {"high": (35_000, 4_000_000), "low": (10_000, 1_500_000)}
OUTFITS = list(product(("casual", "astronaut"), BUDGETS))


@pytest.mark.parametrize(("look", "detail"), OUTFITS)
def test_khronos_finds_no_fault_and_counts_it_within_budget(look, detail):
    triangles, size = BUDGETS[detail]
    facts = assert_valid(glb(look, detail))["info"]

    assert facts["totalTriangleCount"] <= triangles
    assert facts["materialCount"] <= {"high": 5, "low": 4}[detail]
    assert len(glb(look, detail)) <= size


def test_the_validator_does_find_faults():
    broken = glb().replace(b'"skin":0', b'"skin":7')

    assert validate(broken)["issues"]["numErrors"] > 0


@pytest.mark.parametrize(("look", "detail"), OUTFITS)
def test_a_grainy_photograph_stays_within_budget(look, detail):
    appearance = figure().appearance
    grain = np.random.default_rng(0).integers(-60, 60, appearance.head_texture.shape, np.int16)
    grainy = (appearance.head_texture + grain).clip(0, 255).astype(np.uint8)
    guest = replace(figure(), appearance=replace(appearance, head_texture=grainy))
    data = export_glb(dress(guest, FitOptions(look=look, detail=detail)), "x" * 200)

    assert len(data) <= BUDGETS[detail][1]


def test_morphs_are_sparse_with_no_base_unless_dense_ones_are_asked_for():
    sparse = [accessor for accessor in document(glb())["accessors"] if "sparse" in accessor]
    assert len(sparse) > 67
    assert not any("bufferView" in accessor for accessor in sparse)

    dense = glb(dense_morphs=True)
    assert not any("sparse" in accessor for accessor in document(dense)["accessors"])
    assert_valid(dense)


@pytest.mark.parametrize("dense_morphs", [False, True])
def test_reading_back_gives_a_model_that_moves_alike(dense_morphs):
    written, read = model(), read_glb(glb(dense_morphs=dense_morphs))
    morphs = {"viseme_O": 0.7, "eyeBlinkLeft": 1, "eyeLookUpRight": 0.5}

    assert list(read.parts) == ["Body", "Head", "Hair"]
    assert read.morph_names == written.morph_names
    for before, after in zip(*(m.meshes(morphs, SQUAT) for m in (written, read)), strict=True):
        np.testing.assert_allclose(after.positions, before.positions, atol=1e-6)
        assert (after.triangles == before.triangles).all()
        assert after.material.double_sided == before.material.double_sided
        assert np.abs(after.material.texture.astype(int) - before.material.texture).mean() < 3


@pytest.mark.parametrize("budget_bytes", [None, 1], ids=["roomy", "squeezed"])
def test_chains_and_cut_outs_are_valid_and_read_back(budget_bytes):
    written = replace(with_ribbon(), budget_bytes=budget_bytes)
    data = export_glb(written)
    assert_valid(data)
    read = read_glb(data)
    before, after = (each.parts["Hair"][0].mesh.material for each in (written, read))

    assert read.bones.springs == written.bones.springs
    assert document(data)["materials"][-1]["alphaMode"] == "MASK"
    assert (after.alpha == before.alpha).all()
    misses = np.abs(after.texture.astype(int) - before.texture)[before.alpha > 0]
    assert misses.max() < (25 if budget_bytes else 8)


def test_the_file_says_where_the_headset_goes():
    facts, eyes = document(glb())["asset"]["extras"], model().parts["Head"][2].mesh.positions
    left, right = eyes[eyes[:, 0] > 0].mean(axis=0), eyes[eyes[:, 0] < 0].mean(axis=0)

    assert facts["height_m"] == pytest.approx(1.72, abs=1e-3)
    assert facts["eye_height_m"] == pytest.approx(left[1], abs=1e-3)
    assert facts["ipd_mm"] == pytest.approx(1000 * (left[0] - right[0]), abs=0.1)


@pytest.mark.parametrize(
    ("name", "shown"), [("", "Booth guest"), ('Zoë "</b>" 李', 'Zoë "</b>" 李')]
)
def test_the_vrm_is_named_for_its_guest_and_shows_their_face(name, shown):
    reader = Reader(export_glb(model(detail="low"), name))
    meta = reader.document["extensions"]["VRMC_vrm"]["meta"]
    view = reader.document["images"][meta["thumbnailImage"]]["bufferView"]
    thumbnail = Image.open(io.BytesIO(reader.view(view)))
    red, _, blue = thumbnail.getpixel((thumbnail.width // 2, thumbnail.height // 2))

    assert (meta["name"], meta["authors"]) == (shown, [shown])
    assert thumbnail.width == thumbnail.height
    assert red > blue + 40


def test_the_preview_shows_the_body_and_the_face_twice():
    picture = np.asarray(Image.open(io.BytesIO(render_preview(read_glb(glb()))))).astype(int)

    assert picture[240, 200] == pytest.approx(SHIRT, abs=30)
    for column in (650, 1150):
        red, _, blue = picture[360, column]
        assert red > blue + 40


@pytest.mark.parametrize(
    ("damage", "complaint"),
    [
        (lambda data: b"", "too short"),
        (lambda data: b"\x89PNG" + data[4:], "not a glTF"),
        (lambda data: data[:-1000], "truncated"),
        (lambda data: data.replace(b'"capturectl"', b'"some other"'), "another program"),
        (lambda data: data.replace(b'"skins"', b'"skint"'), "damaged"),
        (lambda data: data.replace(b'"children":[2]', b'"children":[0]', 1), "not a tree"),
        (lambda data: data.replace(b'"NORMAL":2,', b'"NORMAL":3,', 1), "vertices are damaged"),
        (lambda data: data.replace(b'{"version":1,', b'{"version":2,'), "newer"),
    ],
)
def test_a_file_that_is_not_ours_is_refused_by_name(damage, complaint):
    with pytest.raises(InputError, match=f"guest.glb.*{complaint}"):
        read_glb(damage(glb(detail="low")), "guest.glb")


def test_the_sheet_of_poses_and_faces_is_drawn_from_a_file(tmp_path):
    (tmp_path / "avatar.glb").write_bytes(glb(detail="low"))
    paths = [str(tmp_path / name) for name in ("avatar.glb", "sheet.png")]
    assert CliRunner().invoke(avatar_sheet.main, paths).exit_code == 0

    faces = np.asarray(Image.open(paths[1]))[500:720]
    assert (faces[:, :200] != faces[:, 400:600]).mean() > 0.01  # silence and FF differ
