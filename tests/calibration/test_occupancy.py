import json
from contextlib import suppress

import numpy as np
import pytest

from boothkit.errors import InputError
from boothkit.photos import decode_depth
from calibration.floor import with_background
from calibration.model import DepthSensor
from drivers.simulated.darkroom import developed
from drivers.simulated.scene import EMPTY_BOOTH, Scene

KINECT = DepthSensor(365.6, 365.6, 256.9, 207.3)


def simulated(scene):
    return decode_depth(developed(scene, "depth", 4), "depth")


def test_a_guest_in_the_background_is_refused():
    with pytest.raises(InputError, match=r"background.png shows a person standing 1\.9 m"):
        with_background(KINECT, simulated(Scene()), "background.png")


@pytest.mark.parametrize(
    "boxes",
    [
        [(0.6, 1.3, 1.9), (0.04, 0, 1.3)],
        [(0.12, 1.4, 1.6), (0.05, 0.5, 1.4), (0.5, 0, 0.5)],
        [(0.4, 0, 1.8)],
        [(0.3, 1.1, 1.6), (0.04, 0, 1.1)],
    ],
    ids=["softbox", "camera on a tripod", "pillar", "loudspeaker"],
)
def test_equipment_is_not_a_person(boxes):
    depth = simulated(EMPTY_BOOTH).copy()
    x, y, _ = np.moveaxis(KINECT.points(np.full_like(depth, 2000)), -1, 0)
    for width, bottom, top in boxes:
        depth[(np.abs(x) < width / 2) & (bottom < y + 1.03) & (y + 1.03 < top)] = 2000
    assert with_background(KINECT, depth, "it").floor


def test_every_person_in_the_test_data_is_noticed(shared):
    data = shared / "data"
    maps = dict.fromkeys(
        [*data.glob("booth/*/depth.png"), *data.glob("guests/*/depth.png")], KINECT
    )
    maps[data / "real/depth/furniture.png"] = DepthSensor(285.71, 285.71, 160, 120)
    maps[data / "real/kinect/depth.png"] = DepthSensor(
        **json.loads((data / "real/kinect/depth.json").read_text())
    )
    accepted = []
    for path, sensor in maps.items():
        with suppress(InputError):
            with_background(sensor, decode_depth(path.read_bytes(), "it"), "it")
            accepted.append(path.parent.name)
    assert accepted == ["empty"]
