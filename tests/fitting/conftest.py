import pytest

from fitting.vision.networks import Networks


@pytest.fixture(scope="module")
def networks():
    return Networks()
