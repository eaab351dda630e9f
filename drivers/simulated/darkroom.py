"""Rendered files, kept in the user's cache so that each scene is rendered only once."""

import hashlib
import os
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path

from boothkit.files import write_atomically
from drivers.cache import cache_folder
from drivers.simulated.scene import Scene

_MOST_FILES = 300
# A change to any of these makes earlier renders stale.
_BOARD_SOURCES = ("drivers/simulated/*.py", "calibration/camera.py", "calibration/board.py")
_GUEST_SOURCES = (
    "fitting/assets/*.npz",
    *(f"fitting/{stage}/**/*.py" for stage in ("figure", "parts", "render", "rig", "shape/body")),
)


@lru_cache(maxsize=4)
def developed(scene: Scene, view: str, reduction: int) -> bytes:
    """`studio.expose`, which is not even imported if its result is in the cache."""
    scale = 1 if view in ("depth", "colour") else reduction
    recipe = f"{_sources_stamp(bool(scene.guests))} {view} {scale} {scene.model_dump_json()}"
    path = cache_folder("renders") / hashlib.sha256(recipe.encode()).hexdigest()[:32]
    with suppress(OSError):
        os.utime(path)  # so that the least recently used go first
        return path.read_bytes()
    from drivers.simulated.studio import expose

    data = expose(scene, view, reduction)
    with suppress(OSError):  # a service may have no home to write in
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, data)
        for stale in sorted(path.parent.iterdir(), key=os.path.getmtime)[:-_MOST_FILES]:
            stale.unlink()
    return data


@cache
def _sources_stamp(with_guests: bool) -> str:
    root = Path(__file__).parents[2]
    patterns = _BOARD_SOURCES + (_GUEST_SOURCES if with_guests else ())
    files = (file for pattern in patterns for file in sorted(root.glob(pattern)))
    return str([(file.name, file.stat().st_size, file.stat().st_mtime_ns) for file in files])
