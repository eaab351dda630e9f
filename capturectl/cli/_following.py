"""What the commands that follow booths share."""

from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING

import click

from boothkit.errors import InputError

if TYPE_CHECKING:
    from capturectl.client import Booth

addresses_argument = click.argument("addresses", nargs=-1, required=True, metavar="tcp://HOST:N...")
group_option = click.option(
    "--group", "groups", multiple=True, help="Only this group. May be repeated."
)
key_option = click.option(
    "--key",
    "key_files",
    multiple=True,
    type=click.Path(dir_okay=False, path_type=Path),
    help="The key file from `capturectl keys new`: one for each booth, in their order.",
)


def booths_at(addresses: Sequence[str], key_files: Sequence[Path]) -> list["Booth"]:
    from capturectl.client import Booth

    if key_files and len(key_files) != len(addresses):
        raise InputError(
            f"There are {len(addresses)} booths and {len(key_files)} keys.",
            "Give one --key for each booth, in the same order.",
        )
    return [Booth(address, key) for address, key in zip_longest(addresses, key_files)]
