import shutil
import tarfile

import pytest

from tests.released.files import RELEASE
from tests.support.daemon import Daemon


@pytest.fixture(scope="session")
def unpacked(tmp_path_factory):
    """The release's files as it left them. Only read them."""
    folder = tmp_path_factory.mktemp("released")
    shutil.copytree(RELEASE, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.xz"))
    with tarfile.open(RELEASE / "files.tar.xz") as archive:
        archive.extractall(folder, filter="tar")
    return folder


@pytest.fixture
def old(unpacked, tmp_path):
    """A copy of them to change."""
    return shutil.copytree(unpacked, tmp_path / "old")


@pytest.fixture(scope="module")
def booth(unpacked, tmp_path_factory):
    """Today's daemon on the release's configuration, calibration, keys and store."""
    folder = shutil.copytree(unpacked, tmp_path_factory.mktemp("upgraded") / "booth")
    with Daemon(folder, "--config", folder / "booth.toml") as daemon:
        yield daemon
