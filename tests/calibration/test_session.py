import numpy as np
import pytest

from boothkit.errors import InputError
from boothkit.photos import encode_jpeg
from capturectl.calibrating.session import Session
from drivers import ColourRegistration, Intrinsics
from drivers.simulated.darkroom import developed
from drivers.simulated.scene import CALIBRATION_SCENES, EMPTY_BOOTH, Scene
from tests.support.boards import BOARD

KINECT = Intrinsics(365.6, 365.6, 256.9, 207.3)
COLOUR = ColourRegistration(64, 48, 50, 50, 32, 24, np.eye(3).tolist(), (0.05, 0, 0))


def photos(scene):
    return {name: developed(scene, name, 4) for name in ("bottom", "top")}


def test_a_live_calibration_waits_for_an_empty_booth_and_keeps_its_colours(tmp_path):
    session, plate = Session(BOARD), encode_jpeg(np.full((48, 64, 3), 99, np.uint8))
    standing = developed(Scene(), "depth", 4)
    with pytest.raises(InputError, match="shows a person"):
        session.add(photos(EMPTY_BOOTH), standing, KINECT)
    session.add(photos(EMPTY_BOOTH), developed(EMPTY_BOOTH, "depth", 4), KINECT, plate, COLOUR)
    for scene in CALIBRATION_SCENES[1:7]:
        session.add(photos(scene), standing, KINECT)
    assert session.last_shot["top"][1].shape == (54, 2)
    session.finish(tmp_path / "booth.json")
    assert session.solution.calibration.depth.mark_m[2] == pytest.approx(-2, abs=0.1)
    colour = session.solution.calibration.depth.colour
    assert colour.camera.translation.tolist() == [0.05, 0, 0]
    assert colour.plate.decode().mean() == pytest.approx(99, abs=1)
