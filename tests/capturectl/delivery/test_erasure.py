import random
import resource
import sqlite3
from contextlib import closing, contextmanager

import pytest

from capturectl import wire
from capturectl.store import DiskFullError, Retention, State, StateError, UnknownTakeError
from tests.support.delivery import add_take, fit, ids, publish
from tests.support.stores import everything_in


def age(tmp_path, take, days):
    with closing(sqlite3.connect(tmp_path / "booth/store.sqlite3")) as database, database:
        query = "UPDATE takes SET created = created - ? WHERE id = ?"
        database.execute(query, (days * 86400, take.id))


@contextmanager
def no_file_may_pass(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_forgetting_leaves_no_byte_of_the_guest(store, tmp_path):
    take = store.add_take(
        {"top.jpg": b"the guest photo"}, b"{}", "the guest name", "the guest group"
    )
    store.finish(store.claim(), b"the guest mesh", {"note": "the guest metadata"})
    publish(store)
    traces = [
        b"the guest photo",
        b"the guest name",
        b"the guest group",
        b"the guest mesh",
        b"the guest metadata",
    ]
    assert all(trace in everything_in(tmp_path) for trace in traces)
    store.forget(take.id)
    assert not [trace for trace in traces if trace in everything_in(tmp_path)]


def test_forgetting_reaches_the_copies_that_page_splits_leave(store, tmp_path):
    # With this seed, SQLite's secure_delete alone leaves one of the names behind.
    choose = random.Random(1)
    takes = [store.add_take({}, None, f"name-{n:03}") for n in range(30)]
    for take in choose.sample(takes, 30):
        store.finish(store.claim(take.id), b"m", {"pad": "x" * choose.randrange(900)})
    for take in choose.sample(takes, 30):
        store.forget(take.id)
        assert take.name.encode() not in everything_in(tmp_path)


def test_a_removal_replaces_the_avatar_in_the_log(store):
    take = publish(store)
    published = store.log.head()
    store.forget(take.id)
    removal = store.log.read(store.log.next(0))
    assert removal == wire.Removal(store.log.booth, store.log.head(), take.id)
    assert removal.seq > published
    with pytest.raises(UnknownTakeError):
        store.forget(take.id)


def test_photographs_expire_before_avatars(store, tmp_path):
    fresh, older, oldest = publish(store), publish(store), publish(store)
    rejected = add_take(store)
    store.reject(store.claim(), [])
    waiting = add_take(store)
    store.attach(store.unfinished()[1], "landmarks.jpg", b"a face")
    for take, days in ((older, 1.1), (oldest, 30.1), (rejected, 1.1), (waiting, 99)):
        age(tmp_path, take, days)

    assert store.sweep() == [oldest.id, rejected.id]
    kept = {take.id: take.has_photos for take in store.takes()}
    assert kept == {fresh.id: True, older.id: False, waiting.id: True}
    left = {path.name for path in (tmp_path / "booth/takes" / older.id).iterdir()}
    assert left == {"avatar-1", "take.json"}
    assert store.log.live(older.id) and not store.log.live(oldest.id)
    with pytest.raises(StateError, match="erased"):
        store.refit(older.id)


def test_limits_can_be_lifted(store, tmp_path):
    store.retention = Retention(None, None, None, None)
    take = publish(store)
    age(tmp_path, take, 9999)
    assert store.sweep() == []
    assert store.take(take.id).has_photos


def test_the_cap_takes_the_oldest_photographs_and_then_the_oldest_avatars(store, tmp_path):
    takes = []
    for _ in range(3):
        store.add_take({"top.jpg": bytes(10_000)}, b"{}")
        takes.append(fit(store, bytes(10_000)))
    store.retention = Retention(max_bytes=45_000)
    assert store.sweep() == []
    assert [store.take(take.id).has_photos for take in takes] == [False, False, True]
    store.retention = Retention(max_bytes=15_000)
    assert store.sweep() == ids(takes[:2])
    assert store.summary().stored_bytes <= 15_000
    assert not list((tmp_path / "booth/calibrations").iterdir())


def test_the_cap_spares_what_has_not_been_fitted(store):
    store.retention = Retention(max_bytes=1)
    take = add_take(store)
    assert store.sweep() == []
    assert store.take(take.id).has_photos


def test_a_nearly_full_disk_refuses_new_takes_and_finishes_old_ones(store):
    take = add_take(store)
    store.retention = Retention(min_free_bytes=10**18)
    with pytest.raises(DiskFullError, match="full"):
        add_take(store)
    assert fit(store).state is State.PUBLISHED
    store.forget(take.id)


def test_a_write_that_runs_out_of_room_leaves_nothing_and_loses_nothing(store, tmp_path):
    take, job = add_take(store), store.claim()
    with no_file_may_pass(1_000_000):
        with pytest.raises(DiskFullError):
            store.add_take({"top.jpg": b"small", "bottom.jpg": bytes(2_000_000)}, b"calibration")
        with pytest.raises(DiskFullError):
            store.finish(job, bytes(2_000_000), {})
    left = (tmp_path / "booth/takes").rglob("*")
    assert {path.name for path in left} == {
        take.id,
        "take.json",
        "snapshot",
        "top.jpg",
        "depth.png",
    }
    store.release(job)
    assert fit(store).revision == 1
