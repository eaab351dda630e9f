import threading

import numpy as np
import pytest

from boothkit.errors import InputError
from boothkit.photos import Photo
from drivers import DeviceSpec, PermanentFault, Shot, TemporaryFault
from drivers.simulated.darkroom import developed
from drivers.simulated.scene import CALIBRATION_SCENES, EMPTY_BOOTH, Scene
from drivers.simulated.stage import Stage


@pytest.fixture
def stage(tmp_path):
    stage = Stage(tmp_path / "stage")
    stage.show(EMPTY_BOOTH)
    return stage


def device(stage, name, **settings):
    kind = {"depth": "depth", "pedal": "trigger"}.get(name, "camera")
    settings |= {"reduction": 4} if kind == "camera" else {}
    return DeviceSpec(kind, name, "simulated", settings, stage.folder.parent).build()


def test_photographs_are_stored_on_their_side_as_a_portrait_camera_stores_them(stage):
    with device(stage, "top") as top, device(stage, "low", view="bottom") as bottom:
        photos = [Photo.parse(each.capture(Shot.soon(0)).data, "") for each in (top, bottom)]
    assert [photo.orientation for photo in photos] == [6, 8]
    assert {(photo.stored_size, photo.size) for photo in photos} == {((1296, 864), (864, 1296))}


def test_a_turnaround_shows_the_guests_back(stage):
    stage.show(Scene())
    shot = Shot(0, 0, turnaround=True)
    with device(stage, "depth") as sensor:
        front, back = sensor.capture(Shot.soon(0)), sensor.capture(shot)
        assert sensor.capture_colour(shot) == developed(Scene().turned_round(), "colour", 1)
    assert np.abs(front.astype(int) - back)[60:90, 252:262].mean() > 15  # a nose, and then none


def test_a_camera_must_say_where_it_is_mounted(stage):
    with pytest.raises(PermanentFault, match="view"):
        device(stage, "left").open()


def test_a_sequence_begins_at_the_next_shot_and_survives_a_restart(stage):
    scenes = CALIBRATION_SCENES[1:3]
    stage.play(scenes)
    for number, scene in zip((7, 8, 9), (*scenes, scenes[0]), strict=True):
        for name in ("top", "bottom"):
            with device(stage, name) as camera:
                assert camera.capture(Shot.soon(number)).data == developed(scene, name, 4)


def test_the_depth_sensor_sees_the_board_that_the_cameras_see(stage):
    with device(stage, "depth") as sensor:
        empty = sensor.preview().astype(int)
        stage.show(CALIBRATION_SCENES[1])
        depth = sensor.capture(Shot.soon(0))
        focal = sensor.intrinsics.fx
    board = (empty - depth > 1000) & (depth > 0)
    assert np.median(depth[board]) == pytest.approx(1890, abs=15)
    assert board.sum() * (1.89 / focal) ** 2 == pytest.approx(0.420 * 0.297, rel=0.1)


@pytest.mark.parametrize(
    ("name", "fault"),
    [("top", "unplugged"), ("top", "busy"), ("top", "truncated"), ("depth", "frozen")],
)
def test_a_fault_lasts_until_it_is_cleared(stage, name, fault):
    stage.inject(name, fault)
    for _ in range(2):
        with pytest.raises(TemporaryFault, match=fault), device(stage, name) as broken:
            broken.capture(Shot.soon(0))
    stage.clear(name)
    with device(stage, name) as mended:
        assert mended.capture(Shot.soon(0)) is not None


def test_a_hung_camera_does_not_answer(stage):
    with device(stage, "top") as camera:
        camera.capture(Shot.soon(0))
        stage.inject("top", "hang")
        call = threading.Thread(target=camera.capture, args=(Shot.soon(1),), daemon=True)
        call.start()
        call.join(0.5)
        assert call.is_alive()
        stage.clear("top")
        call.join(30)
        assert not call.is_alive()


def test_the_pedal_hears_each_press_made_since_it_was_opened(stage):
    stage.press()
    with device(stage, "pedal") as pedal:
        assert not pedal.wait(0.05)
        stage.press()
        assert pedal.wait(5)
        assert not pedal.wait(0.05)
        stage.inject("pedal", "unplugged")
        with pytest.raises(TemporaryFault):
            pedal.wait(0.05)


@pytest.mark.parametrize(("text", "words"), [("{", "not a scene"), ('{"version": 2}', "newer")])
def test_a_bad_scene_file_is_named(stage, text, words):
    (stage.folder / "scene.json").write_text(text)
    with pytest.raises(InputError, match=words):
        stage.scene()


def test_an_unwritable_cache_only_costs_time(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    assert developed.__wrapped__(EMPTY_BOOTH, "top", 4) == developed(EMPTY_BOOTH, "top", 4)
