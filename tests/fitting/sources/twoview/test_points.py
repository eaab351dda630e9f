import numpy as np
import pytest

from boothkit.errors import InputError
from fitting.sources.twoview.points import Points, read_points


def read(tmp_path, data):
    (tmp_path / "points.json").write_bytes(data)
    return read_points(tmp_path / "points.json", (100, 200), (300, 400))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_points_read_back(tmp_path, encoding):
    written = Points({"left_pupil": np.array([10.26, 20])}, {"chin": np.array([250.0, 399])})
    points = read(tmp_path, written.encode().decode().encode(encoding))
    assert points.front["left_pupil"].tolist() == [10.3, 20]
    assert points.profile["chin"].tolist() == [250, 399]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"front": {"chin": [1, 2],}}', "not valid JSON.*line 1"),
        ("[]", "not an object"),
        ('{"version": 2, "top": {}}', "version 2"),
        ('{"side": {}}', "no 'side'"),
        ('{"front": {"Nose tip": [1, 2]}}', "Did you mean 'nose_tip'"),
        ('{"front": {"chin": [1, 2], "chin": [3, 4]}}', "twice"),
        ('{"front": {"chin": ["1", 2]}}', "not two numbers"),
        ('{"front": {"chin": [NaN, 2]}}', "outside"),
        ('{"front": {"chin": [250, 2]}}', "outside the 100x200"),
    ],
)
def test_mistakes_are_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text.encode())
