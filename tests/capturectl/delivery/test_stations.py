import json

import pytest
import zmq

from capturectl import wire
from capturectl.client import Assignment, Avatar, Removal, Subscriber
from capturectl.publisher import StationStatus, requests, stations
from tests.support.cli import capturectl
from tests.support.delivery import add_take, eventually, ids, receive

QUIET_S = 0.15


def guest(station, name, eye_height_m=1.6):
    take, job = add_take(station.store, name=name), station.store.claim()
    station.store.finish(job, b"glb", {"eye_height_m": eye_height_m, "ipd_mm": 63})
    return take


def send(station, name, take):
    station.store.send(name, take and take.id)
    station.publisher.wake()


def shown(station, host, *statuses):
    eventually(lambda: host.receive(0.01) is None and station.publisher.stations == [*statuses])


def test_a_station_learns_of_its_guest_and_the_booth_that_it_has(station):
    zoe = guest(station, "Zoë", 1.52)
    with Subscriber(station.address, station=" Headset  3") as host:
        events = {type(event): event for event in receive(host, 2)}
        assert (events[Avatar].id, events[Assignment].id) == (zoe.id, None)
        shown(station, host, StationStatus("Headset 3", True, True, None))

        send(station, "Headset 3", zoe)
        [sent] = receive(host, 1)
        assert (sent.station, sent.id, sent.name) == ("Headset 3", zoe.id, "Zoë")
        assert (sent.eye_height_m, sent.ipd_mm) == (1.52, 63)
        shown(station, host, StationStatus("Headset 3", True, True, zoe.id))

        station.store.forget(zoe.id)
        events = {type(event): event for event in receive(host, 2)}
        assert (events[Removal].id, events[Assignment].id) == (zoe.id, None)


def test_the_guests_avatar_comes_first_and_a_restart_repeats_nothing(station):
    takes = [guest(station, name) for name in "abc"]
    send(station, "Left", takes[2])
    with Subscriber(station.address, station="Left") as host:
        assert [type(event) for event in receive(host, 4)] == [Avatar] * 3 + [Assignment]
        station.stop()
        station.start()
        shown(station, host, StationStatus("Left", True, True, takes[2].id))


def test_a_host_that_lags_and_then_falls_silent_is_shown_so(station, monkeypatch):
    with Subscriber(station.address, station="Left") as host:
        receive(host, 1)
        shown(station, host, StationStatus("Left", True, True, None))
        guest(station, "a")
        eventually(lambda: not station.publisher.stations[0].caught_up)
        monkeypatch.setattr(stations, "SILENCE_S", 0.1)
        eventually(lambda: not station.publisher.stations[0].connected)


def test_one_host_may_stand_for_stations_that_come_and_go(station):
    take = guest(station, "a")
    send(station, "Two", take)
    with Subscriber(station.address) as host:
        assert ids(receive(host, 1)) == [take.id]
        assert host.receive(QUIET_S) is None  # with no name, it hears of no assignment
        assert station.publisher.stations == []
        for _ in range(2):
            host.stations = ["One", "Two"]
            assert {(e.station, e.id) for e in receive(host, 2)} == {
                ("One", None),
                ("Two", take.id),
            }
            host.stations = []
            assert host.receive(0) is None


def test_a_rename_replaces_the_avatar_under_its_id_and_tells_the_station(station):
    take = guest(station, "Jhon")
    send(station, "Left", take)
    with Subscriber(station.address, station="Left") as host:
        receive(host, 2)
        station.store.rename(take.id, "John")
        avatar, sent = receive(host, 2)
    assert (avatar.id, avatar.revision, avatar.name) == (take.id, 2, "John")
    assert (sent.id, sent.name) == (take.id, "John")


def test_a_station_still_follows_a_booth_that_knows_none(station, monkeypatch, caplog):
    monkeypatch.setattr(requests, "_FEATURES", [])
    take = guest(station, "a")
    with Subscriber(station.address, station="Left") as host:
        assert ids(receive(host, 1)) == [take.id]
    assert "too old to know stations" in caplog.text
    assert station.publisher.stations == []


@pytest.mark.parametrize("name", [" ", "x" * 65, "\x1b[2J"])
def test_a_name_that_cannot_be_shown_is_refused(name, station, connect):
    host = connect(zmq.REQ)
    host.send(wire.encode(wire.CheckIn(name, 0)))
    assert wire.decode(host.recv(), wire.REPLIES).code == "malformed"


def test_subscribe_keeps_the_assignment_in_a_file(station, tmp_path):
    take, out = guest(station, "Zoë"), tmp_path / "out"
    send(station, "Left", take)
    follow = ["subscribe", station.address, "--out", out, "--station", "Left", "--timeout", 1.5]
    assert f"Left has {take.id}" in capturectl(*follow).stdout
    assert json.loads((out / "assignment.json").read_text())["ipd_mm"] == 63
    send(station, "Left", None)
    capturectl(*follow)
    assert not (out / "assignment.json").exists()
