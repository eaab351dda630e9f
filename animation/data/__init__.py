"""The tables that animation is driven by. Each file says what its entries mean."""

import difflib
import tomllib
from collections.abc import Collection
from functools import cache
from pathlib import Path
from typing import Any

from boothkit.errors import InputError


@cache
def load_table(name: str) -> dict[str, Any]:
    return tomllib.loads((Path(__file__).parent / f"{name}.toml").read_text(encoding="utf-8"))


def check_name(name: str, known: Collection[str], kind: str) -> None:
    if name in known:
        return
    if close := difflib.get_close_matches(name.lower(), known, n=1):
        remedy = f"Did you mean {close[0]!r}?"
    elif len(known) > 8:
        remedy = "See `capturectl speak --list`."
    else:
        remedy = f"Choose from {', '.join(known)}."
    raise InputError(f"There is no {kind} {name[:40]!r}.", remedy)
