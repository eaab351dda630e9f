"""Verifying every file of a store, and repairing what can be."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from capturectl.store import integrity, rebuild
from capturectl.store.errors import UnknownTakeError
from capturectl.store.folders import MANIFEST_FILE, OVERLAY_FILE, PREVIEW_FILE
from capturectl.store.ledger import holds
from capturectl.store.store import Store


@dataclass(frozen=True)
class Finding:
    take: str | None  # None for the catalogue
    file: str | None
    cause: str


def audit(store: Store, progress: Callable[[str], None] = lambda _: None) -> list[Finding]:
    """It can run beside the daemon. A take whose avatar is damaged is marked so."""
    findings = [
        *(
            Finding(name, None, f"The folder of take {name} is not in the catalogue.")
            for name in rebuild.strays(store.ledger)
        ),
        *(
            Finding(name, None, f"Take {name} was forgotten, and is in the catalogue.")
            for name in rebuild.revenants(store.ledger)
        ),
    ]
    takes = store.takes(None)
    for number, take in enumerate(takes):
        if number % 100 == 0:
            progress(f"Checking take {number + 1} of {len(takes)}")
        with suppress(UnknownTakeError):
            if _faults(store, take.id) or take.state == "damaged":
                store.verified(take.id)
                with store.ledger.at_rest():  # a change under way can look like damage
                    findings += _faults(store, take.id)
    return findings


def repair(store: Store, findings: list[Finding]) -> list[str]:
    """Do all that needs no fit, queue the refits, and return the ids of those."""
    rebuild.adopt_strays(store)
    for finding in findings:
        take_id, name = finding.take or "", finding.file or ""
        with suppress(UnknownTakeError):
            if name.endswith((PREVIEW_FILE, OVERLAY_FILE)):
                integrity.drop_pictures(store.ledger, take_id, [name])
            elif name == MANIFEST_FILE:
                with store.ledger.changing() as change:
                    change.touch(take_id)
    return store.mend()


def _faults(store: Store, take_id: str) -> list[Finding]:
    files = store.files(take_id)
    causes = {name: fault.cause for name, fault in files.faults(files.names()).items()}
    manifest = store.ledger.manifest(store.ledger.row(take_id)).encode()
    if store.ledger.has_manifests and not holds(files.path(MANIFEST_FILE), manifest):
        causes[MANIFEST_FILE] = f"The file {MANIFEST_FILE} of take {take_id} is missing or damaged."
    return [Finding(take_id, name, cause) for name, cause in causes.items()]
