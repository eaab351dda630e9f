import json

import pytest

from boothkit.errors import BoothError, InputError
from capturectl.client import Subscriber, Variant, fetch_avatar
from capturectl.publisher import requests
from capturectl.publisher.variants import Variants
from capturectl.store import DiskFullError
from tests.support.cli import capturectl
from tests.support.delivery import eventually, receive
from tests.support.figures import glb
from tests.support.gltf import document

MIXAMO = Variant(rig="mixamo")


def is_mixamo(data):
    return "rotation" in document(data)["nodes"][0]


def kept(station):
    return list(station.folder.rglob("variant-*"))


def test_each_host_gets_what_it_asks_for(station, tmp_path):
    take = station.publish(glb())
    wish = ["--rig", "mixamo", "--detail", "low", "--dense-morphs"]
    capturectl("subscribe", station.address, "--out", tmp_path / "out", "--count", 1, *wish)
    small, record = (tmp_path / "out" / take.id / f"avatar.{kind}" for kind in ("glb", "json"))
    accessors = document(small.read_bytes())["accessors"]

    assert is_mixamo(small.read_bytes())
    assert not any("sparse" in accessor for accessor in accessors)
    assert sum(each["count"] for each in accessors if each["type"] == "SCALAR") <= 3 * 10_000
    assert json.loads(record.read_text()).items() >= {"rig": "mixamo", "detail": "low"}.items()
    with Subscriber(station.address, variant=Variant()) as plain:
        assert receive(plain, 1)[0].glb == glb()
    with pytest.raises(InputError, match="another variant"):
        Subscriber(station.address, cursor=tmp_path / "out/.cursor.json")


def test_a_variant_is_made_once_mended_renamed_and_forgotten(station, monkeypatch):
    made, make = [], Variants._make
    monkeypatch.setattr(Variants, "_make", lambda *order: made.append(1) or make(*order))

    def after_restart():
        station.stop()
        station.start()
        return fetch_avatar(station.address, take.id, variant=MIXAMO).glb

    take = station.publish(glb(detail="low"), name="Jhon")
    first = after_restart()
    assert is_mixamo(first)
    assert (after_restart(), len(made)) == (first, 1)
    [file] = kept(station)
    file.write_bytes(file.read_bytes()[:-1] + b"?")
    assert (after_restart(), len(made)) == (first, 2)

    station.store.rename(take.id, "John")
    renamed = fetch_avatar(station.address, take.id, variant=MIXAMO).glb
    assert document(renamed)["extensions"]["VRMC_vrm"]["meta"]["name"] == "John"
    station.store.forget(take.id)
    assert not kept(station)
    assert fetch_avatar(station.address, take.id, variant=MIXAMO) is None


def test_neither_a_full_disk_nor_a_file_that_cannot_be_varied_holds_a_host_up(
    station, monkeypatch, caplog
):
    def refuse(*_):
        raise DiskFullError("The disk is full.")

    monkeypatch.setattr(station.store.log, "keep_variant", refuse)
    odd = station.publish(b"not an avatar")
    station.publish(glb(detail="low"))
    with Subscriber(station.address, variant=MIXAMO) as host:
        first, second = receive(host, 2)

    assert (first.glb, "rig" in first.metadata) == (b"not an avatar", False)
    assert f"{odd.id} is not the variant that was asked for" in caplog.text
    assert is_mixamo(second.glb)
    with pytest.raises(BoothError, match=r"cannot be had.*not a capturectl avatar"):
        fetch_avatar(station.address, odd.id, variant=MIXAMO)


def test_a_booth_that_makes_no_variants_is_not_taken_for_one_that_does(station, monkeypatch):
    monkeypatch.setattr(requests, "_FEATURES", [])
    station.publish()
    with Subscriber(station.address, variant=MIXAMO) as host:
        eventually(lambda: host.receive(0) is None and "too old" in str(host.problems))
