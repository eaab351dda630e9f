import numpy as np
import pytest

from boothkit.errors import InputError
from fitting.rig.anatomy import load_anatomy
from fitting.sources.secondlife.archetype import encode_shape, read_shape
from fitting.sources.secondlife.character import ASYMMETRIC, read_character
from fitting.sources.secondlife.parameters import MALE, Drive, all_weights
from fitting.sources.secondlife.sliders import SliderHead
from tests.support.viewer import HEAD_JOINT, write_viewer


def test_the_head_is_read_into_the_rigs_axes(character):
    anatomy = load_anatomy()
    expected = anatomy.points[anatomy.skin.points] - HEAD_JOINT[[1, 2, 0]]
    assert np.allclose(character.head({}), expected, atol=1e-6)
    assert [slider.id for slider in character.face_sliders()] == [193, 682, 2, 7]


@pytest.mark.parametrize(
    ("corners", "levels"),
    [
        ((0, 1, 1, 1), [0, 0.25, 0.5, 0.75, 1]),
        ((0, 0, 0, 0.5), [1, 0.5, 0, 0, 0]),
        ((0.5, 1, 1, 1), [0, 0, 0, 0.5, 1]),
        ((0, 0.25, 0.5, 1), [0, 1, 1, 0.5, 0]),
        ((0.25, 0.25, 0.5, 0.5), [0, 0, 1, 0, 0]),
    ],
)
def test_a_driven_weight_is_a_trapezoid(corners, levels):
    assert [Drive(1, *corners).level(w, 0, 1) for w in np.linspace(0, 1, 5)] == levels


def test_drivers_set_their_parameters(character):
    weights = all_weights(character.parameters, {193: 0.25, 682: 1, MALE: 0.4})
    assert [weights[key] for key in (101, 102, 655, 40)] == pytest.approx([0.5, 0, 0.1, 0])


def test_a_bones_scale_grows_the_head_about_its_joint(character):
    usual, large = character.head({}), character.head({682: 1})
    assert np.allclose(large[~character.neck], 1.1 * usual[~character.neck])
    collar = usual[:, 1].argmin()
    assert np.allclose(large[collar], usual[collar])


def test_the_quick_forms_agree_with_the_whole_character(character):
    base = {MALE: 1, 33: 1.0}
    head, values = SliderHead.of(character, base), np.array([20, 70, 33, 90])
    assert np.allclose(head.points(values), character.head(base | head.shape(values)))
    for slider, step in enumerate(np.eye(4, dtype=int)):
        moved, swept = head.points(values + step), head.sweep(values, slider, values[[slider]] + 1)
        assert np.allclose(swept[0], moved[head.reach[slider]])
        assert np.allclose(head.rates(values)[slider], moved - head.points(values))


def test_every_slider_value_reads_back(character, tmp_path):
    path, nose = tmp_path / "shape.xml", character.parameters[2]
    for value in range(101):
        path.write_bytes(encode_shape(character.parameters, {2: nose.weight(value)}, 'Zoë <"\0>'))
        shape = read_shape(character.parameters, path)
        assert nose.slider(shape[2]) == pytest.approx(value, abs=1e-3)
    assert list(shape) == [2, 7, 33, 80, 193, 656, 682]
    assert path.read_bytes().isascii()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<linden_genepool", "not valid XML"),
        ("<html/>", "not <linden_genepool>"),
        ('<linden_genepool version="2.0"/>', "version 2.0"),
        ('<linden_genepool version="1.0"/>', "no shape parameters"),
        (
            '<linden_genepool version="1.0"><archetype>'
            '<param id="2" value="1,5"/></archetype></linden_genepool>',
            "1,5",
        ),
    ],
)
def test_bad_shapes_are_explained(character, tmp_path, text, message):
    (tmp_path / "shape.xml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_shape(character.parameters, tmp_path / "shape.xml")


@pytest.mark.parametrize("name", ["avatar_lad.xml", "avatar_skeleton.xml", "avatar_head.llm"])
def test_damaged_and_missing_character_files_are_named(tmp_path, name):
    path = write_viewer(tmp_path) / "character" / name
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match=name):
        read_character(tmp_path)
    path.unlink()
    with pytest.raises(InputError, match=name):
        read_character(tmp_path)


def test_the_real_character(shared):
    character = read_character(shared / "data/secondlife")
    assert (len(character.rest), len(character.triangles)) == (1132, 1844)
    assert sum(parameter.in_shape for parameter in character.parameters.values()) == 83
    assert character.parameters[33].weight(50) == pytest.approx(-0.15)
    labels = {slider.label for slider in character.face_sliders()}
    assert len(labels) == 46
    assert {character.parameters[key].label for key in ASYMMETRIC} == set(ASYMMETRIC.values())
    assert "Head Size" in labels
    assert not labels & set(ASYMMETRIC.values())
