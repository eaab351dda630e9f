import unicodedata

import pytest

from boothkit.errors import InputError
from boothkit.files import write_atomically
from boothkit.snapshots import find_snapshot_files


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    write_atomically(tmp_path / "a", b"old", private=True)
    with pytest.raises(TypeError):
        write_atomically(tmp_path / "a", "not bytes")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]
    assert (tmp_path / "a").stat().st_mode & 0o777 == 0o600


def folder_of(tmp_path, *names):
    for name in names:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    return tmp_path


def test_photos_are_found_among_strays_whatever_their_case(tmp_path):
    accented = unicodedata.normalize("NFD", "Côté.jpeg")
    names = ["TOP.JPG", accented, "low/IMG_0042.JPG", "Depth.PNG"]
    folder = folder_of(tmp_path, *names, "._TOP.JPG", ".DS_Store", "TOP.CR2", "low/IMG_0042.CR2")
    photos, depth = find_snapshot_files(folder, ["top", "côté", "low"])
    assert [*photos.values(), depth] == [folder / name for name in names]


def test_a_missing_or_doubled_photo_is_named(tmp_path):
    folder = folder_of(tmp_path, "top.jpg", "top.png")
    with pytest.raises(InputError, match=r"no photo for camera 'low'.*top.jpg"):
        find_snapshot_files(folder, ["low"])
    with pytest.raises(InputError, match=r"several photos for camera 'top'"):
        find_snapshot_files(folder, ["top"])
