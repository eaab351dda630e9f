"""Kills a process before each file operation and SQL write of a seeded run of store calls.

After every kill and recovery, the store must be exactly as it was before the call or after it,
with no file unaccounted for. Prints the number of kills.
"""

import itertools
import os
import random
import shutil
import signal
import sqlite3
import sys
import traceback
from pathlib import Path

from capturectl.store import Retention, State, Store

FILE_EVENTS = {"os.mkdir", "os.rename", "os.remove", "os.rmdir"}


def shoot(store, number):
    store.add_take({"top.jpg": b"photo-%d" % number}, b"rig-%d" % (number % 2), f"guest-{number}.")


def fit(store, number):
    store.finish(store.claim(), b"mesh-%d" % number, {}, hold=number % 3 == 0)


def attach(store, number):
    store.attach(store.unfinished()[0], "preview.png", b"png")


def refit(store, number):
    store.refit(chosen(store, number, State.PUBLISHED).id)


def approve(store, number):
    store.approve(chosen(store, number, State.REVIEW).id)


def forget(store, number):
    store.forget(chosen(store, number, State.PUBLISHED).id)


def rename(store, number):
    store.rename(chosen(store, number, State.PUBLISHED).id, f"guest-{number}.")


def expire_photos(store, number):
    store.retention = Retention(max_bytes=store.summary().stored_bytes - 1)
    store.sweep()


def chosen(store, number, state):
    takes = [take for take in store.takes(state=state) if take.has_photos]
    return takes[number % len(takes)] if takes else None


def possible(store):
    """The calls that make sense now."""
    published = chosen(store, 0, State.PUBLISHED)
    conditions = {
        shoot: True,
        fit: store.takes(state=State.WAITING),
        attach: store.unfinished(),
        approve: chosen(store, 0, State.REVIEW),
        refit: published,
        forget: published,
        rename: published,
        expire_photos: published,
    }
    return [call for call, condition in conditions.items() if condition]


def run_until(folder, call, number, fatal_step):
    """Make the call in a child that dies at that step. Returns whether it got that far."""
    if child := os.fork():
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert code in (0, -signal.SIGKILL)
        return code != 0
    steps = itertools.count()

    def step():
        if next(steps) == fatal_step:
            os.kill(os.getpid(), signal.SIGKILL)

    def on_event(event, arguments):
        if event in FILE_EVENTS or (event == "open" and arguments[2] & os.O_CREAT):
            step()

    def connect(*arguments, real=sqlite3.connect, **options):
        connection = real(*arguments, **options)
        connection.set_trace_callback(lambda sql: sql.startswith("SELECT") or step())
        return connection

    try:
        sqlite3.connect = connect
        steps, armed = itertools.repeat(None), steps
        store = Store(folder)
        steps = armed
        sys.addaudithook(on_event)
        call(store, number)
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)


def recovered(folder, guests):
    """What a restarted daemon and its hosts would see, with ids replaced by guests' names."""
    with Store(folder) as store:
        store.recover()
        takes = store.takes(None)
        events, after = [], 0
        while entry := store.log.next(after):
            event, after = store.log.read(entry), entry.seq
            events.append((event.name, event.revision, event.glb) if entry.job else "removal")
        summary = store.summary()
        manifests = {t.id: store.ledger.manifest(store.ledger.row(t.id)).encode() for t in takes}
        kept = [store.photos(take.id)[1].read_bytes() for take in takes if take.has_photos]
    names = {take.id: take.name for take in takes}
    files = {}
    for path in (folder / "takes").rglob("*"):
        take_id, *rest = path.relative_to(folder / "takes").parts
        if rest == ["take.json"]:
            assert path.read_bytes() == manifests.pop(take_id)
            continue
        files[names[take_id], *rest] = path.read_bytes() if path.is_file() else None
    assert summary.stored_bytes == sum(len(content or "") for content in files.values())
    assert not manifests
    assert sum(summary.counts.values()) == len(takes)
    assert not list((folder / "pending").iterdir())
    assert len(list((folder / "calibrations").iterdir())) == len(set(kept))
    database = b"".join(path.read_bytes() for path in folder.glob("store.sqlite3*"))
    assert not [guest for guest in guests - set(names.values()) if guest.encode() in database]
    guests.update(names.values())
    return [(take.name, take.state, take.revision) for take in takes], events, files, kept


def main(scratch, seed):
    choose = random.Random(seed)
    current, trial = scratch / "current", scratch / "trial"
    kills, guests = 0, set()
    untried = {shoot, fit, attach, refit, approve, forget, rename, expire_photos}
    before = recovered(current, guests)
    for number in itertools.count(1):
        with Store(current) as store:
            calls = possible(store)
        call = choose.choice(calls)
        # The first two calls only vary the starting point, and repeats only move it on.
        first_step = 0 if call in untried and number > 2 else -1
        outcomes = []
        for fatal_step in itertools.count(first_step):
            shutil.rmtree(trial, ignore_errors=True)
            shutil.copytree(current, trial, ignore=shutil.ignore_patterns("reserve"))
            killed = run_until(trial, call, number, fatal_step)
            outcomes.append(recovered(trial, set(guests)))
            if not killed:
                break
        after = outcomes.pop()
        assert after != before, call.__name__
        for fatal_step, outcome in enumerate(outcomes):
            assert outcome in (before, after), (call.__name__, fatal_step, before, outcome, after)
        if outcomes:
            kills += len(outcomes)
            untried.discard(call)
        shutil.rmtree(current)
        before = recovered(trial.rename(current), guests)
        if not untried:
            return kills
    return kills


if __name__ == "__main__":
    print(main(Path(sys.argv[1]), int(sys.argv[2])))
