"""Lost catalogues, damaged files, read errors and read-only disks."""

import errno
import json
import shutil
from pathlib import Path

import pytest

from capturectl.store import CatalogueError, DamagedError, Retention, State, Store
from capturectl.store.rebuild import mend_catalogue
from tests.support.stores import (
    BLINKED,
    MISTED,
    PHOTOS,
    arrive,
    finish,
    flip_a_byte,
    on_hosts,
    retake,
    traces,
)


def events(store):
    found, after = [], 0
    while entry := store.log.next(after):
        found.append(entry)
        after = entry.seq
    return store.log.booth, found


def delete(home):
    for path in home.glob("store.sqlite3*"):
        path.unlink()


def empty(home):
    (home / "store.sqlite3").write_bytes(b"")


def overwrite(home):
    (home / "store.sqlite3").write_bytes(b"not a database" * 100)


def scramble(home):
    with (home / "store.sqlite3").open("r+b") as file:
        file.seek(3 * 4096)
        file.write(b"\xff" * 8192)


@pytest.mark.parametrize("harm", [delete, empty, overwrite, scramble])
def test_the_catalogue_is_rebuilt_exactly_and_forgetting_still_leaves_nothing(home, run, harm):
    with Store(home) as store:
        store.forget(arrive(store, "Gone").id)
        zoe = arrive(store, "Zoë Quibble", "red", MISTED)
        store.approve(retake(store, zoe).id)
        store.rename(arrive(store, "Bo").id, "Bob")
        store.add_take(PHOTOS, b"calibration", "Blinked")
        store.reject(store.claim(), BLINKED)
        finish(store, store.add_take(PHOTOS, b"calibration", "Held"), hold=True)
        store.add_take({}, None, "Waiting")
        before = store.takes(), events(store), store.summary().stored_bytes
    harm(home)
    assert "check --repair" in run("check", expect=1)
    if harm is not scramble:  # which only some queries meet
        assert "check --repair" in run("list", expect=1)

    assert "Repaired: The catalogue" in run("check", "--repair")
    with Store(home) as store:
        assert (store.takes(), events(store), store.summary().stored_bytes) == before
        store.forget(zoe.id)
    assert not traces(home, "Quibble")


def test_an_open_store_notices_that_its_file_has_gone(store, home):
    store.ledger.database.check_in_place()
    delete(home)
    with pytest.raises(CatalogueError, match="deleted"):
        store.ledger.database.check_in_place()


def test_a_folder_without_its_manifest_is_named_from_its_avatar_and_held(home):
    with Store(home) as store:
        named, unfitted = arrive(store, "Zoë"), store.add_take(PHOTOS, b"calibration", "Bo")
    flip_a_byte(home / "takes" / named.id / "take.json")
    (home / "takes" / unfitted.id / "take.json").unlink()
    delete(home)
    mend_catalogue(home)
    with Store(home) as store:
        found = [(take.name, take.state, take.has_photos) for take in store.takes()]
        assert sorted(found) == [("", "failed", True), ("Zoë", "review", True)]
        assert store.photos(named.id)[1].read_bytes() == b"calibration"
        store.forget(named.id)
        assert [(entry.id, entry.job) for entry in events(store)[1]] == [(named.id, None)]


def test_an_old_catalogue_that_is_put_back_revives_and_orphans_nobody(home, tmp_path, run):
    with Store(home) as store:
        gone = arrive(store, "Quibble")
    shutil.copy(home / "store.sqlite3", tmp_path)
    with Store(home) as store:
        store.forget(gone.id)
        later = arrive(store, "Bo")
    shutil.copy(tmp_path / "store.sqlite3", home)
    assert "not in the catalogue" in run("check", expect=1)
    mend_catalogue(home)
    with Store(home) as store:
        assert list(on_hosts(store)) == [later.id] and not traces(home, "Quibble")


def test_check_finds_a_flipped_byte_in_any_file(store, home, run):
    take = arrive(store, "Ann")
    job = store.lacking_preview(take.id)
    store.attach(job, "preview.png", b"picture")
    store.attach(job, "landmarks.jpg", b"picture")
    files = [*(home / "takes").rglob("*.*"), *(home / "calibrations").iterdir()]
    assert len(files) == 9
    for path in files:
        flip_a_byte(path)
        [problem] = json.loads(run("check", "--json", expect=1))["problems"]
        assert problem["take"] == take.id
        assert problem["file"].endswith((path.name, "calibration.json"))
        flip_a_byte(path)
        assert json.loads(run("check", "--json"))["ok"]
    assert store.take(take.id).state is State.PUBLISHED


@pytest.mark.parametrize("name", ["avatar.glb", "avatar.json"])
def test_a_damaged_avatar_leaves_by_no_way(store, run, tmp_path, name):
    take, whole = arrive(store, "Ann"), arrive(store, "Bo")
    store.retention = Retention(photos_days=0)
    store.sweep()
    flip_a_byte(store.file(take.id, name))
    assert [each["state"] for each in json.loads(run("list", "--json"))["takes"]] == [
        "published",
        "damaged",
    ]
    assert "is damaged" in run("export", "--all", "--out", tmp_path / "out", expect=1)
    assert [path.name for path in (tmp_path / "out").iterdir()] == [whole.id]
    with pytest.raises(DamagedError):
        store.read(take.id, name)
    with pytest.raises(DamagedError):
        store.log.read(store.log.live(take.id))
    assert "Restore a backup" in run("check", "--repair", expect=1)


def test_export_fits_a_damaged_avatar_again(store, run, tmp_path):
    take = finish(store, store.add_take({}, None, "Ann"))
    flip_a_byte(store.file(take.id, "avatar.glb"))
    assert "is damaged" in run("export", take.id, "--out", tmp_path)
    assert (tmp_path / take.id / "avatar.glb").read_bytes() == store.log.read(
        store.log.live(take.id)
    ).glb
    flip_a_byte(store.file(take.id, "preview.png"))
    assert "Repaired: The file avatar-2/preview.png" in run("check", "--repair")
    assert store.read(take.id, "preview.png") == (tmp_path / take.id / "preview.png").read_bytes()


@pytest.fixture
def failing_reads(monkeypatch):
    """Files with a name that is in this set cannot be read."""
    names, read = set(), Path.read_bytes

    def read_bytes(path):
        if path.name in names:
            raise OSError(errno.EIO, "Input/output error")
        return read(path)

    monkeypatch.setattr(Path, "read_bytes", read_bytes)
    return names


def test_damage_that_a_host_comes_upon_queues_a_refit(store):
    take = arrive(store)
    flip_a_byte(store.file(take.id, "avatar.glb"))
    with pytest.raises(DamagedError):
        store.log.read(store.log.live(take.id))
    assert store.mend() == [take.id]
    assert finish(store).revision == 2 and list(on_hosts(store)) == [take.id]


def test_hosts_hear_again_of_an_avatar_that_could_not_be_read(store, failing_reads):
    take = arrive(store)
    passed_over = store.log.live(take.id)
    failing_reads.add("avatar.glb")
    with pytest.raises(DamagedError):
        store.log.read(passed_over)
    failing_reads.clear()
    assert store.mend() == []
    again = store.log.next(passed_over.seq)
    assert (again.id, again.revision) == (take.id, 1)


def test_a_snapshot_that_could_not_be_read_is_fitted_when_it_can_be(
    store, failing_reads, monkeypatch
):
    from capturectl.daemon import jobs

    monkeypatch.setattr(jobs, "_READ_PAUSES_S", (0, 0))
    take = store.add_take(PHOTOS, b"calibration")
    failing_reads.add("top.jpg")
    assert "Input/output error" in jobs.Workshop(store).run(store.claim()).error
    assert store.mend() == []
    failing_reads.clear()
    assert store.mend() == [take.id]
    assert "calibration" in jobs.Workshop(store).run(store.claim()).error
    assert store.mend() == [], "bad content is no passing error"


def test_a_read_only_store_is_listed_exported_and_left_untouched(store, home, run, tmp_path):
    take, damaged = arrive(store, "Ann"), arrive(store, "Bo")  # still in the write-ahead log
    flip_a_byte(store.file(damaged.id, "avatar.glb"))
    shutil.copytree(home, copy := tmp_path / "copy", ignore=shutil.ignore_patterns("*-shm"))
    store.close()
    shutil.rmtree(home)
    copy.rename(home)
    paths = [home, *home.rglob("*")]
    for path in paths:
        path.chmod(path.stat().st_mode & 0o555)
    before = [(path, path.stat().st_mode, path.stat().st_mtime_ns) for path in paths]
    try:
        assert "damaged" in run("list") and "Ann" in run("list")
        run("export", take.id, "--photos", "--out", tmp_path / "out")
        run("export", damaged.id, "--out", tmp_path / "out", expect=1)
        for words in (["forget"], ["refit"], ["rename", "--name", "X"], ["share"]):
            assert "is read-only" in run(*words, take.id, expect=1)
        assert "is read-only" in run("check", "--repair", expect=1)
        after = [(p, p.stat().st_mode, p.stat().st_mtime_ns) for p in [home, *home.rglob("*")]]
        assert after == before
    finally:
        for path in paths:
            path.chmod(0o700)
