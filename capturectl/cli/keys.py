import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from boothkit.errors import InputError
from boothkit.keys import KeyFolder
from capturectl.cli._booth import data_dir_options
from capturectl.cli._output import json_option, print_json


def _folder_options(function: Callable[..., None]) -> Callable[..., None]:
    """Call `function` with the `folder` of the booth, or the one that --keys-dir names."""

    @click.option(
        "--keys-dir",
        type=click.Path(file_okay=False, path_type=Path),
        help="A bridge's key folder, in place of the booth's.",
    )
    @data_dir_options
    @functools.wraps(function)
    def resolved(data_dir: Path, keys_dir: Path | None, **arguments: Any) -> None:
        path = keys_dir or data_dir / "keys"
        home = path if keys_dir or path.exists() else data_dir
        # Keys that root made would be unreadable to the service, and so admit nobody.
        if os.name == "posix" and home.exists() and home.stat().st_uid != os.geteuid():
            raise InputError(
                f"{home} belongs to another user.", "Run this as them, with `sudo -u USER`."
            )
        function(folder=KeyFolder(path), **arguments)

    return resolved


@click.group()
def command() -> None:
    """Decide which hosts may connect.

    From the first key on, every connection is encrypted and needs an allowed key. A running
    booth or bridge follows each change within a second.
    """


@command.command()
@click.argument("name")
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Where to write the host's key file.  [default: NAME.key]",
)
@_folder_options
def new(folder: KeyFolder, name: str, out: Path | None) -> None:
    """Make a key file for a host, and allow it."""
    out = out or Path(f"{name}.key")
    if out.exists():
        raise InputError(f"{out} already exists.", "Give another --out.")
    folder.issue(name, out)
    click.echo(f"Allowed '{name}' in {folder.path}.")
    click.echo(f"Move {out} to that host: it is a secret, and the only copy.")


# A key may begin with a dash.
@command.command(context_settings={"ignore_unknown_options": True, "help_option_names": ["--help"]})
@click.argument("name")
@click.argument("public_key")
@_folder_options
def add(folder: KeyFolder, name: str, public_key: str) -> None:
    """Allow a host that has its own key pair, and print the server's key for it."""
    click.echo(folder.allow(name, public_key.strip()))


@command.command()
@click.argument("name")
@_folder_options
def revoke(folder: KeyFolder, name: str) -> None:
    """Shut a host out, even if it is connected."""
    folder.revoke(name)
    click.echo(f"Revoked '{name}'. It keeps the avatars that it already has.")


@command.command("list")
@json_option
@_folder_options
def list_keys(folder: KeyFolder, as_json: bool) -> None:
    """Show the server's public key and the allowed hosts."""
    pair, allowed = folder.server_pair(), folder.allowed()
    if as_json:
        print_json({"server_key": pair[0] if pair else None, "allowed": allowed})
    elif pair is None:
        click.echo(f"There are no keys in {folder.path}, so connections are not encrypted.")
    else:
        click.echo(f"{pair[0]}  (this server)")
        for name, key in allowed.items():
            click.echo(f"{key}  {name}")
