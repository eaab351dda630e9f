import json
import os
import shutil
import subprocess
import sys
import time

import pytest

from boothkit.errors import BoothError, InputError
from boothkit.keys import KeyFolder
from capturectl import wire
from capturectl.client import Avatar, Booth, Removal, Subscriber, fetch_avatar, fetch_preview
from tests.support.delivery import Station, eventually, fit, ids, publish, receive

QUIET_S = 0.15


def test_a_late_host_catches_up_in_order_and_then_follows(station):
    glbs = [os.urandom(size) for size in (3_000_000, 10, 70_000)]
    takes = [station.publish(glb, name="Zoë", group="red") for glb in glbs]
    with Subscriber(station.address) as subscriber:
        avatars = receive(subscriber, 3)
        assert subscriber.receive(QUIET_S) is None
        later = station.publish()
        assert ids(receive(subscriber, 1)) == [later.id]
        assert subscriber.receive(QUIET_S) is None
    assert (ids(avatars), [avatar.glb for avatar in avatars]) == (ids(takes), glbs)
    first = avatars[0]
    assert (first.name, first.group, first.revision) == ("Zoë", "red", 1)
    assert first.metadata == {"id": first.id, "height_m": 1.7}


def test_a_game_loop_can_poll_without_waiting(station):
    take = station.publish()
    with Subscriber(station.address) as subscriber:
        assert eventually(lambda: subscriber.receive(0)).id == take.id


def test_a_restarted_host_resumes_and_learns_what_changed_meanwhile(station, tmp_path):
    cursor = tmp_path / "état du hôte" / "cursor.json"
    _, refitted, forgotten = (station.publish() for _ in range(3))
    with Subscriber(station.address, cursor=cursor) as subscriber:
        receive(subscriber, 3)
    station.store.forget(forgotten.id)
    station.store.refit(refitted.id)
    fit(station.store, b"taller")
    with Subscriber(f"localhost:{station.port}", cursor=cursor) as subscriber:
        removal, avatar = receive(subscriber, 2)
        assert subscriber.receive(QUIET_S) is None
    assert (type(removal), removal.id) == (Removal, forgotten.id)
    assert (avatar.id, avatar.revision, avatar.glb) == (refitted.id, 2, b"taller")


def test_an_event_that_the_host_choked_on_comes_again(station, tmp_path):
    takes = [station.publish(), station.publish()]
    cursor = tmp_path / "cursor.json"
    with pytest.raises(MemoryError), Subscriber(station.address, cursor=cursor) as subscriber:
        receive(subscriber, 2)
        raise MemoryError
    with Subscriber(station.address, cursor=cursor) as subscriber:
        assert ids(receive(subscriber, 1)) == [takes[1].id]


def test_a_host_rides_out_a_restart_of_the_booth(station):
    with Subscriber(station.address) as subscriber:
        first = station.publish()
        assert ids(receive(subscriber, 1)) == [first.id]
        station.stop()
        eventually(lambda: subscriber.receive(0) or subscriber.problems)
        unannounced = publish(station.store)
        station.start()
        assert ids(receive(subscriber, 1)) == [unannounced.id]
        assert subscriber.problems == {}


@pytest.mark.parametrize("restored", [False, True], ids=["wiped", "restored from a backup"])
def test_a_booth_that_lost_its_data_is_still_followed(station, tmp_path, restored):
    station.stop()
    shutil.copytree(station.folder, tmp_path / "backup")
    station.start()
    with Subscriber(station.address) as subscriber:
        for _ in range(3):
            station.publish()
        receive(subscriber, 3)
        station.stop()
        shutil.rmtree(station.folder)
        if restored:
            (tmp_path / "backup").rename(station.folder)
        station.start()
        takes = [station.publish() for _ in range(4)]
        assert ids(receive(subscriber, 4)) == ids(takes)


def test_links_cut_in_mid_avatar_lose_and_repeat_nothing(station, network):
    takes = [station.publish(os.urandom(200_000)) for _ in range(6)]
    network.bytes_per_second = 4_000_000
    received = []
    with Subscriber(network.address) as subscriber:
        for _ in takes:
            received += filter(None, [subscriber.receive(0.02)])
            network.cut()
            received += receive(subscriber, min(1, len(takes) - len(received)))
        assert subscriber.receive(QUIET_S) is None
    assert ids(received) == ids(takes)


@pytest.mark.parametrize("ports", [(0,), (1,), (0, 1)], ids=["SUB", "DEALER", "both"])
def test_a_subscriber_left_deaf_by_packet_loss_resynchronises(station, network, ports):
    """zeromq/netmq#845: the connection looks open, and nothing ever arrives on it again.

    The avatar that is missed is the last, so no later one can reveal the gap.
    """
    with Subscriber(network.address, silence=1.2) as subscriber:
        station.publish()
        receive(subscriber, 1)
        assert subscriber.receive(QUIET_S) is None
        network.go_deaf(ports)
        missed = station.publish()
        assert ids(receive(subscriber, 1)) == [missed.id]


def test_a_link_too_slow_for_the_deadline_still_delivers(station, network):
    take = station.publish(os.urandom(300_000))
    network.bytes_per_second = 500_000
    with Subscriber(network.address, silence=0.25) as subscriber:
        assert ids(receive(subscriber, 1)) == [take.id]


def test_an_avatar_damaged_on_the_way_is_fetched_again(station, network, caplog):
    glb = os.urandom(1_000_000)
    station.publish(glb)
    network.corrupt_next = True
    with Subscriber(network.address) as subscriber:
        assert receive(subscriber, 1)[0].glb == glb
    assert "checksum" in caplog.text


def test_one_host_follows_many_booths_whichever_are_down(station, tmp_path):
    other, down = Station(tmp_path / "other"), Station(tmp_path / "down")
    down.stop()
    here, there = ([booth.publish() for _ in range(3)] for booth in (station, other))
    addresses = [down.address, station.address, other.address, f"localhost:{other.port}"]
    with Subscriber(addresses) as subscriber:
        events = receive(subscriber, 6)
        assert subscriber.receive(QUIET_S) is None
        assert list(subscriber.problems) == [down.address]
    for booth, takes in ((station, here), (other, there)):
        assert [event.id for event in events if event.booth == booth.store.log.booth] == ids(takes)
    other.stop()


def test_a_host_gets_only_its_groups_and_drops_an_avatar_that_leaves_them(station):
    red, _, cafe, _ = (station.publish(group=group) for group in ("red", "reds", "café", ""))
    with Subscriber(station.address, groups=["red", "cafe\u0301"]) as subscriber:
        assert ids(receive(subscriber, 2)) == [red.id, cafe.id]
        assert subscriber.receive(QUIET_S) is None
        for _ in range(2):  # a second refit must not hide the move from a host that was away
            station.store.refit(red.id, group="blue")
            fit(station.store)
        [event] = receive(subscriber, 1)
    assert (type(event), event.id) == (Removal, red.id)


@pytest.mark.parametrize("last", [0, 2, 9])
def test_a_new_host_can_skip_the_past(station, last):
    station.store.forget(station.publish().id)
    past = [station.publish(group=group) for group in ("red", "red", "red", "blue")][:3]
    expected = past[-last:] if last else []
    with Subscriber(station.address, last=last, groups="red") as subscriber:
        assert ids(receive(subscriber, len(expected))) == ids(expected)
        assert subscriber.receive(QUIET_S) is None


def test_avatars_and_previews_can_be_fetched_by_id(station):
    take = station.publish(b"glb")
    avatar = fetch_avatar(station.address, take.id)
    assert (type(avatar), avatar.glb) == (Avatar, b"glb")
    assert fetch_preview(station.address, take.id) is None
    station.store.attach(station.store.unfinished()[0], "preview.png", b"png")
    assert fetch_preview(station.address, take.id) == b"png"
    station.store.forget(take.id)
    assert fetch_avatar(station.address, take.id) is None
    assert fetch_preview(station.address, take.id) is None
    station.stop()
    with pytest.raises(BoothError, match="did not answer"):
        fetch_avatar(station.address, take.id, timeout=0.1)
    station.start()


@pytest.mark.parametrize("delay_s", [0, 0.5], ids=["after asking", "before asking"])
def test_a_fetch_with_a_revoked_key_says_so(station, tmp_path, monkeypatch, delay_s):
    station.stop()
    KeyFolder(station.keys).issue("host", tmp_path / "host.key")
    KeyFolder(station.keys).revoke("host")
    station.start()
    encode = wire.encode
    monkeypatch.setattr(wire, "encode", lambda message: time.sleep(delay_s) or encode(message))
    with pytest.raises(BoothError, match="key was refused: the booth does not allow"):
        fetch_avatar(Booth(station.address, tmp_path / "host.key"), "any")


@pytest.mark.parametrize(
    ("booth_has_keys", "key", "complaint"),
    [
        (True, None, "refused a host with no key"),
        (True, "other.key", "key was refused: it is another booth's"),
        (False, "other.key", "key was refused: it is another booth's"),
    ],
)
def test_the_wrong_kind_of_key_is_named(station, tmp_path, booth_has_keys, key, complaint):
    KeyFolder(tmp_path / "another booth").issue("host", tmp_path / "other.key")
    station.stop()
    if booth_has_keys:
        KeyFolder(station.keys).issue("host")
    station.start()
    booth = Booth(station.address, key and tmp_path / key)
    with pytest.raises(BoothError, match=complaint):
        fetch_preview(booth, "any")
    with Subscriber(booth) as subscriber:
        eventually(lambda: subscriber.receive(0) or complaint in str(subscriber.problems))


@pytest.mark.parametrize("address", ["booth", "http://booth:80", "tcp://*:5555", "booth:65535"])
def test_a_bad_address_is_named(address):
    with pytest.raises(InputError, match="tcp://HOST:PORT"):
        Booth(address)


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ([], "not a saved cursor"),
        ({"version": 2}, "newer"),
        ({"version": 1, "groups": ["red"], "booths": {}}, "saved for the groups"),
    ],
)
def test_a_cursor_that_would_mislead_is_refused(station, tmp_path, content, complaint):
    (tmp_path / "cursor.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=complaint):
        Subscriber(station.address, cursor=tmp_path / "cursor.json")


def test_the_library_imports_nothing_heavy():
    script = "import sys, capturectl.client, boothkit.curve; print(*sys.modules)"
    modules = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert not modules & {"numpy", "cv2", "pydantic", "sqlite3", "capturectl.store", "fitting"}
