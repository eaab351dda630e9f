"""The package as users get it: built, and away from the checkout."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tests.support.cli import capturectl

CHECKOUT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    """A wheel built from a copy of the tracked files, so that it owes nothing to stray ones."""
    folder = tmp_path_factory.mktemp("wheel")
    tracked = subprocess.check_output(["git", "ls-files", "-z"], cwd=CHECKOUT, text=True)
    for name in filter(None, tracked.split("\0")):
        (folder / "source" / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / "source" / name).write_bytes((CHECKOUT / name).read_bytes())
    build = ["pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", folder, folder / "source"]
    subprocess.run([sys.executable, "-m", *build], check=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


def test_it_holds_the_pages_and_the_credits_within_its_budget(unpacked):
    for name in ("console/index.html", "console/index.js", "room/index.html", "room/index.js"):
        assert (unpacked / "capturectl/static" / name).is_file()
    assets = list((unpacked / "fitting/assets").iterdir())
    assert {"CREDITS.md", "LICENSE-mediapipe.txt"} <= {path.name for path in assets}
    assert sum(path.stat().st_size for path in assets) <= 25e6


def test_the_demo_runs_from_it(unpacked, tmp_path):
    where = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(unpacked)}}
    script = "import capturectl, fitting; print(capturectl.__file__, fitting.__file__)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True, **where)
    assert loaded.count(str(unpacked)) == 2
    capturectl("demo", **where)
    assert (tmp_path / "capturectl-demo/avatar.glb").read_bytes().startswith(b"glTF")
