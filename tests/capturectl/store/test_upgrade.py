"""The released store, in the states that an upgrade can find it in."""

import json
import socket
import tarfile

import pytest

from capturectl import control
from capturectl.store import Store
from capturectl.store.vrm_name import name_in
from tests.released.files import FORGOTTEN_ID, HELD, PUBLISHED, RELEASE, TAKES
from tests.support.stores import flip_a_byte, traces


@pytest.fixture
def home(tmp_path):
    with tarfile.open(RELEASE / "files.tar.xz") as archive:
        stored = [member for member in archive if "data" in member.name.split("/")[:2]]
        archive.extractall(tmp_path, stored, filter="tar")
    return tmp_path / "data"


def test_it_can_be_rebuilt_and_renamed_once_upgraded(home, run):
    listed = run("list", "--json")
    assert "whole" in run("check")
    (home / "store.sqlite3").unlink()
    run("check", "--repair")
    assert run("list", "--json") == listed

    run("rename", PUBLISHED["id"], "--name", "Ann")
    assert not traces(home, PUBLISHED["name"])
    with Store(home) as store:
        assert name_in(store.log.read(store.log.live(PUBLISHED["id"])).glb) == "Ann"
        assert store.guest(HELD["id"]).face_hidden and FORGOTTEN_ID in store.ledger.forgotten()


def test_if_its_database_was_lost_the_avatars_give_their_names(home, run):
    for path in home.glob("store.sqlite3*"):
        path.unlink()
    run("check", "--repair")
    takes = {take["id"]: take for take in json.loads(run("list", "--json"))["takes"]}
    assert takes.keys() == {take["id"] for take in TAKES}
    assert takes[PUBLISHED["id"]]["name"] == PUBLISHED["name"] and takes[HELD["id"]]["face_hidden"]


def test_it_is_read_where_it_cannot_be_upgraded(home, run, tmp_path):
    before = (home / "store.sqlite3").read_bytes()
    flip_a_byte(next(home.glob(f"takes/{HELD['id']}/*/avatar.glb")))
    home.chmod(0o500)
    try:
        states = [take["state"] for take in json.loads(run("list", "--json"))["takes"]]
        run("export", PUBLISHED["id"], "--photos", "--out", tmp_path / "out")
    finally:
        home.chmod(0o700)
    assert states == ["retake", "damaged", "published"]
    assert (home / "store.sqlite3").read_bytes() == before


def test_it_is_not_upgraded_under_the_daemon_that_uses_it(home, run):
    with socket.socket(socket.AF_UNIX) as daemon, control.socket_address(home) as address:
        daemon.bind(address)
        daemon.listen()
        assert "Restart the daemon" in run("list", expect=1)
