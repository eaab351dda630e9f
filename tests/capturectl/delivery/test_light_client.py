"""The `capturectl-client` distribution, as a host's programmer gets it."""

import os
import subprocess
import sys
import tarfile
import tomllib
import zipfile
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement

from boothkit.keys import KeyFolder

CHECKOUT = Path(__file__).resolve().parents[3]
HOST = """
import sys
from capturectl.client import Booth, Subscriber

with Subscriber(Booth(*sys.argv[1:]), cursor="cursor.json") as subscriber:
    print(subscriber.receive(30).glb.decode())
"""


def build(target, source, out):
    command = [sys.executable, "-m", "hatchling", "build", "-t", target, "-d", out]
    subprocess.run(command, cwd=source, check=True, capture_output=True)
    [built] = out.iterdir()
    return built


def test_it_follows_a_booth_with_nothing_but_its_three_dependencies(station, tmp_path):
    with tarfile.open(build("sdist", CHECKOUT / "client", tmp_path / "sdist")) as sdist:
        sdist.extractall(tmp_path / "source", filter="data")
    [source], site = (tmp_path / "source").iterdir(), tmp_path / "site"
    with zipfile.ZipFile(build("wheel", source, tmp_path / "wheel")) as wheel:
        wheel.extractall(site)
    [client] = metadata.distributions(path=[str(site)])
    needs = {Requirement(line).name for line in client.requires}
    assert needs == {"msgpack", "pyzmq", "zlib-ng"}
    for need in map(metadata.distribution, needs):
        for top in {file.parts[0] for file in need.files} - {"..", "__pycache__"}:
            (site / top).symlink_to(need.locate_file(top))

    station.stop()
    KeyFolder(station.keys).issue("host", tmp_path / "host.key")
    station.start()
    station.publish(b"a whole avatar")
    host = [sys.executable, "-S", "-c", HOST, station.address, "host.key"]  # -S: no site-packages
    environment = os.environ | {"PYTHONPATH": str(site)}
    assert subprocess.check_output(host, cwd=tmp_path, env=environment) == b"a whole avatar\n"


def test_it_keeps_step_with_the_booths_own_distribution():
    booth, client = (
        tomllib.loads((folder / "pyproject.toml").read_text())["project"]
        for folder in (CHECKOUT, CHECKOUT / "client")
    )
    for key in ("version", "requires-python"):
        assert client[key] == booth[key]
    assert set(client["dependencies"]) <= set(booth["dependencies"])
