"""Known clothes, captured from one shot. Accuracy is judged on other people, elsewhere."""

from dataclasses import replace
from functools import cache

import cv2
import numpy as np
import pytest

from drivers.simulated.clothes import Outfit
from fitting.export.glb import export_glb
from fitting.figure.poses import ARMS_DOWN
from fitting.parts.clothes.block import load_block
from fitting.parts.clothes.cover import find_cover
from fitting.parts.clothes.fabric import COLUMNS, woven
from fitting.parts.clothes.photograph import Swatch
from fitting.render.mesh import Material, Mesh
from fitting.render.scene import render
from fitting.render.view import orbit
from tests.support.clothes import SKIN, Wearer, captured, sensed, wearing
from tests.support.gltf import assert_valid
from tools.poses import SITTING, SQUAT, WALK

OUTFITS = {
    "shorts": Outfit(hem_y=0.55),
    "flares": Outfit(flare=0.8, cuff_x=0.64),
    "skirt": Outfit(skirt=True, hem_y=0.5, flare=0.3),
    "sleeveless gown": Outfit(skirt=True, hem_y=0.1, flare=0.6, cuff_x=0.15),
}
TOP, BOTTOM, WHITE = Outfit.top, Outfit.bottom, (238, 234, 224)
PIXEL_M = 0.005


@cache
def wearer(outfit):
    return Wearer(OUTFITS[outfit], splay=0)


@cache
def capture(outfit):
    """Its colour frame is a centimetre out of register, as a real sensor's may be."""
    return captured(*sensed(wearer(outfit), slip_m=0.01 * (outfit == "shorts")))


@cache
def model(outfit, detail="high"):
    return wearing(*capture(outfit), detail)


def picture(meshes, yaw_deg=0, background=(0, 0, 0)):
    """Unlit and all but orthographic. Row 360 is the floor, and column 180 the midline."""
    camera = orbit(np.array([0, 0.9, 0]), 1.8, (360, 360), yaw_deg=yaw_deg, distance_m=50)
    return render(meshes, camera, background=background, samples=1, shading=0).astype(int)


def like(pixels, colour, within=40):
    return abs(pixels - np.array(colour)).max(axis=-1) < within


def rows(low_m, high_m):
    return slice(360 - round(high_m / PIXEL_M), 360 - round(low_m / PIXEL_M))


CHEST = (rows(1.13, 1.3), slice(160, 200))


@pytest.mark.parametrize("outfit", OUTFITS)
def test_the_outline_is_the_guests(outfit):
    true, made = (
        picture(m.meshes()).any(axis=-1)[rows(0.14, 1.2)]
        for m in (wearer(outfit).model, model(outfit))
    )
    assert np.mean(abs(true.sum(axis=1) - made.sum(axis=1))) * PIXEL_M < 0.012


@pytest.mark.parametrize("outfit", OUTFITS)
def test_only_a_skirt_goes_round_both_legs(outfit):
    skirt, worn = capture(outfit)[1].skirt, OUTFITS[outfit]
    hem = load_block().station(worn.hem_y) + 1 if worn.skirt else 0
    assert skirt.stop == pytest.approx(hem, abs=3)
    assert bool(model(outfit).bones.springs) == worn.skirt


def test_a_print_is_kept_in_front_and_not_mirrored():
    true, made = (
        like(picture(m.meshes())[CHEST], WHITE) for m in (wearer("flares").model, model("flares"))
    )

    def match(wanted):
        inner = wanted[2:-2, 2:-2].astype(np.float32)
        return cv2.matchTemplate(made.astype(np.float32), inner, cv2.TM_CCOEFF_NORMED).max()

    assert match(true) > 0.75 > match(true[:, ::-1])


@pytest.mark.parametrize("outfit", ["shorts", "sleeveless gown"])
def test_the_back_has_the_bands_but_not_the_print(outfit):
    true, made = (picture(m.meshes(), 180) for m in (wearer(outfit).model, model(outfit)))
    bands = (rows(0.85, 1.12), slice(170, 190))

    assert like(made[CHEST], TOP).all()
    assert like(true[bands], WHITE).mean() > 0.1
    assert like(made[bands], true[bands], 60).mean() > 0.85


@pytest.mark.parametrize("outfit", OUTFITS)
def test_no_wall_is_painted_on_any_side(outfit):
    red, green, blue = np.moveaxis(capture(outfit)[1].texture.astype(int), -1, 0)
    assert np.mean((green > red + 25) & (green > blue + 25)) < 1e-4


def test_bare_limbs_have_the_faces_skin_and_shoes_their_own_colour():
    for yaw_deg in (0, 180):
        made = picture(model("shorts").meshes(), yaw_deg)
        for part in (made[rows(0.2, 0.45)], made[:, 270:305]):
            assert like(part[part.any(axis=-1)], SKIN, 16).mean() > 0.9
    assert capture("flares")[1].shoes == pytest.approx(Outfit.shoes, abs=15)


def test_cloth_that_is_nearly_skin_coloured_is_not_made_into_skin():
    tan = (140, 112, 100)
    blouse = Wearer(Outfit(top=tan, cuff_x=0.7, prints=("", "")))
    dressed = wearing(*captured(*sensed(blouse)))
    for yaw_deg in (0, 180):
        shoulders = picture(dressed.meshes(), yaw_deg)[rows(1.33, 1.4), 205:300]
        assert like(shoulders[shoulders.any(axis=-1)], tan, 14).mean() > 0.97


def test_both_legs_are_found_under_a_full_skirt():
    full = Wearer(Outfit(skirt=True, hem_y=0.42, flare=1.0), height_m=1.55)
    true, made = (
        picture(m.meshes()).any(axis=-1)[rows(0.14, 0.3)]
        for m in (full.model, wearing(*captured(*sensed(full))))
    )
    for half in (np.s_[:, :180], np.s_[:, 180:]):
        assert made[half].sum(axis=1) == pytest.approx(true[half].sum(axis=1), abs=3)


def test_trousers_that_give_no_depth_keep_their_colour():
    depth, sensor, frame = sensed(wearer("flares"))
    depth = depth.copy()
    legs = depth[250:]
    legs[legs < sensor.background[250:] - 50] = 0
    made = picture(wearing(*captured(depth, sensor, frame)).meshes())[rows(0.2, 0.6)]

    assert like(made[made.any(axis=-1)], BOTTOM).mean() > 0.9


@pytest.mark.parametrize("pose", [WALK, SQUAT, SITTING], ids=["walk", "squat", "sitting"])
@pytest.mark.parametrize("outfit", ["skirt", "sleeveless gown"])
def test_no_leg_comes_through_a_skirt(outfit, pose):
    """The legs above the hem are painted white here, and all else black."""
    dressed, (_, garment) = model(outfit), capture(outfit)
    rest, posed = dressed.meshes()[0], dressed.meshes(pose=pose)[0]
    hem_y = garment.on(capture(outfit)[0].points)["body"][0, 0, garment.skirt.stop - 1, -1, 1]
    corners, stations = rest.positions[rest.triangles], load_block().rest["body"].shape[2]
    on_legs = rest.uvs[rest.triangles, 1].min(axis=1) * stations > garment.skirt.stop
    covered = on_legs & (corners[..., 1].min(axis=1) > hem_y + 0.03)
    assert covered.sum() > 20
    black = Material(colour=(0, 0, 0), double_sided=True)
    for sign in (1, -1):  # each from its own side, since one can look up a hem at the other
        leg = covered & (sign * corners[:, 0, 0] > 0)
        meshes = [
            Mesh(posed.positions, posed.triangles[~leg], black),
            Mesh(posed.positions, posed.triangles[leg], Material()),
        ]
        assert not picture(meshes, 90 * sign).any()


@pytest.mark.parametrize("detail", ["high", "low"])
@pytest.mark.parametrize("outfit", ["shorts", "skirt"])
def test_no_seam_opens_in_any_pose(outfit, detail):
    """Through a gap one would see the far side's inside, which is painted white here."""
    for pose in (ARMS_DOWN, WALK, SQUAT):
        posed = model(outfit, detail).meshes(pose=pose)
        meshes = [Mesh(m.positions, m.triangles, Material(colour=(0, 0, 0))) for m in posed]
        meshes += [
            Mesh(m.positions - 5e-4 * m.normals, m.triangles[:, ::-1], Material()) for m in posed
        ]
        for yaw_deg in (30, 200):
            assert picture(meshes, yaw_deg).any(axis=-1).sum() < 25


@pytest.mark.parametrize(("detail", "triangles"), [("high", 17_900), ("low", 4_116)])
def test_the_file_is_valid_and_the_clothes_within_their_budget(detail, triangles):
    for outfit in OUTFITS:
        assert sum(len(s.mesh.triangles) for s in model(outfit, detail).parts["Body"]) <= triangles
    assert_valid(export_glb(model("skirt", detail)))


def test_an_all_over_pattern_is_continued_and_a_lone_print_is_not():
    plain = np.full((512, COLUMNS, 3), 60, np.float32)
    down, across = np.indices((1024, 256))
    dots = np.where((down % 24 < 10) & (across % 24 < 10), 200, 60).astype(np.uint8)
    patterned = Swatch(np.dstack([dots] * 3), *[np.ones((1024, 256), np.float32)] * 2)
    printed = replace(patterned, colours=patterned.colours.copy())
    printed.colours[:200] = printed.colours[330:] = 60

    assert np.mean(woven(patterned, plain, 80)[:, 200:] > 150) == pytest.approx(0.17, abs=0.06)
    assert woven(printed, plain, 80).max() < 70


def test_a_stray_strand_is_taken_off_the_cloth_but_a_print_is_left():
    colours, hidden = np.full((100, 64, 3), 200, np.uint8), np.zeros((100, 64), np.float32)
    colours[:20, 20:40], hidden[:20, 20:40] = 20, 1
    colours[20:25, 30], colours[60:70, 30] = 120, 20
    unpainted, _ = find_cover(colours, hidden)

    assert unpainted[:25, 30].all()
    assert not unpainted[32:].any()
