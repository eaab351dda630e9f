"""The look own and the turnaround, on figures that owe nothing to our rig."""

import runpy
import shutil
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from boothkit.errors import InputError
from boothkit.photos import Photo, decode_depth
from boothkit.text import read_json
from calibration.file import load_calibration
from calibration.model import ColourCamera
from fitting.options import FitOptions
from fitting.sources.booth.fitter import Fitter
from fitting.vision.snapshot import Snapshot


class Guests:
    def __init__(self, shared, calibration):
        self.folder = shared / "data/guests"
        lens = read_json(self.folder / "sensor/depth-colour.json", "")
        colour = ColourCamera.registered(
            (lens["width"], lens["height"]),
            tuple(lens[key] for key in ("fx", "fy", "cx", "cy")),
            lens["rotation"],
            lens["translation_m"],
            Photo.read(self.folder / "sensor/background-colour.jpg"),
        )
        self.fitter = Fitter(replace(calibration, depth=replace(calibration.depth, colour=colour)))
        self.cameras = [camera.name for camera in calibration.cameras]
        self.observe = cache(self.observe)

    def read(self, case):
        return Snapshot.read(self.folder / case, self.cameras)

    def observe(self, case):
        return self.fitter.observe(self.read(case))

    def fit(self, case, look=None, **changes):
        observed = self.observe(case)
        observed = replace(observed, snapshot=replace(observed.snapshot, **changes))
        return self.fitter.fit(observed, case, FitOptions(look=look))


@pytest.fixture(scope="module")
def guests(shared, booth_calibration):
    return Guests(shared, load_calibration(booth_calibration))


@pytest.fixture(scope="module")
def one_shot(guests):
    return guests.fit("g01", turnaround=None)


@pytest.fixture(scope="module")
def resemblance(shared, guests, tmp_path_factory):
    measure, out = (
        runpy.run_path(str(shared / "tools/resemblance.py")),
        tmp_path_factory.mktemp("own"),
    )

    def of(avatar, case):
        (out / "avatar.glb").write_bytes(avatar.glb)
        return measure["resemblance"](out, guests.folder / case)

    return of


def test_one_shot_gives_the_front_and_a_likely_back(one_shot, resemblance):
    found = resemblance(one_shot, "g01")

    assert one_shot.metadata["look"] == "own"
    assert "turnaround" not in one_shot.metadata
    assert found["clothes_front"] > 0.88
    assert found["clothes_back"] > 0.78
    assert found["print"] > 0.75
    assert found["width_mm"] < 12


def test_a_second_shot_gives_the_real_back_of_a_dress(guests, resemblance):
    avatar = guests.fit("g03")
    found = resemblance(avatar, "g03")

    assert avatar.metadata["turnaround"] == {"used": True}
    assert any(spring.name.startswith("Skirt") for spring in avatar.model.bones.springs)
    assert found["clothes_back"] > 0.88
    assert found["width_mm"] < 12


def _empty(guests):
    depth = (guests.folder.parent / "booth/empty/depth.png").read_bytes()
    return replace(guests.read("g01").turnaround, depth=decode_depth(depth, "empty"))


def _in_other_clothes(guests):
    second = guests.read("g01").turnaround
    return replace(second, colour=Photo.of(np.roll(second.colour.decode(), 1, axis=2), "other"))


@pytest.mark.parametrize(
    ("second_shot", "reason"),
    [
        (lambda guests: guests.read("g01"), "had not turned"),
        (lambda guests: guests.read("g07").turnaround, "not as tall"),
        (_empty, "Nobody"),
        (_in_other_clothes, "not dressed as"),
    ],
)
def test_a_bad_second_shot_leaves_the_first_avatar_and_says_why(
    guests, one_shot, second_shot, reason
):
    avatar = guests.fit("g01", turnaround=second_shot(guests))

    assert avatar.glb == one_shot.glb
    assert avatar.metadata["turnaround"]["used"] is False
    assert reason in avatar.metadata["turnaround"]["reason"]
    assert reason in avatar.metadata["notes"][-1]


def test_extras_that_cannot_be_read_cost_only_themselves(guests, tmp_path):
    folder = shutil.copytree(guests.folder / "g01", tmp_path / "g01", copy_function=shutil.copyfile)
    for name in ("depth-colour.jpg", "turnaround/top.jpg"):
        (folder / name).write_bytes(b"not a picture")
    observed = guests.fitter.observe(Snapshot.read(folder, guests.cameras))
    metadata = guests.fitter.fit(observed, "g01").metadata

    assert metadata["look"] == "casual"
    assert "depth-colour.jpg" in metadata["notes"][0]
    assert "top.jpg" in metadata["turnaround"]["reason"]


def test_own_clothes_cannot_be_insisted_on_without_a_colour_frame(guests):
    with pytest.raises(InputError, match=r"no colour frame.*casual"):
        guests.fit("g01", "own", colour=None)
