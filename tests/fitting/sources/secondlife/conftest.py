import pytest

from fitting.sources.secondlife.character import read_character
from tests.support.viewer import write_viewer


@pytest.fixture(scope="session")
def viewer(tmp_path_factory):
    return write_viewer(tmp_path_factory.mktemp("viewer"))


@pytest.fixture(scope="session")
def character(viewer):
    return read_character(viewer)
