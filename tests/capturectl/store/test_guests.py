"""A guest has takes, one avatar on hosts, one name, and choices that protect them."""

import json
from dataclasses import replace

import pytest

from boothkit.errors import InputError
from capturectl.store import Retention, Sitter, State, StateError, Store, Turnaround
from capturectl.store.vrm_name import name_in, with_name
from fitting.export.glb import export_glb
from fitting.options import FitOptions
from fitting.sources.preset import preset_avatar
from tests.support.delivery import ids
from tests.support.stores import (
    BLINKED,
    MISTED,
    PHOTOS,
    answer,
    arrive,
    finish,
    on_hosts,
    retake,
    shoot,
    traces,
)


@pytest.fixture(scope="module")
def model():
    return preset_avatar("x", FitOptions(detail="low")).model


def test_a_retake_replaces_the_avatar_and_the_operator_can_go_back(store):
    first, namesake = arrive(store, "Ann"), arrive(store, "Ann")
    second = retake(store, first)
    other = {namesake.id: ("Ann", "face", namesake.id)}
    assert on_hosts(store) == other | {first.id: ("Ann", "face", second.id)}
    assert [take.state for take in store.guest(first.id).takes] == ["published", "replaced"]

    store.refit(first.id)
    assert finish(store).state is State.REPLACED
    assert store.approve(first.id).revision == 3
    assert on_hosts(store) == other | {first.id: ("Ann", "face", first.id)}
    assert ids(store.guests()) == [first.guest, namesake.guest]
    assert ids(store.guests(before=first.guest)) == [namesake.guest]


def test_a_retake_that_is_rejected_or_held_leaves_the_avatar(store):
    first = arrive(store, "Ann")
    shoot(store, store.line.retaken(first.id))
    store.reject(store.claim(), BLINKED)
    held = finish(store, shoot(store, store.line.retaken(first.id)), hold=True)
    assert on_hosts(store)[first.id][2] == first.id
    store.approve(held.id)
    assert on_hosts(store) == {first.id: ("Ann", "face", held.id)}


def test_forgetting_a_guest_erases_every_take_link_and_station(store, home, run):
    first, other = arrive(store, "Zoë Quibble"), arrive(store, "Bo")
    second = retake(store, first)
    store.offer_links("http://booth", 1)
    link = store.share(first.id)
    store.send("Headset 3", second.id)
    store.log.keep_variant(store.log.live(first.id), "low.glb", "Zoë Quibble".encode())
    assert store.log.assigned("Headset 3").take == second.id

    assert json.loads(run("forget", second.id, first.id, "--json"))["forgotten"] == ids(
        [second, first]
    )
    assert list(on_hosts(store)) == [other.id] and not traces(home, "Quibble")
    assert (store.shared(link.token), store.stations()) == (None, {})


def test_clearing_away_a_rejected_take_leaves_its_guest(store, run):
    shoot(store, Sitter("Ann", "", FitOptions()))
    rejected = store.reject(store.claim(), BLINKED)
    good = retake(store, rejected)
    assert f"capturectl forget {good.guest}" in run("forget", rejected.id)
    better = retake(store, good)
    run("forget", "--take", good.id)
    assert on_hosts(store) == {good.id: ("Ann", "face", better.id)}
    run("forget", good.id)  # by which hosts still know them
    assert on_hosts(store) == {} and store.takes() == []


def test_a_rename_reaches_every_copy_without_photographs(store, home, run):
    first = arrive(store, "Zoë Mistyped", "red")
    second = retake(store, first)
    store.attach(store.unfinished()[-1], "preview.png", b"png")
    store.log.keep_variant(store.log.live(first.id), "low.glb", b"Mistyped")
    store.retention = Retention(photos_days=0)
    store.sweep()
    assert not store.take(second.id).has_photos and traces(home, "Mistyped")

    run("rename", first.id, "--name", "Zoë 李", "--group", "blue")
    assert not traces(home, "Mistyped")
    assert on_hosts(store) == {first.id: ("Zoë 李", "face", second.id)}
    entry = store.log.live(first.id)
    assert (entry.group_name, entry.regrouped, entry.revision) == ("blue", True, 3)
    assert store.log.preview(entry) == b"png" and store.log.variant(entry, "low.glb") is None
    assert name_in(store.read(first.id, "avatar.glb")) == "Zoë 李"
    assert "whole" in run("check")


def test_a_fit_under_the_old_name_is_begun_again(store):
    take = store.add_take(PHOTOS, b"calibration", "Old")
    overtaken = store.claim()
    store.rename(take.id, "New")
    assert store.finish(overtaken, b"Old", {}) is None
    finish(store)
    assert on_hosts(store)[take.id][0] == "New"


def test_export_makes_a_variant_without_photographs(store, run, tmp_path, model):
    store.add_take({}, None, "Ann")
    take = store.finish(store.claim(), export_glb(model, name="Ann"), {"id": "x"})
    run("export", take.guest, "--rig", "mixamo", "--out", tmp_path)
    glb = (tmp_path / take.id / "avatar.glb").read_bytes()
    assert b"HeadTop_End" in glb and name_in(glb) == "Ann"
    assert json.loads((tmp_path / take.id / "avatar.json").read_bytes())["rig"] == "mixamo"


def test_a_renamed_file_is_the_one_that_the_exporter_would_write(model):
    named, nameless = export_glb(model, name="Ørjan 李"), export_glb(model)
    assert with_name(nameless, "Ørjan 李") == named and with_name(named, "") == nameless


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("jose", "José"),
        ("celik ORJAN", "Ørjan Çelik"),
        ("lukasz", "Łukasz"),
        ("dang", "Đặng"),
        ("weiss", "Weiß"),
        ("isik", "I\u015f\u0131k"),
        ("o'brien", "O\u2019Brien"),
        ("李", "李明"),
        ("100%", "100% Bo"),
    ],
)
def test_a_name_is_found_as_it_can_be_typed(store, run, typed, name):
    wanted = store.add_take({}, None, name)
    store.add_take({}, None, "Ann", typed)
    assert ids(store.takes(name=typed)) == [wanted.id]
    assert len(store.guests(search=typed)) == 2, "the console looks in the group too"
    assert name in run("list", "--name", typed)


def test_a_hidden_face_survives_a_retake_a_refit_and_a_restart(store, home, run):
    first = arrive(store, "Ann", options=MISTED)
    with Store(home) as restarted:
        careless = replace(restarted.line.retaken(first.id), options=FitOptions())
        second = finish(restarted, shoot(restarted, careless))
    store.refit(second.id, FitOptions(look="astronaut", height_m=1.5))
    finish(store)
    assert on_hosts(store) == {first.id: ("Ann", "visor", second.id)}
    assert "--clear-visor" in run("refit", second.id, "--look", "casual", expect=2)
    assert store.line.named(FitOptions(), "Ann", None).options.hides_face, "typed again"
    assert not store.line.named(FitOptions(), "Bo", None).options.hides_face

    store.refit(second.id, FitOptions(), reveal=True)
    finish(store)
    assert on_hosts(store)[first.id][1] == "face"


def test_only_the_guest_can_undo_their_own_choice(store):
    first = finish(store, shoot(store, Sitter("Ann", "", FitOptions(), consent=answer("misted"))))
    assert on_hosts(store)[first.id][1] == "visor"
    with pytest.raises(StateError, match="Only they"):
        store.refit(first.id, FitOptions(), reveal=True)
    store.line.call_back(first.id)
    store.line.change(FitOptions(), changes={"misted_visor": False})
    with pytest.raises(StateError, match="Only they"):
        shoot(store, store.line.next(FitOptions()))
    store.line.answer(answer("agree"))
    finish(store, shoot(store, store.line.next(FitOptions())))
    assert on_hosts(store)[first.id][1] == "face"


def test_no_earlier_avatar_shows_a_face_that_has_been_hidden(store):
    first = arrive(store, "Ann")
    slow = shoot(store, store.line.retaken(first.id))
    hidden = shoot(store, replace(store.line.retaken(first.id), options=MISTED))
    store.reject(store.claim(hidden.id), BLINKED)
    assert on_hosts(store) == {}, "the face is withdrawn, although nothing replaces it"
    finish(store, slow)
    for take in (first, slow):
        with pytest.raises(StateError, match="hidden"):
            store.approve(take.id)
    assert on_hosts(store) == {}


def test_a_held_face_is_not_approved_after_the_fit_that_was_to_hide_it_fails(store):
    take = finish(store, store.add_take(PHOTOS, b"calibration"), hold=True)
    store.refit(take.id, MISTED)
    store.fail(store.claim(), "No.")
    with pytest.raises(StateError):
        store.approve(take.id)


def test_a_link_is_secret_and_expires_whatever_the_clock_says(machine, store, run):
    take = arrive(store, "Ann")
    assert "serves no take-home page" in run("share", take.id, expect=2)
    store.offer_links("https://booth.example", 24)
    url = json.loads(run("share", take.id, "--json"))["url"]
    token = url.removeprefix("https://booth.example/t/")
    assert len(token) >= 22 and take.id[-8:] not in url
    assert store.share(take.guest).url == url != store.share(arrive(store).id).url
    assert store.shared(token).name == "Ann"
    assert not any(map(store.shared, ("", token[:-1], take.id, "\udc80")))
    machine.set_clock(-1000)
    assert store.share_expiry(token) == machine.now.wall + 24 * 3600
    machine.wait(25)
    assert store.shared(token) is None


def test_a_station_follows_its_guest(store, run):
    ann, bo = arrive(store, "Ann"), arrive(store, "Bo")
    assert "No host called Headset 3" in run("send", ann.id, "--station", "Headset  3")
    again = retake(store, ann)
    assert store.log.assigned("Headset 3").take == again.id
    store.send("Headset 4", ann.guest)
    assert store.log.assigned("Headset 3") is None
    store.send("Headset 4", bo.id)
    assert (store.guest(ann.id).station, store.guest(bo.id).station) == (None, "Headset 4")
    with pytest.raises(InputError):
        store.send(" ", bo.id)


def test_a_second_shot_is_fitted_after_the_first_and_after_new_guests(store, run, tmp_path):
    take = shoot(store, Sitter("Ann", "", FitOptions()), turnaround=True)
    store.add_turnaround(take.id, {"top.jpg": b"the back"})
    first = store.claim()
    assert first.turnaround is None
    store.finish(first, b"front", {})
    following = store.add_take(PHOTOS, b"calibration")
    assert store.claim().id == following.id
    second = store.claim()
    assert (second.turnaround / "top.jpg").read_bytes() == b"the back"
    better = store.finish(second, b"front and back", {})
    assert (better.turnaround, better.revision, store.claim()) == (Turnaround.USED, 2, None)

    run("export", take.id, "--photos", "--out", tmp_path)
    exported = tmp_path / take.id / "snapshot"
    assert (exported / "turnaround/top.jpg").read_bytes() == b"the back"
    assert (exported / "depth-colour.jpg").read_bytes() == b"colour"
    store.retention = Retention(photos_days=0)
    store.sweep()
    assert not list((store.ledger.folders.takes / take.id).rglob("*.jpg"))


@pytest.mark.parametrize("end", ["fails", "crashes", "is interrupted"])
def test_a_second_shot_that_comes_to_nothing_leaves_the_first(store, end):
    take = finish(store, shoot(store, Sitter("", "", FitOptions()), turnaround=True))
    if end == "is interrupted":
        store.recover()
    else:
        store.add_turnaround(take.id, PHOTOS)
        while job := store.claim():
            (store.fail if end == "fails" else store.crashed)(job, "They did not turn.")
    take = store.take(take.id)
    assert (take.state, take.revision, take.error) == (State.PUBLISHED, 1, "")
    assert take.turnaround in (Turnaround.REFUSED, Turnaround.MISSED) and take.turnaround_note
