import numpy as np
import pytest
import trimesh
from PIL import Image

from boothkit.errors import InputError
from fitting.sources.scan.files import read_scan
from tests.support.heads import SKIN, sitter_trimesh

OBJ = "mtllib a.mtl\nusemtl skin\nv 0 0 0\nv 2 0 0\nv 2 3 0\nv 0 3 1\n"
OBJ += "vt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nf 1/1 2/2 3/3 4/4\n"


@pytest.fixture
def quad(tmp_path):
    (tmp_path / "a.mtl").write_text("newmtl skin\nmap_Kd a.png\n")
    Image.linear_gradient("L").save(tmp_path / "a.png")
    (tmp_path / "a.obj").write_text(OBJ)
    return tmp_path / "a.obj"


@pytest.mark.parametrize(
    ("name", "coloured"), [("h.obj", True), ("h.GLB", True), ("h.stl", False), ("h.ply", True)]
)
def test_each_format_gives_the_same_surface(tmp_path, name, coloured):
    mesh = sitter_trimesh(textured=True)
    if name == "h.ply":
        mesh.visual = mesh.visual.to_color()
    mesh.export(tmp_path / name)
    scan = read_scan(tmp_path / name)
    assert np.allclose(scan.positions[scan.triangles], mesh.triangles, atol=1e-6)
    assert (scan.coloured, scan.notes) == (coloured, ())


def test_a_glbs_nodes_are_placed(tmp_path):
    scene = trimesh.Scene()
    scene.add_geometry(trimesh.creation.box(), transform=np.diag([2.0, 4, 6, 1]))
    scene.export(tmp_path / "box.glb")
    assert np.ptp(read_scan(tmp_path / "box.glb").positions, axis=0) == pytest.approx([2, 4, 6])


def test_one_colour_all_over_is_no_likeness(tmp_path):
    mesh = sitter_trimesh()
    mesh.visual.vertex_colors = SKIN
    mesh.export(tmp_path / "h.ply")
    assert not read_scan(tmp_path / "h.ply").coloured


@pytest.mark.parametrize(
    "data",
    [
        OBJ.encode("utf-8-sig"),
        OBJ.encode("utf-16"),
        ("# Jos\xe9\n" + OBJ).encode("cp1252"),
        OBJ.replace("\n", "\r").encode(),
        OBJ.replace(" ", "\t").encode(),
        OBJ.replace("\n", " # note\n  ").encode(),
        OBJ.replace("a.mtl", r"C:\scans\A.MTL").encode(),
    ],
)
def test_an_obj_is_read_however_it_was_saved(quad, data):
    quad.write_bytes(data)
    scan = read_scan(quad)
    assert np.ptp(scan.positions, axis=0).tolist() == [2, 3, 1]
    assert (len(scan.triangles), scan.coloured) == (2, True)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_text_ply_and_stl_are_read_as_windows_saves_them(tmp_path, encoding):
    box = trimesh.creation.box([1, 2, 3])
    ply, stl = box.export(file_type="ply", encoding="ascii"), box.export(file_type="stl_ascii")
    for name, text in {"a.ply": ply.decode(), "a.stl": stl}.items():
        (tmp_path / name).write_bytes(text.replace("\n", "\r\n").encode(encoding))
        assert np.ptp(read_scan(tmp_path / name).positions, axis=0).tolist() == [1, 2, 3]


def test_a_lost_texture_is_mentioned(quad):
    quad.with_suffix(".png").unlink()
    scan = read_scan(quad)
    assert not scan.coloured
    assert "a.png" in scan.notes[0]


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("a.obj", b"", "no triangles"),
        ("a.obj", b"v 0 0 0\nv 1 0 0\nv 0 1 0\n", "point cloud"),
        ("a.obj", b"v 0 0 0\nv 1,5 0 0\n", "line 2"),
        ("a.obj", b"v 0 0 0\nf 1 2 9\n", "damaged"),
        ("a.ply", b"not a mesh", "damaged"),
        ("a.glb", b"glTF\x02\0\0\0", "damaged"),
        ("a.nii.gz", b"not a volume", "damaged"),
        ("a.fbx", b"", "OBJ, PLY, STL or GLB"),
    ],
)
def test_bad_files_are_explained(tmp_path, name, data, message):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_scan(tmp_path / name)
