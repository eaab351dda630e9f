import numpy as np
import pytest

from fitting.render.mesh import Material, Mesh
from fitting.render.scene import render
from fitting.render.view import orbit

FRONT = orbit(np.zeros(3), 4, (40, 40))
BLACK = (0, 0, 0)


def card(z=0.0, **material):
    corners = np.array([[-1, -1, z], [1, -1, z], [1, 1, z], [-1, 1, z]], float)
    uvs = np.array([[0, 1], [1, 1], [1, 0], [0, 0]], float)
    return Mesh(corners, np.array([[0, 1, 2], [0, 2, 3]]), Material(**material), uvs)


def test_a_texture_is_shown_upright_and_unmirrored():
    texture = np.zeros((16, 16, 3), np.uint8)
    texture[:8, :8] = (255, 0, 0)
    picture = render([card(texture=texture)], FRONT, background=(0, 0, 255), shading=0)

    assert picture[14, 14].tolist() == [255, 0, 0]
    assert picture[14, 26].tolist() == picture[26, 14].tolist() == [0, 0, 0]
    assert picture[2, 2].tolist() == [0, 0, 255]


def test_only_a_double_sided_surface_is_seen_from_behind():
    behind = orbit(np.zeros(3), 4, (40, 40), yaw_deg=180)

    assert not render([card()], behind, background=BLACK).any()
    lit = render([card(double_sided=True)], behind, background=BLACK)
    assert (lit == render([card()], FRONT, background=BLACK)).all()


@pytest.mark.parametrize(("z", "expected"), [(0.5, [100, 0, 100]), (-0.5, [200, 0, 0])])
def test_glass_tints_only_what_is_behind_it(z, expected):
    meshes = [card(z, colour=(0, 0, 200), opacity=0.5), card(colour=(200, 0, 0))]

    assert render(meshes, FRONT, shading=0)[20, 20].tolist() == expected


def test_what_is_behind_shows_where_alpha_cuts_a_surface_away():
    alpha = np.full((16, 16), 255, np.uint8)
    alpha[:8, :8] = 100
    cards = [card(-0.1, colour=(0, 255, 0)), card(colour=(255, 0, 0), alpha=alpha)]
    picture = render(cards, FRONT, shading=0)

    assert picture[14, 14].tolist() == [0, 255, 0]
    assert picture[14, 26].tolist() == picture[26, 14].tolist() == [255, 0, 0]
