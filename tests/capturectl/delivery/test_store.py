import os
import pickle
import sqlite3
import stat
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from boothkit.errors import BoothError, InputError
from capturectl.store import State, StateError, Store, UnknownTakeError
from fitting.options import FitOptions
from tests.support.delivery import add_take, fit, ids, publish

ADVICE = [{"code": "eyes_closed", "advice": "Keep your eyes open."}]


def live(store, take):
    entry = store.log.live(take.id)
    return entry and store.log.read(entry)


def test_a_take_keeps_its_snapshot_and_details_across_a_restart(store, tmp_path):
    options = FitOptions(look="astronaut", height_m=1.8)
    take = add_take(store, name=" Zoe\u0308 ", group="red", options=options, skew_ms=1.5)
    with Store(tmp_path / "booth") as reopened:
        assert reopened.take(take.id) == take
        job = pickle.loads(pickle.dumps(reopened.claim()))
    assert (take.state, take.name, take.group, take.skew_ms) == (State.WAITING, "Zoë", "red", 1.5)
    assert job.options == FitOptions(look="astronaut", height_m=1.8, name="Zoë")
    assert (job.snapshot / "top.jpg").read_bytes() == b"top"


def test_takes_are_claimed_in_order_and_once_each(store):
    takes = [add_take(store) for _ in range(12)]
    assert store.claim().id == takes[0].id
    with ThreadPoolExecutor(4) as pool:
        jobs = list(pool.map(lambda _: store.claim(), range(16)))
    assert sorted(ids(filter(None, jobs))) == sorted(ids(takes[1:]))


def test_finishing_twice_publishes_once(store):
    take, job = add_take(store), store.claim()
    assert store.finish(job, b"first", {}).revision == 1
    head = store.log.head()
    assert store.finish(job, b"second", {}) is None
    assert (store.log.head(), live(store, take).glb) == (head, b"first")


def test_a_retake_is_published_only_when_forced(store):
    take = add_take(store)
    rejected = store.reject(store.claim(), ADVICE)
    assert (rejected.state, rejected.advice, live(store, take)) == (State.RETAKE, ADVICE, None)
    with pytest.raises(StateError):
        store.approve(take.id)
    store.refit(take.id, force=True)
    job = store.claim()
    assert job.force
    assert store.finish(job, b"glb", {}).advice == []


def test_a_held_refit_leaves_hosts_the_old_avatar_until_approved(store):
    take = publish(store, b"old", name="Ann")
    old_file = store.file(take.id, "avatar.glb")
    store.refit(take.id, name="Anne")
    assert fit(store, b"new", hold=True).state is State.REVIEW
    assert store.file(take.id, "avatar.glb").read_bytes() == b"new"
    assert (live(store, take).glb, live(store, take).name) == (b"old", "Ann")
    store.approve(take.id)
    store.approve(take.id)
    avatar = live(store, take)
    assert (avatar.glb, avatar.name, avatar.revision) == (b"new", "Anne", 2)
    assert not old_file.exists()


def test_a_failed_refit_leaves_the_avatar_standing(store):
    take = publish(store, b"good")
    store.refit(take.id)
    assert store.fail(store.claim(), "No.").error == "No."
    assert live(store, take).glb == b"good"


def test_a_refit_uses_the_calibration_of_its_snapshot(store):
    first = publish(store)
    store.add_take({"top.jpg": b"top"}, b"recalibrated")
    assert store.claim().calibration.read_bytes() == b"recalibrated"
    store.sweep()
    store.refit(first.id)
    assert store.claim().calibration.read_bytes() == b"calibration"


def test_a_fit_that_was_overtaken_changes_nothing(store, tmp_path):
    take, overtaken = add_take(store), store.claim()
    store.refit(take.id, FitOptions(height_m=2))
    current = store.claim()
    assert store.finish(overtaken, b"stale", {}) is None
    assert store.crashed(overtaken, "Late.") is None
    store.forget(take.id)
    assert store.finish(current, b"forgotten", {}) is None
    store.attach(current, "landmarks.jpg", b"face")
    assert store.log.head() == 0
    assert not list((tmp_path / "booth/takes").iterdir())


def test_a_take_that_keeps_crashing_fails_and_blocks_nobody(store):
    poison, other = add_take(store), add_take(store)
    for _ in range(5):
        assert store.release(store.claim()).state is State.WAITING
    states = [store.crashed(store.claim(), "It crashed.").state for _ in range(3)]
    assert states == [State.WAITING, State.WAITING, State.FAILED]
    assert store.claim().id == other.id
    assert store.take(poison.id).has_photos


def test_a_take_that_keeps_killing_the_daemon_fails(store):
    take, attempts = add_take(store), 0
    while store.claim():
        attempts += 1
        store.recover()
    assert (attempts, store.take(take.id).state) == (10, State.FAILED)


def test_the_preview_follows_publication_without_a_second_event(store):
    take, job = add_take(store), store.claim()
    store.finish(job, b"glb", {})
    head = store.log.head()
    assert (store.file(take.id, "preview.png"), store.unfinished()) == (None, [job])
    store.attach(job, "preview.png", b"png")
    assert store.file(take.id, "preview.png").read_bytes() == b"png"
    assert (store.log.head(), store.unfinished()) == (head, [])


def test_a_preset_needs_no_snapshot(store):
    take = store.add_take({}, None)
    assert store.release(job := store.claim()) and (job.snapshot, job.calibration) == (None, None)
    fit(store)
    assert store.refit(take.id).state is State.WAITING


def test_listing_pages_filters_and_totals(store, tmp_path):
    takes = [publish(store, group=group) for group in ("red", "blue", "red")] + [add_take(store)]
    assert ids(store.takes(2)) == ids([takes[3], takes[2]])
    assert ids(store.takes(2, before=takes[2].id)) == ids([takes[1], takes[0]])
    assert ids(store.takes(group="red")) == ids([takes[2], takes[0]])
    assert ids(store.takes(state=State.WAITING)) == [takes[3].id]
    summary = store.summary()
    files = list((tmp_path / "booth/takes").glob("*/*/*"))
    assert summary.stored_bytes == sum(path.stat().st_size for path in files)
    assert (summary.counts[State.PUBLISHED], sum(summary.counts.values())) == (3, 4)


@pytest.mark.parametrize("text", ["..", "../booth", "", "/", "a\0", "\udc80", "x" * 5000, "%"])
def test_an_id_never_becomes_a_path(store, text):
    take = publish(store)
    for action in (store.take, store.forget, store.approve, store.refit, store.photos):
        with pytest.raises(UnknownTakeError):
            action(text)
    assert store.file(take.id, text) is None
    assert live(store, take)


@pytest.mark.parametrize("name", ["../top.jpg", "", ".top.jpg"])
def test_a_file_name_never_leaves_its_folder(store, name):
    with pytest.raises(InputError):
        store.add_take({name: b"photo"}, b"calibration")


def test_everything_is_private_whatever_the_umask(tmp_path):
    before = os.umask(0)
    try:
        (tmp_path / "booth").mkdir()
        with Store(tmp_path / "booth") as store:
            publish(store)
            store.attach(store.unfinished()[0], "preview.png", b"png")
            store.sweep()
            modes = {path: stat.S_IMODE(path.stat().st_mode) for path in tmp_path.rglob("*")}
    finally:
        os.umask(before)
    assert set(modes.values()) == {0o600, 0o700}, modes


def test_a_newer_store_is_refused(store, tmp_path):
    with closing(sqlite3.connect(tmp_path / "booth/store.sqlite3")) as database:
        database.execute("PRAGMA user_version = 3")
    with pytest.raises(BoothError, match=r"version 3 store.*Upgrade"):
        Store(tmp_path / "booth")


def test_a_damaged_database_is_named_and_left_alone(tmp_path):
    (tmp_path / "store.sqlite3").write_bytes(b"not a database" * 100)
    with pytest.raises(BoothError, match=r"store\.sqlite3"):
        Store(tmp_path)
    assert (tmp_path / "store.sqlite3").read_bytes() == b"not a database" * 100
