"""Whatever operators do, in whatever order, these things hold."""

import random
import shutil
from contextlib import suppress
from dataclasses import replace

import pytest

from capturectl.store import Retention, StateError, Store
from capturectl.store.audit import audit
from capturectl.store.rebuild import mend_catalogue
from fitting.options import FitOptions
from tests.support.stores import BLINKED, MISTED, PHOTOS, finish, on_hosts, shoot


def act(store, choose):
    takes = store.takes(None)
    if not takes or choose.random() < 0.05:
        return store.add_take(PHOTOS, b"calibration", "Ann")
    take = choose.choice(takes)
    again = store.line.retaken(take.id)
    if not take.state.settled and choose.random() < 0.8:
        if choose.random() < 0.25:
            return store.reject(store.claim(take.id), BLINKED)
        return finish(store, take, hold=choose.random() < 0.25)
    actions = [
        lambda: shoot(store, again),
        lambda: shoot(store, replace(again, options=MISTED)),
        lambda: store.refit(take.id, MISTED),
        lambda: store.refit(take.id, FitOptions(), reveal=True),
        lambda: store.approve(take.id),
        lambda: store.approve(take.id),
        lambda: store.rename(take.id, f"name {choose.random()}"),
        lambda: store.discard(take.id),
        lambda: choose.random() < 0.2 and store.forget(take.id),
    ]
    with suppress(StateError):
        return choose.choice(actions)()


@pytest.mark.parametrize("seed", range(2))
def test_hosts_the_folders_and_the_catalogue_agree(home, tmp_path, seed):
    choose = random.Random(seed)
    with Store(home, Retention()) as store:
        for _ in range(100):
            act(store, choose)
            held, guests = on_hosts(store), store.guests(None)
            assert set(held) == {guest.current.avatar_id for guest in guests if guest.current}
            for guest in guests:
                assert sum(take.current for take in guest.takes) <= 1
                assert {take.name for take in guest.takes} == {guest.name}
                if guest.current and all(take.state.settled for take in guest.takes):
                    name, shows, take_id = held[guest.current.avatar_id]
                    assert (name, take_id) == (guest.name, guest.current.id)
                    assert shows == "visor" or not guest.face_hidden
            assert audit(store) == []
        copy = shutil.copytree(home, tmp_path / "copy", ignore=shutil.ignore_patterns("store.*"))
        mend_catalogue(copy)
        with Store(copy) as rebuilt:
            events = "SELECT * FROM events"
            assert rebuilt.takes(None) == store.takes(None)
            assert rebuilt.ledger.database.rows(events) == store.ledger.database.rows(events)
