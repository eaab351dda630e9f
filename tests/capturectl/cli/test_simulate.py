import pytest

from drivers.simulated.scene import Guest, Scene
from drivers.simulated.stage import Stage
from tests.support.cli import capturectl


def test_it_sets_the_scene_and_faults_and_presses(tmp_path):
    stage = Stage(tmp_path)
    stage.inject("depth", "frozen")
    faults = ("--fault", "top=hang", "--mend", "depth")
    capturectl("simulate", tmp_path, "blink=1", "sway_mm=2", *faults, "--press")
    assert stage.scene() == Scene(guests=(Guest(blink=1),), sway_mm=2)
    assert (stage.fault("top"), stage.fault("depth"), stage.presses) == ("hang", None, 1)


@pytest.mark.parametrize(
    ("argument", "words"),
    [("blnk=1", "blink"), ("height_m=tall", "height_m cannot be"), ("--fault=top=wet", "busy")],
)
def test_mistakes_are_named(tmp_path, argument, words):
    assert words in capturectl("simulate", tmp_path, argument, expect=2).stderr
