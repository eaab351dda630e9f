"""The head's texture, from renders of a painted head whose albedo is therefore known."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from boothkit.arrays import smoothstep
from fitting.parts.skin.atlas import load_atlas
from fitting.parts.skin.projection import project, worth_projecting
from fitting.parts.skin.texture import paint_head
from fitting.parts.skin.zones import ZONE_SIZE, load_zones
from fitting.render.colour import LUMA, to_pixels
from fitting.render.scene import render
from fitting.render.view import orbit
from fitting.rig.anatomy import load_anatomy
from fitting.rig.landmark_sites import landmark_sites
from fitting.vision.evidence import PosedView
from fitting.vision.matte import Matte
from fitting.vision.networks import Patch
from tests.support.heads import sitter, sitter_meshes

SIDE, PX_PER_MM = 512, 1.6
TONES = [(228, 186, 164), (170, 120, 90), (84, 58, 46)]


def view(tone, yaw=0, shading=0, camera_moved=(0, 0, 0)):
    anatomy, skin = load_anatomy(), sitter_meshes()[0]
    colours = np.multiply(tone, 1 - 0.5 * (anatomy.hollows * anatomy.regions["ears"])[:, None])
    ears = anatomy.regions["ears"] > 0.5
    colours[(anatomy.smoothing @ ears > 0) & ~ears] *= 0.7  # the shadow round each
    mesh = replace(
        skin, positions=sitter(), triangles=anatomy.skin.triangles, colours=colours, normals=None
    )
    middle = anatomy.centre - [0, 0.02, 0]
    true, told = (
        orbit(at, SIDE / PX_PER_MM / 1000, (SIDE, SIDE), yaw_deg=yaw)
        for at in (middle, middle + camera_moved)
    )
    pixels = render([mesh], true, background=(0, 0, 0), samples=1, shading=shading)
    person = np.float32(pixels.any(axis=2))
    matte = Matte(Patch(np.full(2, (SIDE - 1) / 2), SIDE), person, 0 * person, 0 * person, person)
    landmarks = true.project(landmark_sites() @ sitter()) if yaw == 0 else None
    return PosedView(pixels, told, matte, landmarks)


def painted(*views):
    texture, _ = paint_head([project(sitter(), each) for each in views])
    return cv2.resize(texture, (ZONE_SIZE,) * 2, interpolation=cv2.INTER_AREA).astype(np.float32)


def spot(seen, place, radius_mm):
    """(side, side) one within `radius_mm` of a place on the head."""
    centre = seen.camera.project(place).round().astype(int).tolist()
    return cv2.circle(np.zeros((SIDE, SIDE)), centre, round(radius_mm * PX_PER_MM), 1, -1)


def dimmed(seen, amount):
    return replace(seen, pixels=to_pixels(seen.pixels * (1 - amount[..., None])))


def landmark(index):
    return (landmark_sites() @ sitter())[index]


def plain():
    zones = load_zones()
    return (zones.features < 0.05) & (zones.near_ears < 0.001) & (zones.under_jaw < 0.05)


def unevenness(colours, where):
    return np.ptp(np.percentile(np.log(colours[where] @ LUMA), [2, 98]))


@pytest.mark.parametrize("tone", TONES)
def test_shading_is_taken_out_at_every_tone(tone):
    seen = view(tone, shading=1)
    lit = project(sitter(), seen)
    albedo, shown = painted(seen), plain() & (lit.trust > 0.9)
    assert unevenness(albedo, shown) < 0.4 * unevenness(lit.colours, shown)
    assert np.median(albedo[plain()], axis=0) == pytest.approx(tone, rel=0.1)


@pytest.mark.parametrize("tone", TONES[1:])
def test_a_highlight_fades_and_a_mole_stays(tone):
    seen = view(tone)
    glare = cv2.GaussianBlur(spot(seen, landmark(50), 6), (0, 0), 3)[..., None]
    shining = replace(seen, pixels=to_pixels(seen.pixels + 40 * glare))
    change = painted(dimmed(shining, 0.5 * spot(seen, landmark(280), 2))) - painted(seen)
    assert change[plain()].max() < 18
    assert change[plain()].min() < -0.35 * tone[0]


def test_a_cheek_that_a_window_burnt_out_does_not_turn_purple():
    seen = view((200, 130, 105))
    window = smoothstep(0.54 * SIDE, 0.66 * SIDE, np.arange(SIDE))[:, None]
    pixels = to_pixels(seen.pixels * (1 + 2 * window))
    _, green, blue = painted(replace(seen, pixels=pixels))[plain() & (load_zones().face > 0.9)].T
    assert np.percentile(blue / green, 99) < 0.92


def test_freckles_that_reach_the_hairline_are_not_taken_for_strands():
    seen, zones = view(TONES[1]), load_zones()
    noise = cv2.GaussianBlur(np.random.default_rng(0).normal(size=(SIDE, SIDE)), (0, 0), 1.5)
    freckled = dimmed(seen, 0.2 * (noise > 0.5 * noise.std()))
    cover = np.float32(spot(seen, landmark(10) + np.array([0, 0.03, 0]), 30))
    under_hair = replace(freckled, matte=replace(seen.matte, cover=cover))
    bare, kept = (painted(each)[zones.cheeks, 0].std() for each in (freckled, under_hair))
    assert kept > 0.9 * bare


def test_the_neck_under_a_beard_is_skin():
    seen, zones = view(TONES[1]), load_zones()
    beard = np.float32(spot(seen, landmark(152), 45))
    bearded = replace(seen.matte, beard=beard, skin=seen.matte.skin * (1 - beard))
    albedo = painted(replace(dimmed(seen, 0.8 * beard), matte=bearded))
    assert abs(albedo / painted(seen) - 1)[zones.neck > 0.99].max() < 0.1
    assert albedo[zones.whiskers > 0.9, 0].min() < 0.4 * TONES[1][0]


@pytest.mark.parametrize("collar", [(150, 130, 200), (90, 150, 100)])
def test_a_collar_beside_the_jaw_is_not_painted_on_it(collar):
    seen = view(TONES[1])
    stained = np.where(spot(seen, landmark(365), 6)[..., None] > 0, collar, seen.pixels)
    albedo = painted(replace(seen, pixels=np.uint8(stained)))
    assert (albedo[..., 0] - albedo[..., 1:].max(axis=2))[plain()].min() > 25


def test_a_shaved_scalp_is_as_dark_behind_as_at_the_sides():
    anatomy, zones, sides = load_anatomy(), load_zones(), []
    for each in (view(TONES[0], yaw) for yaw in (90, -90)):
        stubble = sum(spot(each, place, 5) for place in sitter()[anatomy.scalp > 0.9]).clip(0, 1)
        greyed = each.pixels * (1 - stubble[..., None] * [0.3, 0.22, 0.18])
        sides.append(replace(each, pixels=to_pixels(greyed)))
    behind = (zones.scalp > 0.99) & (anatomy.bearing(load_atlas(ZONE_SIZE).places) > 165)
    assert np.median(painted(view(TONES[0]), *sides)[behind, 0]) < 0.9 * TONES[0][0]


def test_only_a_much_coarser_view_from_the_same_side_is_left_out():
    sharp, beside, side = view(TONES[1]), view(TONES[1], yaw=5), view(TONES[1], yaw=90)
    coarse, coarse_side = (
        replace(each, camera=each.camera.cropped(0, 0, (SIDE // 2,) * 2, 2))
        for each in (beside, side)
    )
    assert worth_projecting([coarse, sharp, beside, coarse_side]) == [sharp, beside, coarse_side]


def test_a_strand_of_hair_is_not_painted_on_the_cheek():
    seen = view(TONES[1], yaw=90)
    top, bottom = seen.camera.project(
        load_anatomy().eye_level + np.array([[0.06, 0.05, -0.035], [0.06, -0.03, -0.035]])
    ).astype(int)
    cover = np.zeros((SIDE, SIDE), np.float32)
    cover[: top[1]] = 1
    strand = cv2.line(cover.copy(), top.tolist(), bottom.tolist(), 1, 3)
    albedo = painted(replace(dimmed(seen, 0.7 * strand), matte=replace(seen.matte, cover=cover)))
    assert albedo[plain(), 0].min() > 0.85 * TONES[1][0]


def test_a_third_and_a_fourth_camera_add_what_only_they_see():
    behind_ear = load_anatomy().eye_level + np.array([0.06, 0.03, -0.115])
    sides = [view(TONES[1], yaw) for yaw in (100, -100)]
    sides = [
        dimmed(each, 0.25 * spot(each, behind_ear * [x, 1, 1], 3))
        for each, x in zip(sides, (1, -1), strict=True)
    ]
    change = (painted(view(TONES[1]), *sides) - painted(view(TONES[1])))[..., 0] * plain()
    assert max(half.min() for half in np.hsplit(change, 2)) < -0.15 * TONES[1][0]


def test_a_profile_that_is_out_of_place_leaves_no_second_eye_or_ear():
    front, ears = view(TONES[1]), load_zones().ears > 0.9
    true, off = (view(TONES[1], 90, camera_moved=(0, m / 2, m)) for m in (0, 0.008))
    albedo = painted(front, dimmed(off, 0.8 * spot(true, landmark(263), 6)))
    assert albedo[plain(), 0].min() > 0.8 * TONES[1][0]
    assert project(sitter(), off).ear.max() > 0.9
    assert np.corrcoef(albedo[ears, 0], painted(front, true)[ears, 0])[0, 1] > 0.85
