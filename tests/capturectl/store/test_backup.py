import json
import shutil
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest

from capturectl.store import Retention, State, Store
from tests.support.stores import MISTED, arrive, finish, flip_a_byte, on_hosts, retake, traces


@pytest.fixture
def saved(tmp_path):
    return tmp_path / "booth.zip"


def test_a_lost_booth_comes_back_whole(home, run, saved):
    with Store(home) as store:
        retake(store, arrive(store, "Zoë", "red", MISTED))
        store.forget(arrive(store, "Gone").id)
        before = store.takes(), on_hosts(store), store.log.booth, store.log.head()
    run("keys", "new", "headset", "--out", saved.with_name("headset.key"))
    keys = run("keys", "list", "--json")
    run("backup", "--out", saved)
    assert saved.stat().st_mode & 0o777 == 0o600
    shutil.rmtree(home)
    run("restore", saved)
    with Store(home) as store:
        assert (store.takes(), on_hosts(store), store.log.booth, store.log.head()) == before
    assert run("keys", "list", "--json") == keys and "whole" in run("check")

    run("keys", "revoke", "headset")
    run("restore", saved)
    assert json.loads(run("keys", "list", "--json"))["allowed"] == {}


@pytest.mark.parametrize("lost", ["nothing", "the catalogue", "all but the list", "everything"])
def test_a_guest_who_was_forgotten_since_stays_forgotten(home, run, saved, tmp_path, lost):
    with Store(home) as store:
        gone, stays = arrive(store, "Quibble"), arrive(store, "Bo")
        run("backup", "--out", saved)
        away = store.log.head()  # the cursor of a host that has both
        retake(store, gone)
        store.forget(gone.id)
    backups = [saved]
    if lost == "everything":
        run("backup", "--out", tmp_path / "newer.zip")
        backups.append(tmp_path / "newer.zip")
    for path in home.glob({"nothing": "-", "the catalogue": "store.*"}.get(lost, "*")):
        if path.name != "forgotten.txt" or lost == "everything":
            shutil.rmtree(path) if path.is_dir() else path.unlink()

    assert json.loads(run("restore", *backups, "--json"))["forgotten"] == [gone.id]
    with Store(home) as store:
        assert list(on_hosts(store)) == [stays.id] and not traces(home, "Quibble")
        removal = store.log.next(away)
        assert (removal.id, removal.job) == (gone.id, None)


def test_a_restore_mends_files_and_undoes_nothing(store, run, saved):
    damaged, renamed, hidden = (arrive(store, name) for name in ("Ann", "Typo", "Cy"))
    run("backup", "--out", saved)
    store.rename(renamed.id, "Bo")
    store.refit(hidden.id, MISTED)
    finish(store)
    arrive(store, "Di")
    store.retention = Retention(photos_days=0)
    store.sweep()
    before = on_hosts(store)
    flip_a_byte(store.file(damaged.id, "avatar.glb"))
    assert store.verified(damaged.id).state is State.DAMAGED

    assert json.loads(run("restore", saved, "--json"))["mended"] == [damaged.id]
    assert on_hosts(store) == before and store.take(damaged.id).state is State.PUBLISHED
    assert not list(store.ledger.folders.takes.rglob("*.jpg"))


def test_a_backup_is_sound_while_the_booth_works(store, home, run, saved):
    takes = [arrive(store, f"guest {n}") for n in range(8)]

    def work():
        for take in takes[:4]:
            store.rename(retake(store, take).id, "renamed")
        store.forget(takes[-1].id)

    with ThreadPoolExecutor() as pool:
        working = pool.submit(work)
        while not working.done():
            run("backup", "--out", saved)
        working.result()
    store.close()
    shutil.rmtree(home)
    run("restore", saved)
    with Store(home) as restored:
        assert set(on_hosts(restored)) - {takes[-1].id} == {take.id for take in takes[:-1]}
    assert "whole" in run("check")


def test_damage_is_reported_both_ways(store, home, run, saved):
    take = arrive(store)
    flip_a_byte(store.photos(take.id)[0] / "top.jpg")
    assert "top.jpg" in run("backup", "--out", saved, expect=1)
    saved.write_bytes(saved.read_bytes().replace(b"|face|", b"|lace|"))
    store.close()
    shutil.rmtree(home)
    assert "avatar.glb" in run("restore", saved, expect=1)
    assert "damaged" in run("list")


def test_what_is_no_backup_of_this_booth_is_refused(store, home, run, saved, tmp_path):
    arrive(store)
    run("backup", "--out", home / "inside.zip", expect=2)
    run("backup", "--out", saved)
    (tmp_path / "cut.zip").write_bytes(saved.read_bytes()[:-30])
    assert "not a backup" in run("restore", tmp_path / "cut.zip", expect=2)
    assert "Cannot read" in run("restore", tmp_path / "absent.zip", expect=2)
    with zipfile.ZipFile(tmp_path / "newer.zip", "w") as archive:
        archive.writestr("backup.json", '{"version": 2}')
    assert "newer" in run("restore", tmp_path / "newer.zip", expect=2)
    store.close()
    shutil.rmtree(home)
    with Store(home) as other:
        arrive(other)
    assert "another booth" in run("restore", saved, expect=2)


def test_a_backup_writes_nothing_outside_the_booth(store, home, run, saved, tmp_path):
    take = arrive(store)
    run("backup", "--out", saved)
    with zipfile.ZipFile(saved, "a") as archive:
        for name in ("keys/../../out", f"takes/{take.id}/../../../out", "takes/../out", "../out"):
            archive.writestr(name, "x")
    store.close()
    shutil.rmtree(home)
    run("restore", saved)
    assert not list(tmp_path.rglob("out"))
