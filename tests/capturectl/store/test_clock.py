"""Retention by the time that has passed, whatever the clock says."""

import pytest

from capturectl.store import Store
from tests.support.stores import arrive

YEAR = 365 * 24


@pytest.fixture
def kept(machine, store):
    """After a sweep: "photos", "avatar" or nothing, of a take that is made now."""
    take = arrive(store)

    def kept(take=take):
        store.sweep()
        row = store.ledger.find(take.id)
        return row and ("photos" if row["has_photos"] else "avatar")

    return kept


@pytest.mark.parametrize("jump", [YEAR, -YEAR])
def test_setting_the_clock_neither_hastens_nor_delays_anything(machine, kept, jump):
    machine.wait(1)
    machine.set_clock(jump)
    machine.wait(22)
    assert kept() == "photos"
    machine.wait(2)
    assert kept() == "avatar"
    machine.wait(29 * 24)
    assert kept() is None


def test_a_night_off_counts_at_once(machine, kept):
    machine.wait(8)
    kept()
    machine.restart(17)
    assert kept() == "avatar"


def test_a_long_absence_is_believed_after_an_evening(machine, store, kept):
    machine.restart(YEAR)
    assert kept() == "photos"
    later = arrive(store)
    machine.wait(5)
    assert kept() == "photos"
    machine.wait(2)
    assert (kept(), kept(later)) == (None, "photos")


def test_a_booth_that_runs_only_briefly_still_erases(machine, kept):
    machine.restart(7 * 24)
    assert kept() == "photos"
    machine.restart(7 * 24)
    assert kept() == "avatar"


def test_a_clock_that_is_put_right_in_time_costs_nothing(machine, store, kept):
    machine.restart(YEAR)
    kept()
    misdated = arrive(store)
    machine.wait(1)
    machine.set_clock(-YEAR)
    kept()
    machine.wait(12)
    assert kept() == kept(misdated) == "photos"
    machine.wait(13)
    assert kept() == kept(misdated) == "avatar"


def test_a_restart_in_1970_keeps_nothing_for_ever(machine, kept):
    machine.restart(-55 * YEAR)
    assert kept() == "photos"
    machine.wait(25)
    assert kept() == "avatar"


def test_a_lost_record_of_the_time_erases_nothing(machine, home, kept):
    (home / "clock.json").write_text("{")
    machine.set_clock(YEAR)
    Store(home).close()
    assert kept() == "photos"
