import numpy as np
import pytest

from boothkit.errors import InputError
from boothkit.photos import encode_depth
from boothkit.snapshots import (
    find_depth_colour,
    find_snapshot_files,
    find_turnaround,
    unnamed_photos,
)

DEPTH = encode_depth(np.ones((4, 4), np.uint16))


def test_the_sensors_frames_are_not_taken_for_a_cameras(tmp_path):
    for name in ("IMG_1.JPG", "IMG_2.JPG", "Depth_Color.JPG"):
        (tmp_path / name).touch()
    (tmp_path / "Depth - Copy.png").write_bytes(DEPTH)
    assert [path.stem for path in unnamed_photos(tmp_path, ["a", "b"])] == ["IMG_1", "IMG_2"]
    assert find_depth_colour(tmp_path) == tmp_path / "Depth_Color.JPG"
    assert find_snapshot_files(tmp_path, [])[1] == tmp_path / "Depth - Copy.png"


def test_of_several_depth_maps_only_the_usual_name_decides(tmp_path):
    for name in ("depth (1).png", "kinect.png"):
        (tmp_path / name).write_bytes(DEPTH)
    with pytest.raises(InputError, match=r"several depth maps: depth \(1\).png, kinect.png"):
        find_snapshot_files(tmp_path, [])
    (tmp_path / "depth.png").write_bytes(DEPTH)
    assert find_snapshot_files(tmp_path, [])[1] == tmp_path / "depth.png"


def test_a_turnaround_is_optional(tmp_path):
    assert find_turnaround(tmp_path) is find_depth_colour(tmp_path) is None
    (tmp_path / "Turnaround").mkdir()
    assert find_turnaround(tmp_path) == tmp_path / "Turnaround"
