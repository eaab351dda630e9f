import numpy as np
import pytest
from scipy.spatial import Delaunay

from fitting.render.raster import rasterise, rasterise_uv
from fitting.render.view import orbit

SQUARE = np.array([[0, 1, 2], [0, 2, 3]])


def test_a_tiling_covers_each_texel_once_and_interpolates_exactly():
    corners = [[0, 0], [1, 0], [1, 1], [0, 1]]
    on_texel_centres = (np.random.default_rng(0).integers(0, 64, (200, 2)) + 0.5) / 64
    uvs = np.vstack([corners, on_texel_centres])
    triangles = Delaunay(uvs).simplices
    raster = rasterise_uv(uvs, triangles, (64, 64))

    assert raster.mask.all()
    assert sum(len(rasterise_uv(uvs, one[None], (64, 64)).pixels) for one in triangles) == 64 * 64
    centres = (np.dstack(np.meshgrid(np.arange(64), np.arange(64))) + 0.5) / 64
    assert raster.image(raster.interpolate(uvs)) == pytest.approx(centres, abs=1e-5)


def test_crossing_planes_each_win_where_they_are_nearer():
    screen = np.tile([[-1.0, -1], [1000, -1], [1000, 1000], [-1, 1000]], (2, 1))
    depths = np.array([1.0, 2, 2, 1, 2, 1, 1, 2])
    raster = rasterise(screen, depths, np.vstack([SQUARE, SQUARE + 4]), (1000, 600))

    assert (raster.triangle[:, :500] < 2).all()
    assert (raster.triangle[:, 500:] >= 2).all()
    assert raster.depth.max() == pytest.approx(4 / 3, abs=0.01)


def test_interpolation_is_true_to_perspective():
    camera = orbit(np.zeros(3), 2, (80, 60), yaw_deg=60, pitch_deg=20, distance_m=2)
    points = np.array([[-1.0, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]])
    raster = rasterise(camera.project(points), camera.to_camera(points)[:, 2], SQUARE, camera.size)

    rows, columns = np.nonzero(raster.mask)
    assert len(rows) > 1000
    landed = camera.project(raster.interpolate(points))
    assert landed == pytest.approx(np.column_stack([columns, rows]), abs=1e-3)


@pytest.mark.parametrize(
    ("screen", "depths"),
    [
        ([[0, 0], [9, 0], [0, 9]], [1, 1, 1]),  # facing away
        ([[0, 0], [0, 9], [9, 0]], [1, 1, -1]),
        ([[0, 0], [0, 9], [np.nan, 0]], [1, 1, 1]),
        ([[0, 0], [4, 4], [8, 8]], [1, 1, 1]),
        ([[20, 0], [20, 9], [29, 0]], [1, 1, 1]),
    ],
)
def test_undrawable_triangles_leave_the_picture_empty(screen, depths):
    raster = rasterise(np.array(screen, float), np.array(depths), SQUARE[:1], (10, 10), cull=True)

    assert (raster.triangle == -1).all()
    assert np.isinf(raster.depth).all()
