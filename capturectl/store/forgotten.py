"""The ids of every take that has been erased, kept outside the database so that they outlive it.

A line is an id, and then the number of the removal that hosts were sent for it, if there was one.
"""

import os
from collections.abc import Mapping
from pathlib import Path

from capturectl.wire import is_id

FILE = "forgotten.txt"

Forgotten = dict[str, int]  # by id, its removal's number or 0


def read(root: Path) -> Forgotten:
    try:
        return parse((root / FILE).read_bytes())
    except FileNotFoundError:
        return {}


def parse(content: bytes) -> Forgotten:
    found: Forgotten = {}
    for line in content.decode("ascii", "replace").splitlines():
        take_id, _, seq = line.partition(" ")
        if is_id(take_id):
            found[take_id] = max(found.get(take_id, 0), int(seq[:16]) if seq.isdigit() else 0)
    return found


def encode(ids: Mapping[str, int]) -> bytes:
    # A line begins with its break, so that one cut short by a crash does not spoil the next.
    return "".join(f"\n{take_id} {seq}" for take_id, seq in ids.items()).encode()


def add(root: Path, ids: Mapping[str, int]) -> None:
    (root / FILE).touch(mode=0o600)
    with (root / FILE).open("ab") as file:
        file.write((b"" if file.tell() else b"# version 1") + encode(ids))
        file.flush()
        os.fsync(file.fileno())
