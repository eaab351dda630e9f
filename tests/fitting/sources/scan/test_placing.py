from dataclasses import replace

import nibabel
import numpy as np
import pytest
import trimesh

from boothkit.errors import InputError
from fitting.render.mesh import Mesh
from fitting.sources.scan.files import read_scan
from fitting.sources.scan.placing import place
from fitting.sources.scan.scan import Scan
from fitting.vision import landmarks as marks
from tests.support.heads import sitter, sitter_meshes, sitter_volume
from tools.benchmark_scans import disguised


@pytest.fixture(scope="module")
def scan():
    return Scan("the sitter", tuple(sitter_meshes())).moved(np.eye(3) * 1000, np.zeros(3))


@pytest.fixture(scope="module")
def volume():
    return sitter_volume()


def saved(tmp_path, voxels, affine=None):
    affine = np.diag([2.0, 2, 2, 1]) if affine is None else affine
    nibabel.Nifti1Image(voxels, affine).to_filename(tmp_path / "head.nii")
    return read_scan(tmp_path / "head.nii")


@pytest.mark.parametrize(("seed", "units"), [(1, "m"), (2, "cm"), (3, "mm"), (4, "in")])
def test_any_way_up_in_any_units(networks, scan, seed, units):
    placed = place(disguised(scan, seed, units), networks)
    assert placed.units == units
    assert np.abs(placed.scan.positions - scan.positions / 1000).max() < 0.02


def test_triangles_may_wind_either_way(networks, scan):
    meshes = [replace(mesh, triangles=mesh.triangles.copy()) for mesh in scan.meshes]
    meshes[0].triangles[::2] = meshes[0].triangles[::2, ::-1]
    assert place(replace(scan, meshes=tuple(meshes)), networks).units == "mm"


def test_the_head_of_a_whole_figure_is_found(networks, scan):
    trunk = trimesh.creation.capsule(1100, 170, count=(40, 40))
    body = Mesh(trunk.vertices[:, [1, 2, 0]] + [0, 700, 30], trunk.faces)
    figure = replace(scan, meshes=(*scan.meshes, body))
    placed = place(disguised(figure, 5, "m"), networks)
    assert np.abs(placed.scan.meshes[0].positions - scan.meshes[0].positions / 1000).max() < 0.02


def test_an_arbitrary_scale_is_mentioned_and_can_be_set(networks, scan):
    shrunk = scan.moved(np.eye(3) * 0.45, np.zeros(3))
    guessed, told = place(shrunk, networks), place(shrunk, networks, ipd_m=0.07)
    assert guessed.units is None
    assert "--ipd" in guessed.scan.notes[0]
    assert np.linalg.norm(np.subtract(*told.features[marks.PUPILS])) == pytest.approx(0.07, 0.01)
    assert not told.scan.notes


def test_impossible_units_are_refused(networks, scan):
    with pytest.raises(InputError, match="times life size"):
        place(scan, networks, units="cm")


def test_a_volumes_affine_is_honoured(networks, volume, tmp_path):
    """Stored sideways, mirrored and with thick slices, it is the same head and not its twin."""
    marked = volume.copy()
    marked[80:96, 60:66, 90:96] = 100  # a horn on its right
    stored = marked[::-1, :, ::2].transpose(2, 0, 1)
    affine = np.array([[0, -2.0, 0, 50], [0, 0, 2, -30], [4, 0, 0, 9], [0, 0, 0, 1]])
    placed = place(saved(tmp_path, stored, affine), networks)
    x, y, _ = placed.scan.positions.T
    assert placed.units == "mm"
    assert y.max() == pytest.approx(sitter()[:, 1].max(), abs=0.012)
    assert -x.min() > x.max() + 0.002


def test_ct_values_and_noise_do_not_matter(networks, volume, tmp_path):
    noise = np.random.default_rng(0).normal(0, 30, volume.shape)
    placed = place(saved(tmp_path, np.float32(volume * 10 - 1000 + noise)), networks)
    assert (placed.units, placed.scan.notes) == ("mm", ())


@pytest.mark.parametrize(
    "erased", [np.s_[:, 92:, :85], np.s_[40:60, 113:, 50:72]], ids=["face", "nose"]
)
def test_a_defaced_volume_is_called_so(networks, volume, tmp_path, erased):
    defaced = volume.copy()
    defaced[erased] = 0
    with pytest.raises(InputError, match="looks defaced"):
        place(saved(tmp_path, defaced), networks)


@pytest.mark.parametrize("kept", [np.s_[:, :, 60:], np.s_[:, :113], np.s_[:, :, 84:]])
def test_a_cropped_volume_is_called_so(networks, volume, tmp_path, kept):
    with pytest.raises(InputError, match="is cropped"):
        place(saved(tmp_path, volume[kept]), networks)


def test_the_real_volume_lacks_only_its_chin(networks, shared):
    placed = place(read_scan(shared / "data/mri/head.nii.gz"), networks)
    assert placed.units == "mm"
    assert placed.scan.notes == ("The volume is cropped above the chin, so the chin is a guess.",)
