"""Which photograph is whose, in a calibration folder laid out as people lay them out."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from boothkit.errors import InputError
from boothkit.files import photos_in
from boothkit.photos import Photo
from calibration.album import MIN_POSES
from calibration.sensor_files import is_sensor_file

BACKDROP = "background"  # the pose in which the booth is empty
MAX_PHOTOS = 300  # of one camera

_MOST_CAMERAS = 8
_SIDES = {"l": "left", "r": "right"}
_HALVES = {1: ("left", "right"), 0: ("top", "bottom")}  # by the axis that is split
_FRAMES_TRIED = 4
_LAY_OUT = (
    "Lay it out as top/01.jpg, bottom/01.jpg and so on, or name the photos left01.jpg, right01.jpg."
)

_Comparison = Callable[[Photo, Photo], bool]


@dataclass(frozen=True)
class Shot:
    label: str  # how messages name it
    pose: str
    load: Callable[[], Photo]


@dataclass(frozen=True)
class Layout:
    cameras: Mapping[str, Sequence[Shot]]
    unused: Mapping[str, str] = field(default_factory=dict)  # photos, with the reason
    notes: Sequence[str] = ()


def find_layout(folder: Path, both_show_board: _Comparison) -> Layout:
    loose = [path for path in photos_in(folder) if not is_sensor_file(path)]
    subfolders = (
        path for path in sorted(folder.iterdir()) if path.is_dir() and path.name[0] not in ".@$"
    )
    within = {_nfc(path.name): photos for path in subfolders if (photos := photos_in(path))}
    nested = [path for photos in within.values() for path in photos]
    is_a_folder_a_pose = len(within) >= MIN_POSES > max(map(len, within.values()), default=0)
    if len(within) > 1 and not is_a_folder_a_pose and len(nested) >= len(loose):
        layout = Layout({name: _own_shots(folder, name, paths) for name, paths in within.items()})
    else:
        paths = max(loose, nested, key=len)
        found = _by_name(folder, paths) or _by_half(folder, paths, both_show_board)
        if found is None:
            has = f"only '{next(iter(within))}'" if len(within) == 1 else "none"
            raise InputError(
                f"{folder} needs a folder of photos for each camera, and has {has}. Nor do its "
                "photos' names tell two cameras apart, nor does one photo hold both views.",
                _LAY_OUT,
            )
        layout = found
    for camera, shots in layout.cameras.items():
        if len(shots) > MAX_PHOTOS:
            raise InputError(
                f"Camera '{camera}' has {len(shots)} photos, and the limit is {MAX_PHOTOS}.",
                "Keep a few dozen that differ most.",
            )
    return layout


def _own_shots(folder: Path, camera: str, paths: Sequence[Path]) -> list[Shot]:
    """In `left/left1.jpg`, the pose is `1`."""
    prefix = re.compile(rf"^{re.escape(camera)}[-_ ]*(?=\d|{BACKDROP})", re.IGNORECASE)
    return [_shot(folder, path, prefix.sub("", _nfc(path.stem))) for path in paths]


def _by_name(folder: Path, paths: Sequence[Path]) -> Layout | None:
    """One word or number in the names is the camera, and whatever else varies is the pose."""
    words = {path: _words(_label(folder, path.with_suffix(""))) for path in paths}
    posed = {path: own for path, own in words.items() if BACKDROP not in own}
    if not posed:
        return None
    [(length, _)] = Counter(map(len, posed.values())).most_common(1)
    names = [own for own in posed.values() if len(own) == length]
    splits = {at: found for at in range(length) if (found := _cameras_at(at, names))}
    # In `left_cam0_01` and `right_cam1_01`, two words say the same.
    groupings = {tuple(_grouping(name[at] for name in names)): at for at in reversed(splits)}
    if len(groupings) > 1:
        choices = " or ".join("/".join(splits[at]) for at in sorted(groupings.values()))
        raise InputError(
            f"The names in {folder} do not say which camera is which: it could be {choices}.",
            "Keep one series of photos, or put each camera's in a folder of its own.",
        )
    if not groupings:
        return None
    [at] = groupings.values()
    varying = [i for i in range(length) if i not in splits and len({n[i] for n in names}) > 1]
    cameras, unused = defaultdict(list), {}
    for path, own in words.items():
        if BACKDROP in own and (word := next((w for w in own if w in splits[at]), "")):
            pose = BACKDROP
        elif len(own) == length and (word := own[at]) in splits[at]:
            pose = "_".join(own[index] for index in varying)
        else:
            unused[_label(folder, path)] = "its name does not say which camera took it"
            continue
        name = _SIDES.get(word, word)
        cameras[f"cam{name}" if name.isdigit() else name].append(_shot(folder, path, pose))
    return Layout(cameras, unused)


def _cameras_at(at: int, names: Sequence[Sequence[str]]) -> list[str]:
    """The cameras, if this word of the names can stand for them."""
    counts = Counter(name[at] for name in names)
    cameras = sorted(word for word, count in counts.items() if count >= MIN_POSES - 2)
    if not 2 <= len(cameras) <= _MOST_CAMERAS:
        return []
    if not cameras[0].isdigit():
        return cameras
    # A number may be an hour or a pose. Cameras are few, and share the rest of their names.
    rests = {(*name[:at], *name[at + 1 :]) for name in names}
    return cameras if len(cameras) < len(rests) < 0.75 * len(names) else []


def _grouping(words: Iterable[str]) -> list[int]:
    numbers: dict[str, int] = {}
    return [numbers.setdefault(word, len(numbers)) for word in words]


def _by_half(folder: Path, paths: Sequence[Path], both_show_board: _Comparison) -> Layout | None:
    """Stereo webcams give both views in one frame."""

    def shows_two(path: Path, axis: int) -> bool:
        try:
            return both_show_board(_half(path, axis, 0), _half(path, axis, 1))
        except InputError:
            return False

    for path in paths[:: max(1, len(paths) // _FRAMES_TRIED)]:
        for axis, names in _HALVES.items():
            if shows_two(path, axis):
                cameras = {
                    name: [
                        Shot(f"{_label(folder, p)} ({name})", p.stem, partial(_half, p, axis, half))
                        for p in paths
                    ]
                    for half, name in enumerate(names)
                }
                note = (
                    f"Each frame was split into cameras '{names[0]}' and '{names[1]}'. "
                    "Split guests' frames in the same way."
                )
                return Layout(cameras, notes=[note])
    return None


def _half(path: Path, axis: int, half: int) -> Photo:
    pixels = Photo.read(path).decode()
    side = pixels.shape[axis] // 2
    return Photo.of(np.take(pixels, np.arange(side) + half * side, axis), str(path))


def _shot(folder: Path, path: Path, pose: str) -> Shot:
    return Shot(_label(folder, path), pose, partial(Photo.read, path))


def _words(name: str) -> list[str]:
    """`imageL_01` is image, l, 01."""
    return re.findall(r"\d+|[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def _label(folder: Path, path: Path) -> str:
    return _nfc(path.relative_to(folder).as_posix())


def _nfc(name: str) -> str:
    return unicodedata.normalize("NFC", name)
