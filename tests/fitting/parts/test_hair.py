"""How hair behaves, on the rig's own head. How like real people it is, is tested with the booth."""

from dataclasses import replace
from functools import cache

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from boothkit.arrays import dot, unit
from fitting.figure.dress import dress
from fitting.figure.neck import join
from fitting.options import CHOICES, FitOptions
from fitting.parts.hair.albedo import as_albedo
from fitting.parts.hair.build import build_hair, wearing
from fitting.parts.hair.cut import grows_in
from fitting.parts.hair.sheet import Coat
from fitting.parts.hair.styles import STYLES
from fitting.parts.painted import painted_appearance
from fitting.parts.skin.atlas import load_atlas
from fitting.render.scene import render
from fitting.render.view import orbit
from fitting.rig.anatomy import load_anatomy
from fitting.shape.body.body import preset_body
from fitting.shape.head.head import preset_head
from fitting.vision.block_matching import match_cover
from fitting.vision.evidence import Evidence, frame_bust
from fitting.vision.matte import find_matte
from fitting.vision.networks import Networks
from fitting.vision.parsing import parse_views
from fitting.vision.turnaround import parse_behind
from fitting.vision.view import Picture
from tests.support.hair import opaque_points

HEAD, CENTRE = preset_head(), load_anatomy().centre
networks = cache(Networks)


@cache
def model(style, **choices):
    options = FitOptions(hair=style, **choices)
    appearance = wearing(painted_appearance(), build_hair(HEAD, Evidence(), options))
    return dress(join(preset_body(options), HEAD, appearance), options)


def photograph(style, yaw=0, pitch=0, background=(200, 205, 210), off=(0, 0, 0)):
    """Of someone in `style`, by a camera whose place is known to within `off`."""
    person, angles = model(style), {"yaw_deg": yaw, "pitch_deg": pitch, "distance_m": 2}
    middle = CENTRE + person.between_eyes - load_anatomy().eye_level
    camera = orbit(middle, 0.8, (640, 800), **angles)
    pixels = render(person.meshes(), camera, background=background, samples=1)
    return Picture(pixels, orbit(CENTRE + off, 0.8, (640, 800), **angles))


@cache
def seen(style, *angles):
    busts = parse_views(
        HEAD.points, [frame_bust(networks(), photograph(style, *a)) for a in angles]
    )
    return Evidence(busts, busts=busts)


def hair_points(evidence, **choices):
    return opaque_points(build_hair(HEAD, evidence, FitOptions(**choices)).meshes["Hair"]) - CENTRE


STEREO, FRONT_AND_SIDES = ((0, 0), (0, 7)), ((0, 0), (90, 0), (-90, 0))


def test_every_choice_of_style_exists():
    assert set(CHOICES["hair"]) == {"own", "none", *STYLES}


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize(("detail", "budget"), [("high", 5000), ("low", 1000)])
def test_a_style_is_within_its_budget_and_leaves_the_face_clear(style, detail, budget):
    mesh = build_hair(HEAD, Evidence(), FitOptions(hair=style, detail=detail)).meshes["Hair"]
    x, y, z = (opaque_points(mesh) - CENTRE).T
    assert len(mesh.triangles) <= budget
    assert np.allclose(np.linalg.norm(mesh.normals, axis=1), 1)
    assert not ((abs(x) < 0.04) & (y < 0.005) & (y > -0.11) & (z > 0.03)).any()


def test_the_parse_tells_hair_from_skin_and_clothes():
    evidence = seen("long", *STEREO)
    crown, lock, cheek, chest = CENTRE + np.array(
        [(0, 0.1, 0.03), (0.085, -0.08, 0), (0.035, -0.03, 0.07), (0, -0.27, 0.06)]
    )
    view = evidence.busts[0]
    assert evidence.covered(np.array([crown, lock, cheek, chest])).round().tolist() == [1, 1, 0, 0]
    assert view.matte.bare(view.camera.project(np.array([cheek, chest]))).round().tolist() == [1, 0]


def test_stereo_finds_how_far_hair_stands_out():
    points = match_cover(seen("afro", *STEREO).busts, CENTRE).points - CENTRE
    true = hair_points(Evidence(), hair="afro")
    assert np.percentile(points[:, 2], 98) == pytest.approx(true[:, 2].max(), abs=0.008)


@pytest.mark.parametrize("style", ["short", "bob", "afro"])
def test_what_is_rebuilt_from_the_front_has_the_same_size(style):
    built, true = hair_points(seen(style, *STEREO)), hair_points(Evidence(), hair=style)
    assert np.ptp(built, axis=0) == pytest.approx(np.ptp(true, axis=0), abs=0.03)
    assert built[:, 1].max() == pytest.approx(true[:, 1].max(), abs=0.005)


def test_a_lock_that_the_matte_missed_is_hair_but_a_mole_is_not():
    bust = seen("short", (0, 0)).busts[0]

    def opaque_with_mark(top_m, bottom_m):
        ends = bust.camera.project(CENTRE + np.array([(0.01, top_m, 0.08), (0.01, bottom_m, 0.08)]))
        pixels = cv2.line(bust.pixels.copy(), *ends.round().astype(int).tolist(), (50, 36, 28), 4)
        views = [replace(bust, pixels=pixels)]
        hair = build_hair(HEAD, Evidence(views, busts=views), FitOptions()).meshes["Hair"]
        return np.count_nonzero(hair.material.alpha)

    plain = opaque_with_mark(-0.2, -0.21)
    assert opaque_with_mark(0.08, 0.04) > plain + 60
    assert opaque_with_mark(0.048, 0.046) <= plain


def albedo_of(colour, among):
    """What becomes of a patch of `colour` in hair that is otherwise `among`."""
    colours = np.full((160, 160, 3), among, np.uint8)
    colours[48:112, 48:112] = colour
    return as_albedo(Coat(colours, colours[..., 0]), np.array(among, float)).colours[80, 80]


def test_a_windows_light_leaves_dark_hair_and_dye_stays():
    assert np.ptp(albedo_of((12, 40, 58), (40, 36, 34))) < 12
    for own in [(70, 50, 35), (40, 90, 200), (20, 120, 50)]:
        assert albedo_of(own, (70, 55, 45)).tolist() == list(own)


def test_sheen_and_deep_shadow_are_evened_out_and_dark_roots_are_not():
    assert albedo_of((170, 170, 170), (40, 36, 34)).max() < 90
    assert albedo_of((40, 34, 26), (160, 135, 105))[0] > 50
    assert albedo_of((105, 88, 68), (160, 135, 105)).tolist() == [105, 88, 68]


def redrawn(style, *lines):
    """The hair of a `style` whose photograph has `lines` of hair added, from the skull's middle."""
    picture = photograph(style)
    for ends in lines:
        start, end = picture.camera.project(CENTRE + np.array(ends)).round().astype(int).tolist()
        cv2.line(picture.pixels, start, end, (50, 36, 28), 2)
    busts = parse_views(HEAD.points, [frame_bust(networks(), picture)])
    return build_hair(HEAD, Evidence(busts, busts=busts), FitOptions())


def test_tousled_hair_gets_locks_all_round_and_sleek_hair_gets_none():
    def locks(hair):
        mesh = hair.meshes["Hair"]
        middles, corners = mesh.positions[mesh.triangles].mean(axis=1), mesh.triangles.T
        facing = unit(np.cross(*(mesh.positions[corners[1:]] - mesh.positions[corners[0]])))
        on_edge = abs(dot(facing, unit(middles - CENTRE))) < 0.1
        return (middles - CENTRE)[on_edge & (middles[:, 1] > CENTRE[1] + 0.05)]

    spokes = [np.array([np.sin(a), np.cos(a), 0]) for a in np.arange(-1.5, 1.5, 0.11)]
    reach = hair_points(Evidence(), hair="afro")[:, 1].max()
    tousled = locks(redrawn("afro", *[(0.8 * reach * s, (reach + 0.02) * s) for s in spokes]))
    assert tousled[:, 2].min() < -0.08 < 0.05 < tousled[:, 2].max()
    assert len(locks(redrawn("short"))) < 0.05 * len(tousled)


def test_strands_too_sparse_for_the_matte_are_painted_on_the_forehead():
    strands = [[(x, 0.075, 0.07), (x, 0.04, 0.08)] for x in (-0.02, 0, 0.02)]
    y = load_atlas(512).places[..., 1] - CENTRE[1]
    forehead = (load_anatomy().bearing(load_atlas(512).places) < 25) & (y > 0.04) & (y < 0.05)
    plain, fringed = (redrawn("short", *lines).roots.share[forehead, 0] for lines in ([], strands))
    assert plain.max() < 40
    assert 0.05 < (fringed > 128).mean() < 0.4


def test_a_ponytail_in_profile_is_narrow_and_no_helmet():
    built = hair_points(seen("ponytail", *FRONT_AND_SIDES))
    hanging = built[built[:, 1] < -0.11]
    assert hanging[:, 1].min() < -0.16
    assert np.ptp(hanging[:, 0]) < 0.06


@pytest.mark.parametrize(("off", "used"), [((0.02, -0.015, 0.02), True), ((0.12, 0, 0), False)])
def test_a_second_shot_is_aligned_or_else_left_out(off, used):
    behind = [frame_bust(networks(), photograph("ponytail", 180, p, off=off)) for p in (0, 7)]
    evidence = parse_behind(HEAD.points, replace(seen("ponytail", *STEREO), behind=behind))
    built = hair_points(evidence)
    assert (built[:, 1].min() < -0.15) == used
    lowest = built[:, 1] < max(-0.06, built[:, 1].min() + 0.01)
    assert abs(built[lowest, 0].mean()) < 0.006


def test_a_plate_is_used_in_other_light_and_does_no_harm_in_another_room():
    rng = np.random.default_rng(0)
    room, other = (
        np.uint8(rng.uniform(20, 200, (40, 32, 3))).repeat(20, 0).repeat(20, 1) for _ in "ab"
    )
    picture = photograph("afro", background=np.uint8(room * 1.2)).pixels
    true = (photograph("afro", background=(0, 255, 0)).pixels != (0, 255, 0)).any(axis=2)
    pixels = np.float32(np.indices((450, 640))[::-1].transpose(1, 2, 0))

    def wrong(plate):
        return ((find_matte(networks(), picture, plate=plate).at(pixels) > 0.5) != true[:450]).sum()

    assert wrong(room) < 0.5 * wrong(None)
    assert wrong(other) < 1.1 * wrong(None)


def test_another_style_leaves_the_eyes_where_they_were():
    def eye_height(style):
        options = FitOptions(hair=style)
        hair = build_hair(HEAD, seen("afro", *STEREO), options)
        figure = join(preset_body(options), HEAD, wearing(painted_appearance(), hair))
        assert bool(hair.meshes) == (style != "none")
        return dress(figure, options).between_eyes[1]

    assert [eye_height("none"), eye_height("bob")] == pytest.approx(
        [eye_height("own")] * 2, abs=0.006
    )


@pytest.mark.parametrize(
    ("style", "chains"),
    [("short", set()), ("ponytail", {"HairBack"}), ("long", {"HairBack", "HairLeft", "HairRight"})],
)
def test_only_what_hangs_swings(style, chains):
    person = model(style)
    assert {spring.name for spring in person.bones.springs} == chains
    pose = {f"{chain}1": Rotation.from_euler("x", 30, degrees=True) for chain in chains}
    index = person.surfaces.index(person.parts["Hair"][0])
    rest = person.surfaces[index].mesh.positions
    moved = np.linalg.norm(person.meshes(pose=pose)[index].positions - rest, axis=1)
    assert moved[rest[:, 1] > person.between_eyes[1]].max() < 1e-5
    assert (moved.max() > 0.03) == bool(chains)


@pytest.mark.parametrize("style", ["afro", "long"])
def test_the_helmet_holds_the_hair(style):
    person = model(style, look="astronaut")
    helmet = np.vstack([surface.mesh.positions for surface in person.parts["Helmet"]])
    hair = person.parts["Hair"][0].mesh.positions
    assert (hair.min(axis=0) > helmet.min(axis=0)).all()
    assert (hair.max(axis=0) < helmet.max(axis=0)).all()


def test_cloth_is_told_from_hair_by_its_colour():
    hairs = [(20, 18, 22), (95, 60, 40), (200, 170, 115), (150, 75, 40), (190, 190, 188)]
    cloths = [(40, 110, 140), (200, 40, 50), (235, 135, 30), (60, 110, 60)]
    assert all(grows_in(np.array(colour)) for colour in hairs)
    assert not any(grows_in(np.array(colour)) for colour in cloths)
