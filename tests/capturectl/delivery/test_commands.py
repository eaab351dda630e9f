import json
import subprocess
import sys

import pytest
import zmq

from boothkit.keys import Credentials
from capturectl.client import Booth, Subscriber
from tests.support.cli import COMMAND, capturectl
from tests.support.delivery import add_take, fit, ids, publish, receive

NAME = "Zoë [b]$(id) ../x"


@pytest.fixture
def booth(tmp_path):
    return "--data-dir", tmp_path / "booth"


def events_in(result):
    return [(line["type"], line["id"]) for line in map(json.loads, result.stdout.splitlines())]


def test_subscribe_catches_up_follows_and_mirrors_changes(station, tmp_path):
    out = tmp_path / "hôte un"
    early = station.publish(b"early", name=NAME)
    arguments = ["subscribe", station.address, "--out", str(out), "--json"]
    with subprocess.Popen([*COMMAND, *arguments, "--count", "2"], stdout=subprocess.PIPE) as host:
        assert json.loads(host.stdout.readline())["name"] == NAME
        late = station.publish(b"late")
        assert host.wait(30) == 0
    assert (out / late.id / "avatar.glb").read_bytes() == b"late"
    record = json.loads((out / early.id / "avatar.json").read_text())
    assert (record["name"], record["height_m"], record["revision"]) == (NAME, 1.7, 1)

    (out / early.id / "engine.cache").touch()
    station.store.forget(early.id)
    station.store.refit(late.id)
    fit(station.store, b"refitted")
    result = capturectl(*arguments, "--count", 1)
    assert events_in(result) == [("removal", early.id), ("avatar", late.id)]
    assert {path.name for path in out.iterdir()} == {late.id, ".cursor.json"}
    assert (out / late.id / "avatar.glb").read_bytes() == b"refitted"


def test_subscribe_killed_before_saving_its_cursor_repeats_nothing(station, tmp_path):
    arguments = ["subscribe", station.address, "--out", tmp_path / "out", "--json", "--count", 1]
    _, second = station.publish(), station.publish()
    capturectl(*arguments)
    (tmp_path / "out/.cursor.json").unlink()
    assert events_in(capturectl(*arguments)) == [("avatar", second.id)]
    assert "Only 0 of 1" in capturectl(*arguments, "--timeout", 0.2, expect=1).stderr


def test_keys_are_made_added_listed_and_revoked(station, booth, tmp_path):
    take = station.publish()
    key_file = tmp_path / "stage left.key"
    subscribe = ["subscribe", station.address, "--out", tmp_path / "out", "--count", 1]
    capturectl("keys", "new", "stage left", *booth, cwd=tmp_path)
    assert key_file.stat().st_mode & 0o777 == 0o600
    capturectl("keys", "new", "other", "--out", key_file, *booth, expect=2)

    public_key = "-h" + "0" * 38  # which must not be taken for options
    capturectl("keys", "add", "dashed", public_key, *booth)
    public_key, secret_key = (key.decode() for key in zmq.curve_keypair())
    server_key = capturectl("keys", "add", "own", public_key, *booth).stdout.strip()
    Credentials(public_key, secret_key, server_key).write(tmp_path / "own.key")
    with Subscriber(Booth(station.address, tmp_path / "own.key")) as subscriber:
        assert ids(receive(subscriber, 1)) == [take.id]
    assert take.id in capturectl(*subscribe, "--key", key_file).stdout
    assert "Give this booth's key file" in capturectl(*subscribe, expect=1).stderr

    capturectl("keys", "revoke", "stage left", *booth)
    assert "does not allow this key" in capturectl(*subscribe, "--key", key_file, expect=1).stderr
    listed = json.loads(capturectl("keys", "list", "--json", *booth).stdout)
    assert (listed["server_key"], list(listed["allowed"])) == (server_key, ["dashed", "own"])


def test_list_shows_names_as_text_and_finds_a_guest(store, booth):
    guest = publish(store, name=NAME, group="red")
    add_take(store)
    rejected = store.reject(store.claim(), [{"code": "blurred", "advice": "Hold still."}])
    _, newest, oldest = capturectl("list", *booth).stdout.splitlines()
    assert newest.startswith(rejected.id) and "retake blurred" in newest
    assert oldest.startswith(guest.id) and oldest.endswith(NAME)
    found = capturectl("list", "--name", "ZOË", "--limit", 1, "--json", *booth)
    assert [take["id"] for take in json.loads(found.stdout)["takes"]] == [guest.id]


def test_export_copies_avatars_and_on_request_photographs(store, booth, tmp_path):
    red, blue = publish(store, b"red", group="red"), publish(store, group="blue")
    capturectl("export", "--group", "red", "--out", tmp_path / "team", *booth)
    exported = {str(path.relative_to(tmp_path)) for path in tmp_path.glob("team/*/*")}
    assert exported == {
        f"team/{red.id}/{name}" for name in ("avatar.glb", "avatar.vrm", "avatar.json", "take.json")
    }
    assert (tmp_path / "team" / red.id / "avatar.glb").read_bytes() == b"red"
    capturectl("export", blue.id, "--photos", "--out", tmp_path, *booth)
    assert (tmp_path / blue.id / "snapshot/top.jpg").read_bytes() == b"top"
    assert (tmp_path / blue.id / "calibration.json").read_bytes() == b"calibration"
    waiting = add_take(store)
    assert (
        "no avatar" in capturectl("export", waiting.id, "--out", tmp_path, *booth, expect=2).stderr
    )


def test_forget_reaches_a_connected_host_and_a_typo_erases_nothing(station, booth):
    take = station.publish()
    with Subscriber(station.address) as subscriber:
        receive(subscriber, 1)
        assert "no take 'typo'" in capturectl("forget", take.id, "typo", *booth, expect=2).stderr
        assert station.store.take(take.id)
        capturectl("forget", take.id, *booth)
        [removal] = receive(subscriber, 1)
    assert (removal.TYPE, removal.id) == ("removal", take.id)
    assert not list((station.folder / "takes").iterdir())


def test_a_mistyped_data_directory_is_not_created(tmp_path):
    assert "No booth" in capturectl("list", "--data-dir", tmp_path / "typo", expect=2).stderr
    assert not (tmp_path / "typo").exists()


def test_the_commands_load_without_posix_modules():
    modules = ", ".join(f"capturectl.cli.{name}" for name in ("export", "forget", "keys", "list"))
    script = f"import sys; sys.modules.update(fcntl=None, pwd=None); import {modules}"
    subprocess.run([sys.executable, "-c", script], check=True)
