import os
import socket
import threading
from contextlib import suppress

import msgpack
import pytest
import zmq

from boothkit.errors import BoothError, InputError
from boothkit.keys import KeyFolder
from capturectl.client import Booth, Subscriber, fetch_avatar
from capturectl.publisher import Publisher, frames, turns
from capturectl.store import Store
from tests.support.delivery import add_take, eventually, fit, ids, receive


def request(kind, **fields):
    return msgpack.packb({"version": 1, "type": kind, **fields})


def ask(socket, data):
    socket.send(data)
    return msgpack.unpackb(socket.recv())


def listen(connect, *topics, **options):
    """A bare SUB socket whose subscriptions have reached the booth."""
    listener = connect(zmq.SUB, **options)
    for topic in (*topics, "heartbeat"):
        listener.subscribe(topic)
    listener.recv_multipart()
    listener.unsubscribe("heartbeat")
    return listener


def test_a_bare_sub_socket_gets_its_groups_avatars_whole_and_removals(station, connect):
    listener = listen(connect, "avatar:red\n", "removal")
    glb = os.urandom(3_000_000)
    station.publish(group="reds")
    take = station.publish(glb, group="red")
    avatar = msgpack.unpackb(listener.recv_multipart()[1])
    assert (avatar["version"], avatar["id"], avatar["glb"]) == (1, take.id, glb)
    with Store(station.folder) as another_process:
        another_process.forget(take.id)
    topic, body = listener.recv_multipart()
    assert (topic, msgpack.unpackb(body)["id"]) == (b"removal", take.id)


def test_a_held_avatar_is_out_of_hosts_reach(station, connect):
    take = add_take(station.store)
    fit(station.store, hold=True)
    station.store.attach(station.store.unfinished()[0], "preview.png", b"png")
    host = connect(zmq.REQ)
    assert ask(host, request("next", after=0))["type"] == "heartbeat"
    for kind in ("get", "get_preview"):
        assert ask(host, request(kind, id=take.id))["code"] == "not_found"


def test_bad_requests_are_refused_and_change_nothing(station, connect):
    take = station.publish()
    host = connect(zmq.REQ, req_correlate=1)
    for data, code in [
        (b"", "malformed"),
        (b"GET / HTTP/1.1", "malformed"),
        (request("next"), "malformed"),
        (request("next", after=-1), "malformed"),
        (request("next", after=2**63), "malformed"),
        (request("next", after=0, groups="red"), "malformed"),
        (request("get", id="../store.sqlite3"), "malformed"),
        (request("next", after=0, variant={"rig": "other"}), "malformed"),
        (request("get", id="absent"), "not_found"),
        (request("forget", id=take.id), "unknown_type"),
        (request("removal", booth="b", seq=1, id=take.id), "unknown_type"),
        (request("hello", version=2), "version"),
    ]:
        assert ask(host, data)["code"] == code, data
    assert ask(host, request("get", id=take.id))["type"] == "avatar"
    dealer = connect(zmq.DEALER)
    dealer.send_multipart([b""] * 50 + [request("hello")])
    assert msgpack.unpackb(dealer.recv())["code"] == "malformed"


def test_a_quick_host_gets_every_reply(connect):
    host = connect(zmq.REQ)
    assert {ask(host, request("hello"))["type"] for _ in range(300)} == {"welcome"}


def test_an_oversized_request_loses_its_connection(station, connect):
    host = connect(zmq.DEALER)
    ask(host, request("hello"))
    disconnections = host.get_monitor_socket(zmq.EVENT_DISCONNECTED)
    host.send(request("hello", padding=bytes(1_000_000)))
    assert disconnections.poll(30000)
    host.disable_monitor()
    assert ask(connect(zmq.REQ), request("hello"))["type"] == "welcome"


def test_a_flood_is_refused_while_others_are_served(station, connect):
    flooder, refused, done = connect(zmq.DEALER), threading.Event(), threading.Event()

    def flood():
        while not done.is_set():
            if flooder.poll(10, zmq.POLLOUT):
                flooder.send(request("next", after=0))
            while flooder.poll(0):
                if msgpack.unpackb(flooder.recv()).get("code") == "busy":
                    refused.set()

    thread = threading.Thread(target=flood)
    thread.start()
    try:
        assert refused.wait(30)
        takes = [station.publish() for _ in range(3)]
        with Subscriber(station.address) as subscriber:
            assert ids(receive(subscriber, 3)) == ids(takes)
    finally:
        done.set()
        thread.join()


def test_stalled_hosts_cannot_hold_memory_or_keep_others_waiting(
    station, connect, monkeypatch, caplog
):
    monkeypatch.setattr(frames, "BUDGET_BYTES", 20_000_000)
    monkeypatch.setattr(frames, "_RECENT_BYTES", 0)
    listen(connect, "avatar:", rcvhwm=1, rcvbuf=4096)
    with Subscriber(station.address) as subscriber:
        for _ in range(9):
            take = station.publish(bytes(5_000_000))
            assert ids(receive(subscriber, 1)) == [take.id]
    eventually(lambda: "Stalled hosts" in caplog.text)
    eventually(lambda: not station.publisher._frames.full)


def test_the_cache_gives_way_before_any_host_is_dropped(station, monkeypatch, caplog):
    monkeypatch.setattr(frames, "BUDGET_BYTES", 12_000_000)
    takes = [station.publish(bytes(5_000_000)) for _ in range(5)]
    with Subscriber(station.address) as subscriber:
        assert ids(receive(subscriber, 5)) == [take.id for take in takes]
    assert "Stalled hosts" not in caplog.text


def test_a_damaged_file_is_reported_and_holds_up_nobody(station, caplog):
    station.stop()
    takes = [station.publish() for _ in range(4)]
    station.store.file(takes[0].id, "avatar.glb").write_bytes(b"rotten")
    station.store.file(takes[1].id, "avatar.json").unlink()
    unreadable = station.store.file(takes[2].id, "avatar.glb")
    unreadable.unlink()
    unreadable.mkdir()
    station.start()
    with Subscriber(station.address) as subscriber:
        assert ids(receive(subscriber, 1)) == [takes[3].id]
    assert all(take.id in caplog.text for take in takes[:3])


def test_connected_hosts_are_counted(station):
    with Subscriber(station.address) as first, Subscriber(station.address) as second:
        first.receive(0)
        second.receive(0)
        eventually(lambda: station.publisher.hosts == 2)
    eventually(lambda: station.publisher.hosts == 0)


def test_keys_guard_both_ports_and_a_revoked_host_hears_no_more(station, connect, tmp_path):
    keys, keyless = KeyFolder(station.keys), listen(connect, "avatar:")
    eventually(lambda: station.publisher.hosts)
    revoked = keys.issue("revoked", tmp_path / "revoked.key")
    keys.issue("trusted", tmp_path / "trusted.key")
    KeyFolder(tmp_path / "another booth").issue("lost", tmp_path / "lost.key")
    eventually(lambda: not station.publisher.hosts)
    with (
        Subscriber(station.address) as stranger,
        Subscriber(Booth(station.address, tmp_path / "lost.key")) as lost,
        Subscriber(Booth(station.address, tmp_path / "revoked.key")) as outcast,
        Subscriber(Booth(station.address, tmp_path / "trusted.key")) as trusted,
    ):

        def refused(host):
            assert host.receive(0) is None
            return any(problem.refused for problem in host.problems.values())

        def admitted():
            with suppress(BoothError):
                booth = Booth(station.address, tmp_path / "revoked.key")
                return fetch_avatar(booth, "absent", timeout=1) is None

        eventually(lambda: refused(stranger) and refused(lost))
        eventually(admitted)  # a bare socket that comes too early never tries again
        listener = listen(connect, "avatar:", key=revoked)
        first = station.publish()
        assert ids(receive(outcast, 1) + receive(trusted, 1)) == [first.id] * 2
        assert listener.recv_multipart()
        keys.revoke("revoked")
        eventually(lambda: refused(outcast))
        second = station.publish()
        assert ids(receive(trusted, 1)) == [second.id]
        assert not listener.poll(800) and not keyless.poll(0)
        eventually(lambda: refused(outcast) and refused(stranger))


def test_binding_beyond_loopback_needs_keys(store, tmp_path):
    with pytest.raises(InputError, match="capturectl keys new"):
        Publisher(store, "0.0.0.0", keys=tmp_path / "keys")


def test_a_taken_port_is_named_and_nothing_is_left_open(station):
    station.stop()
    taken = socket.create_server(("127.0.0.1", station.port + 1))
    with taken, pytest.raises(BoothError, match=f":{station.port + 1}: Address already in use"):
        station.start()
    station.start()


def test_with_keys_hosts_take_turns_and_a_stalled_one_loses_its_turn(
    station, connect, tmp_path, monkeypatch
):
    monkeypatch.setattr(turns, "_BUDGET_BYTES", 1)
    monkeypatch.setattr(turns, "_TRANSFER_S", 1000)
    key = KeyFolder(station.keys).issue("host", tmp_path / "host.key")
    take = station.publish(os.urandom(100_000))
    with Subscriber(Booth(station.address, tmp_path / "host.key")) as library_host:
        receive(library_host, 1)
        assert library_host.receive(timeout=0.5) is None  # by asking again it ends its turn
    first, second, third = (connect(zmq.DEALER, key=key) for _ in range(3))
    get = request("get", id=take.id)
    assert ask(first, get)["id"] == take.id
    second.send(get)
    assert ask(second, get)["code"] == "busy"  # its first request is still waiting
    ask(first, request("hello"))
    assert msgpack.unpackb(second.recv())["id"] == take.id
    monkeypatch.setattr(turns, "_TRANSFER_S", 0.1)
    assert ask(third, get)["id"] == take.id
