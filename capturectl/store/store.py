"""What operators ask of the store, and its upkeep."""

import secrets
from contextlib import suppress

from capturectl.store import erasure, guests, hosting, integrity
from capturectl.store.errors import DamagedError, DiskFullError, StateError
from capturectl.store.folders import OVERLAY_FILE, PREVIEW_FILE
from capturectl.store.pipeline import Pipeline, end_without_avatar
from capturectl.store.records import Consent, Guest, Share, State, Take, Turnaround
from capturectl.wire import clean_label
from fitting.options import FitOptions

# The daemon's own death is rarely the snapshot's fault, but may be: it can exhaust the memory.
MAX_INTERRUPTIONS = 10


class Store(Pipeline):
    """Safe to use from many threads and processes. Reads are quick; writes wait for the disk."""

    # Takes

    def read(self, take_id: str, name: str, *, approved: bool = False) -> bytes | None:
        """A file of the take's newest avatar, or its landmark overlay, if it has one.

        With `approved`, an avatar that is held for approval is passed over. Damage is recorded in
        the take and raised, except that a damaged picture is dropped.
        """
        while True:
            files = self.files(take_id)
            if (named := files.named(name, approved=approved)) is None:
                return None
            try:
                return files.read(named)
            except DamagedError:
                if self.files(take_id).named(name, approved=approved) != named:
                    continue  # a refit has just replaced it
                if name in (PREVIEW_FILE, OVERLAY_FILE):
                    integrity.drop_pictures(self.ledger, take_id, [named])
                    return None
                integrity.verify(self.ledger, take_id)
                raise

    def verified(self, take_id: str) -> Take:
        """The take, having compared its avatar with the checksums."""
        return integrity.verify(self.ledger, take_id)

    def approve(self, take_id: str) -> Take:
        """Put this take's avatar on hosts: one that is held, or one that had been replaced."""
        if (take := self.verified(take_id)).state is State.DAMAGED:
            raise StateError(take.error, "Refit it, or choose another take.")
        with self.ledger.changing() as change:
            row = change.row(take_id)
            state = State(row["state"])
            if row["held_job"] and state.settled:  # a failed refit leaves the held one standing
                hosting.promote(change, take_id)
                hosting.put_on_hosts(change, take_id)
            elif row["live_job"] and state.settled and not row["current"]:
                hosting.put_on_hosts(change, take_id)
            elif state is not State.PUBLISHED:
                raise StateError(f"Take {take_id} is not awaiting approval: its state is {state}.")
            return Take.of(change.row(take_id))

    def refit(
        self,
        take_id: str,
        options: FitOptions | None = None,
        force: bool | None = None,
        name: str | None = None,
        group: str | None = None,
        *,
        reveal: bool = False,
    ) -> Take:
        """Queue another fit. Whatever hosts have stays with them until it is replaced.

        A hidden face stays hidden, unless `reveal` says that showing it is what was asked for.
        """
        with self.ledger.changing() as change:
            row, takes = change.row(take_id), change.guest(take_id)
            take = Take.of(row)
            if row["calibration"] and not take.has_photos:
                raise StateError(
                    f"The photographs of {take_id} have been erased, as retention requires.",
                    "Capture the guest again.",
                )
            asked = options or take.options
            consents = [take.consent, Consent.of(takes[0])]
            options = guests.protected(asked, take.face_hidden, consents, reveal)
            if options.look != asked.look != take.options.look:
                raise StateError(
                    f"Take {take_id} hides the guest's face, and the look {asked.look} shows it.",
                    "If they wish to show it, ask for a clear visor too (--clear-visor).",
                )
            name = (asked.name or take.name) if name is None else name
            group = take.group if group is None else group
            change.update(
                take_id,
                **guests.labels(options, name, group),
                **integrity.AFRESH,
                force=take.force if force is None else force,
                # An avatar that was never approved must not be, once the face is to be hidden.
                held_job=row["held_job"] if options.hides_face <= take.options.hides_face else None,
                turnaround=take.turnaround.replace(Turnaround.FITTING, Turnaround.STORED),
            )
            change.update_guest(take_id, face_hidden=options.hides_face)
            refitted = Take.of(change.row(take_id))
            if (refitted.name, refitted.group) != (take.name, take.group):
                change.owe_scrub()
                for other in takes:
                    if other["id"] != take_id:
                        guests.relabel(change, other, name, group)
            return refitted

    def discard(self, take_id: str) -> None:
        """Erase one take, and leave the guest's others."""
        erasure.forget(self.ledger, take_id, whole_guest=False)

    # Guests

    def forget(self, any_id: str) -> list[str]:
        """Erase a guest, and return the ids of their takes."""
        return erasure.forget(self.ledger, any_id, whole_guest=True)

    def rename(self, any_id: str, name: str | None = None, group: str | None = None) -> Guest:
        """With no fit, and leaving no byte of the old name."""
        with self.ledger.changing() as change:
            rows = change.guest(any_id)
            last = Take.of(rows[0])
            name = last.name if name is None else name
            for row in rows:
                guests.relabel(change, row, name, last.group if group is None else group)
        self.ledger.tidy()
        return self.guest(last.guest)

    def send(self, station: str, any_id: str | None) -> None:
        """A station has one guest, and a guest one station. None leaves it free."""
        if not (station := clean_label(station, "station")):
            raise StateError("A station needs a name.", "`capturectl status` shows those known.")
        with self.ledger.changing() as change:
            if any_id is None:
                change.rows("DELETE FROM stations WHERE name = :name", name=station)
            else:
                guest = change.guest(any_id)[0]["guest"]
                change.rows("REPLACE INTO stations VALUES (:name, :g)", name=station, g=guest)

    def offer_links(self, url: str, hours: float) -> None:
        """Record where the daemon serves take-home pages, so that any program can give a link."""
        with self.ledger.changing() as change:
            change.rows("UPDATE booth SET share_url = :url, share_hours = :h", url=url, h=hours)

    def share(self, any_id: str) -> Share:
        """A link to the guest's page. It is the same one while most of its life is left."""
        now = self.ledger.clock.read()
        with self.ledger.changing() as change:
            rows = change.guest(any_id)
            if not any(row["current"] for row in rows):
                raise StateError("This guest has no published avatar.", "Publish one first.")
            [[url, hours]] = change.rows("SELECT share_url, share_hours FROM booth")
            if not url:
                raise StateError(
                    "This booth serves no take-home page.",
                    "Enable [share] in its config, and start the daemon.",
                )
            life_s, guest = hours * 3600, rows[0]["guest"]
            query = "SELECT token, expires FROM shares WHERE guest = :guest AND expires > :soon"
            if live := change.rows(query, guest=guest, soon=now.booth + life_s / 2):
                token, expires = live[0]
            else:
                token, expires = secrets.token_urlsafe(18), now.booth + life_s
                query = "INSERT INTO shares VALUES (:token, :guest, :expires)"
                change.rows(query, token=token, guest=guest, expires=expires)
        return Share(token, f"{url}/t/{token}", now.as_unix(expires))

    # Upkeep

    def recover(self) -> None:
        """Take over from a daemon that may have died. No fit or shot may be under way."""
        try:
            self._requeue_interrupted()
        except DiskFullError:
            self._folders.release_reserve()
            self._requeue_interrupted()
        with suppress(DiskFullError):
            self.ledger.tidy()

    def sweep(self) -> list[str]:
        """Apply retention and the disk cap, and return the ids that were forgotten."""
        self.ledger.clock.save(now := self.ledger.clock.read())
        if self.retention.photos_days is not None:
            kept_s = max(self.retention.photos_days, 1) * 86400
            with suppress(DiskFullError):
                self.line.expire(now.booth - now.doubted_s - kept_s)
        forgotten = erasure.sweep(self.ledger, self.retention, now)
        with suppress(OSError):
            self._folders.hold_reserve()
        return forgotten

    def mend(self) -> list[str]:
        """See to avatars that hosts could not be given, and queue the refits that damage calls for.

        Returns the ids that were queued.
        """
        while self.log.skipped:
            entry = self.log.skipped.pop()
            if self.log.live(entry.id) == entry:
                integrity.offer_again(self.ledger, entry.take)
        return integrity.requeue(self.ledger)

    def _requeue_interrupted(self) -> None:
        with self.ledger.changing() as change:
            for row in change.rows("SELECT * FROM takes WHERE state = 'fitting'"):
                change.update(
                    row["id"], state=State.WAITING, interruptions=row["interruptions"] + 1
                )
                if row["interruptions"] + 1 >= MAX_INTERRUPTIONS:
                    error = "The daemon died during every fit of it."
                    end_without_avatar(change, row, State.FAILED, error=error)
            for row in change.rows("SELECT id FROM takes WHERE turnaround = 'awaited'"):
                note = "The daemon stopped before the second shot."
                change.update(row["id"], turnaround=Turnaround.MISSED, turnaround_note=note)
