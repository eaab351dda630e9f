"""Consent, the queue and the turnaround on the real daemon, which also loses its catalogue."""

import json

import pytest

from capturectl.client import Avatar
from capturectl.store import Store
from drivers.simulated.scene import Scene
from tests.support.daemon import simulated_daemon
from tests.support.stores import flip_a_byte
from tests.support.waiting import PATIENCE_S, wait_until

TABLES = {
    "consent": {"enabled": True, "text": {"en": "We keep it briefly.", "zh": "短期保存。"}},
    "capture": {"pedal_rest_s": 0, "turnaround": True, "turnaround_s": 3},
    "avatar": {"detail": "low"},
}


@pytest.fixture(scope="module")
def booth(tmp_path_factory):
    with simulated_daemon(tmp_path_factory.mktemp("evening"), TABLES) as daemon:
        yield daemon


@pytest.fixture
def store(booth):
    booth.stage.show(Scene())
    with Store(booth.data_dir) as store:
        yield store


def second_shot(booth):
    """The last take, once its turnaround has an outcome."""
    pending = ("awaited", "stored", "fitting")
    return booth.until(lambda state: state["last_take"]["turnaround"] not in pending)["last_take"]


def test_the_pedal_photographs_only_those_who_agree(booth, store):
    booth.cli("queue", "Ann", "Bo", "--group", "red")
    booth.stage.press()
    state = booth.until(lambda state: state["last_failure"])
    assert "not agreed" in state["last_failure"]["cause"] and state["last_take"] is None

    ann = booth.request("answer_consent", answer="refuse")
    assert (ann["name"], ann["has_photos"], ann["face_hidden"]) == ("Ann", False, True)
    booth.request("answer_consent", answer="misted")
    booth.stage.press()
    bo = booth.until(lambda state: state["last_take"]["name"] == "Bo")["last_take"]
    assert booth.request("wait", id=bo["id"])["metadata"]["look"] == "astronaut"
    assert (bo["consent"]["text"], bo["consent"]["photos_days"]) == ("We keep it briefly.", 1)

    with booth.subscriber(groups=["red"]) as host:
        assert [host.receive(PATIENCE_S).name for _ in range(2)] == ["Ann", "Bo"]
        again = json.loads(booth.cli("snap", "--retake", bo["id"], "--wait", "--json").stdout)
        avatar = host.receive(PATIENCE_S)
    assert (avatar.id, avatar.revision, avatar.metadata["look"]) == (bo["id"], 2, "astronaut")
    assert again["face_hidden"] and store.take(bo["id"]).state == "replaced"
    assert "not agreed" in booth.cli("snap", expect=2).stderr

    store.line.call_back(bo["id"])
    refusal = booth.request("answer_consent", answer="refuse")
    assert [take.id for take in store.guest(bo["guest"]).takes] == [refusal["id"]]


def test_a_second_shot_replaces_the_first_avatar(booth, store):
    with booth.subscriber(groups=["turned"]) as host:
        take = booth.request("snap", consent="agree", group="turned")
        booth.until(lambda state: state["phase"] == "turnaround")
        first = host.receive(PATIENCE_S)
        assert second_shot(booth)["turnaround"] == "used"
        second = host.receive(PATIENCE_S)
    assert [(each.id, each.revision) for each in (first, second)] == [
        (take["id"], 1),
        (take["id"], 2),
    ]
    assert "turnaround" not in first.metadata and second.metadata["turnaround"]["used"]


def test_a_missed_second_shot_leaves_the_first_and_says_so(booth, store):
    take = booth.request("snap", consent="agree")
    booth.stage.inject("top", "late")
    try:
        assert second_shot(booth)["turnaround"] == "missed"
        assert "One camera fired late." in booth.cli("status").stdout
        take = booth.request("wait", id=take["id"])
        assert (take["state"], take["revision"]) == ("published", 1)

        late = booth.snap(consent="agree", countdown_s=0)
    finally:
        booth.stage.clear("top")
    assert [advice["code"] for advice in late["advice"]] == ["shutter_late"]
    assert second_shot(booth)["turnaround"] == "missed"


def test_a_damaged_avatar_is_fitted_again_unasked(booth, store):
    take = booth.snap(consent="misted", group="damaged", name="Di")
    booth.until_idle()
    with booth.subscriber(groups=["damaged"]) as host:
        host.receive(PATIENCE_S)
        flip_a_byte(store.file(take["id"], "avatar.glb"))
        assert store.verified(take["id"]).state == "damaged"
        avatar = host.receive(PATIENCE_S)
    assert (avatar.id, avatar.revision, avatar.metadata["look"]) == (take["id"], 2, "astronaut")


def test_a_catalogue_that_is_deleted_under_the_daemon_is_rebuilt(booth):
    booth.request("answer_consent", answer="refuse")
    before = booth.until_idle()
    listed = booth.cli("list", "--json").stdout
    with booth.subscriber(last=1) as host:
        assert isinstance(host.receive(PATIENCE_S), Avatar)
        (booth.data_dir / "store.sqlite3").unlink()
        wait_until(lambda: "It was rebuilt" in booth.log)
        state = booth.until_ready()
        assert state["pid"] == before["pid"] and "rebuilt" in state["notices"][0]["cause"]
        assert booth.cli("list", "--json").stdout == listed
        booth.cli("forget", before["last_take"]["id"])
        removal = host.receive(PATIENCE_S)
    assert (removal.TYPE, removal.id) == ("removal", before["last_take"]["id"])
