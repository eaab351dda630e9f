"""Who is next: the queue, retakes and consent."""

import json

import pytest

from boothkit.errors import InputError
from capturectl.store import Sitter, StateError, Store
from fitting.options import FitOptions
from tests.support.stores import BLINKED, answer, finish, shoot, traces

BOOTH = FitOptions(detail="low")


def press(store):
    return shoot(store, store.line.next(BOOTH))


def test_the_pedal_works_through_a_party_with_its_retakes_across_a_restart(store, home, run):
    (names := home.parent / "party.txt").write_text("Ann\r\n\r\n Zoë \r\nCy\r\n", "utf-16")
    run("queue", "--from", names, "--group", "red")
    finish(store, press(store))
    rejected = store.reject(store.claim(press(store).id), BLINKED)
    with Store(home) as restarted:
        again = finish(restarted, press(restarted))
        restarted.line.change(BOOTH, "Walk-in")
        for _ in range(3):
            finish(restarted, press(restarted))
    takes = store.takes()[::-1]
    assert [take.name for take in takes] == ["Ann", "Zoë", "Zoë", "Walk-in", "Cy", ""]
    assert [take.group for take in takes] == ["red", "red", "red", "", "red", ""]
    assert again.guest == rejected.guest and len(store.guests()) == 5
    assert json.loads(run("queue", "--json")) == {"queue": []}


def test_nameless_strangers_are_never_taken_for_one_guest(store):
    rejected = store.reject(store.claim(press(store).id), BLINKED)
    assert press(store).guest != rejected.guest


def test_the_same_name_straight_after_a_rejection_is_a_retake(store):
    first = shoot(store, store.line.named(BOOTH, "Ann", "red"))
    store.reject(store.claim(), BLINKED)
    second = finish(store, shoot(store, store.line.named(BOOTH, "Ann", "red")))
    namesake = shoot(store, store.line.named(BOOTH, "Ann", "red"))
    assert first.guest == second.guest != namesake.guest


def test_a_choice_for_the_next_guest_survives_a_restart(store, home):
    store.line.change(BOOTH, "Ann", changes={"look": "astronaut", "misted_visor": True})
    with Store(home) as restarted:
        take = press(restarted)
    assert (take.name, take.options.hides_face, take.options.detail) == ("Ann", True, "low")
    with pytest.raises(InputError, match="pirate"):
        store.line.change(BOOTH, changes={"look": "pirate"})


def test_names_that_were_never_used_are_erased(machine, store, home):
    store.line.enqueue(["Removed", "Absent"])
    store.line.dequeue(store.line.queue()[0].id)
    assert traces(home, "Absent") and not traces(home, "Removed")
    store.line.change(BOOTH, "Typed")
    machine.wait(25)
    store.sweep()
    assert not traces(home, "Absent") and not traces(home, "Typed")


def test_a_forgotten_guest_is_not_next(store, home):
    store.line.enqueue(["Quibble", "Bo"])
    rejected = store.reject(store.claim(press(store).id), BLINKED)
    store.forget(rejected.id)
    assert store.line.next(BOOTH).name == "Bo" and not traces(home, "Quibble")


def test_no_photograph_is_stored_without_that_persons_consent(machine, store, home):
    store.consent_required = True

    def is_refused():
        before = list(home.rglob("*.jpg"))
        with pytest.raises(StateError, match="not agreed"):
            press(store)
        return list(home.rglob("*.jpg")) == before

    store.line.enqueue(["Ann", "Bo", "Cy"])
    assert is_refused()
    store.line.answer(answer("agree"))
    store.reject(store.claim(press(store).id), BLINKED)
    ann = finish(store, press(store))
    assert (ann.name, store.guest(ann.id).consent) == ("Ann", answer("agree"))
    assert is_refused(), "Ann's answer is not Bo's"

    store.line.answer(answer("agree"))
    store.line.promote(store.line.queue()[1].id)
    assert is_refused(), "nor is Bo's Cy's"
    store.line.answer(answer("agree"))
    machine.wait(0.1)
    assert is_refused(), "they may have left"

    store.line.answer(answer("agree"))
    store.reject(store.claim(press(store).id), BLINKED)
    machine.wait(0.1)
    assert is_refused(), "they may have left rather than try again"
    with pytest.raises(StateError):
        shoot(store, Sitter("Di", "", BOOTH, consent=answer("refuse")))


def test_an_answer_given_while_the_last_guest_is_fitted_stays_with_the_next(store):
    store.line.enqueue(["Ann", "Bo"])
    store.line.answer(answer("agree"))
    ann = press(store)
    store.line.answer(answer("misted"))
    store.reject(store.claim(ann.id), BLINKED)
    bo = press(store)
    assert (bo.name, bo.face_hidden) == ("Bo", True)
