import json
import re
import subprocess
import urllib.request

import psutil
import pytest

from boothkit.photos import Photo
from drivers.simulated.scene import Guest
from tests.support.cli import COMMAND
from tests.support.ports import free_ports
from tests.support.processes import is_gone
from tests.support.waiting import wait_until


def test_the_demo_makes_an_avatar_serves_the_console_and_leaves_nothing_running(tmp_path):
    command = [*COMMAND, "demo", "--serve", "--port", str(free_ports())]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as demo:
        try:
            said = ""
            while "simulate" not in said and (line := demo.stdout.readline()):
                said += line
            with urllib.request.urlopen(re.search(r"http://\S+", said)[0], timeout=60) as page:
                assert b"<html" in page.read()
            children = psutil.Process(demo.pid).children(recursive=True)
        finally:
            demo.terminate()
        assert demo.wait(60) == 0
    wait_until(lambda: all(map(is_gone, children)), 20)

    out = tmp_path / "capturectl-demo"
    assert str(out / "avatar.glb") in said
    assert (out / "avatar.glb").read_bytes().startswith(b"glTF")
    assert Photo.read(out / "preview.png").decode().std() > 10
    height_m = json.loads((out / "avatar.json").read_text())["height_m"]
    assert height_m == pytest.approx(Guest().height_m, abs=0.02)
