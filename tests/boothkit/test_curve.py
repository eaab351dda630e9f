import json
import shutil
import time
from contextlib import closing, suppress

import pytest
import zmq

from boothkit.curve import Credentials, Gate, KeyFolder, is_loopback
from boothkit.errors import InputError
from tests.support.delivery import eventually


@pytest.fixture
def keys(tmp_path):
    return KeyFolder(tmp_path / "keys")


class Server:
    def __init__(self, keys):
        self.gate = Gate("127.0.0.1", keys.path)
        self.socket = self.gate.socket(zmq.PULL)
        self.port = self.gate.bind(self.socket, 0)
        self.context = zmq.Context()
        self.clients = {}

    def connect(self, name, credentials=None):
        client = self.clients[name] = self.context.socket(zmq.PUSH)
        if credentials:
            credentials.apply(client)
        client.connect(f"tcp://127.0.0.1:{self.port}")

    def heard(self, rounds=30):
        """Who gets through, while everyone speaks and someone is heard that many times."""
        while self.socket.poll(0):
            self.socket.recv()
        names = []
        while len(names) < rounds:
            for name, client in self.clients.items():
                with suppress(zmq.Again):  # it has been turned away
                    client.send_string(name, zmq.NOBLOCK)
            time.sleep(0.01)
            while self.socket.poll(0):
                names.append(self.socket.recv_string())
        return set(names)

    def close(self):
        self.context.destroy(linger=0)
        self.gate.close()


def test_only_allowed_keys_get_in_and_revocation_cuts_off_a_connected_peer(keys):
    staying, leaving = keys.issue("staying"), keys.issue("leaving")
    stranger = Credentials(*(key.decode() for key in zmq.curve_keypair()), staying.server_key)
    with closing(Server(keys)) as server:
        server.connect("keyless")
        server.connect("stranger", stranger)
        server.connect("staying", staying)
        server.connect("leaving", leaving)
        eventually(lambda: server.heard() >= {"staying", "leaving"})
        assert server.heard() == {"staying", "leaving"}
        keys.revoke("leaving")
        eventually(server.gate.enforce)
        server.heard()  # what was already on its way
        assert server.heard() == {"staying"}


def test_the_first_key_secures_a_running_server_and_losing_the_folder_does_not_open_it(keys):
    with closing(Server(keys)) as server:
        server.connect("keyless")
        assert (server.heard(1), server.gate.secured) == ({"keyless"}, False)
        credentials = keys.issue("host")
        eventually(server.gate.enforce)
        server.connect("host", credentials)
        server.heard()
        assert server.heard() == {"host"}
        shutil.rmtree(keys.path)
        eventually(server.gate.enforce)
        assert server.gate.secured


@pytest.mark.parametrize("host", ["0.0.0.0", "*", "::"])
def test_beyond_loopback_needs_keys_or_consent(keys, host):
    with pytest.raises(InputError, match="allow_insecure"):
        Gate(host, keys.path)
    Gate(host, insecure=True).close()
    keys.issue("host")
    keys.revoke("host")
    with closing(Gate(host, keys.path)) as gate:
        assert gate.secured


def test_loopback_is_known_by_any_name():
    assert all(map(is_loopback, ["127.0.0.1", "127.8.8.8", "localhost", "::1", "[::1]"]))


def test_a_damaged_key_locks_out_only_its_owner(keys):
    keys.issue("damaged")
    whole = keys.issue("whole")
    (keys.path / "allowed/damaged.key").write_text("{")
    assert keys.allowed() == {"whole": whole.public_key}


def test_a_damaged_server_key_is_never_taken_for_no_keys(keys):
    keys.issue("host")
    (keys.path / "server.key").write_text("")
    with pytest.raises(InputError, match="not a key file"):
        Gate("127.0.0.1", keys.path)


def test_bad_names_and_keys_are_refused_before_anything_changes(keys, tmp_path):
    for name in ("../host", "", ".hidden", "a/b"):
        with pytest.raises(InputError, match="cannot name"):
            keys.issue(name)
    for key in ("short", "#" * 40, "é" * 40):
        with pytest.raises(InputError, match="not a CURVE"):
            keys.allow("host", key)
    with pytest.raises(FileNotFoundError):
        keys.issue("host", tmp_path / "absent/host.key")
    assert not keys.path.exists()
    host = keys.issue("host")
    with pytest.raises(InputError, match="already allowed"):
        keys.allow("alias", host.public_key)
    with pytest.raises(InputError, match="Its keys are: host"):
        keys.revoke("hots")


def test_a_key_file_survives_a_windows_editor_and_is_checked(keys, tmp_path):
    file = tmp_path / "host.key"
    credentials = keys.issue("host", file)
    text = file.read_text()
    file.write_text(text, encoding="utf-16", newline="\r\n")
    assert Credentials.read(file) == credentials
    assert credentials.secret_key not in repr(credentials)
    for change, complaint in [
        ({"version": 2}, "newer"),
        ({"server_key": None}, "no valid server_key"),
        ({"public_key": credentials.server_key}, "not a pair"),
    ]:
        file.write_text(json.dumps(json.loads(text) | change))
        with pytest.raises(InputError, match=complaint):
            Credentials.read(file)
