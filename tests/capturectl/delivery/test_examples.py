import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from boothkit.keys import KeyFolder
from tests.support.delivery import eventually, fit
from tests.support.node import NODE, require_packages


@contextmanager
def running(*command, **options):
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture
def node_subscriber(pytestconfig):
    folder = pytestconfig.rootpath / "examples/node-subscriber"
    require_packages(folder)
    return NODE, folder / "subscribe.js"


def test_the_node_subscriber_follows_a_booth_with_keys(station, node_subscriber, tmp_path):
    station.stop()
    KeyFolder(station.keys).issue("node", tmp_path / "node.key")
    station.start()
    out = tmp_path / "out"
    command = [*node_subscriber, station.address, out, "--key", tmp_path / "node.key"]
    command += ["--group", "red"]
    glb = os.urandom(3_000_000)
    early = station.publish(glb, name="Zoë", group="red")
    station.publish(group="blue")

    with running(*command, encoding="utf-8") as node:
        assert json.loads(node.stdout.readline()) == {
            "type": "avatar",
            "id": early.id,
            "name": "Zoë",
        }
        assert (out / f"{early.id}.glb").read_bytes() == glb
        live = station.publish(group="red")
        assert json.loads(node.stdout.readline())["id"] == live.id
        station.stop()
        station.start()
        station.store.refit(live.id)
        fit(station.store, b"refitted")
        assert json.loads(node.stdout.readline())["id"] == live.id

    station.store.forget(early.id)
    with running(*command) as node:
        assert json.loads(node.stdout.readline()) == {"type": "removal", "id": early.id}
    assert {path.stem: path.read_bytes() for path in out.glob("*.glb")} == {live.id: b"refitted"}


def test_the_bare_subscriber_receives_whole_avatars(station, pytestconfig, tmp_path):
    script = pytestconfig.rootpath / "examples/bare_subscriber.py"
    glb = os.urandom(3_000_000)
    with running(sys.executable, script, station.address, cwd=tmp_path):
        eventually(lambda: station.publisher.hosts)

        def received():
            station.publish(glb)  # again and again: it misses any before its subscription arrives
            time.sleep(0.2)
            return any(file.read_bytes() == glb for file in tmp_path.glob("*.glb"))

        eventually(received)
