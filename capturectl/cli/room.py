"""`capturectl room`"""

import asyncio
import contextlib
import logging
import os
import signal
from pathlib import Path

import click

from boothkit.text import read_text
from capturectl.cli._following import addresses_argument, booths_at, group_option, key_option

_FILE = click.Path(dir_okay=False, path_type=Path)
_TOKEN_VARIABLE = "CAPTURECTL_ROOM_TOKEN"


@click.command()
@addresses_argument
@group_option
@key_option
@click.option(
    "--places",
    type=click.IntRange(1, 24),
    default=8,
    show_default=True,
    help="How many avatars the room holds. The oldest makes way for a new one.",
)
@click.option("--port", type=click.IntRange(0, 65535), default=8555, show_default=True)
@click.option("--bind", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option("--host", "hosts", multiple=True, help="Another name that browsers may call it by.")
@click.option(
    "--token-file",
    type=_FILE,
    help=f"Holds the token that is needed beyond this machine. Or set {_TOKEN_VARIABLE}.",
)
@click.option("--tls-cert", type=_FILE, help="A PEM certificate, for headsets on the network.")
@click.option("--tls-key", type=_FILE, help="Its private key, if that is a file of its own.")
def command(
    addresses: tuple[str, ...],
    groups: tuple[str, ...],
    key_files: tuple[Path, ...],
    places: int,
    port: int,
    bind: str,
    hosts: tuple[str, ...],
    token_file: Path | None,
    tls_cert: Path | None,
    tls_key: Path | None,
) -> None:
    """Serve a VR room in which booths' avatars gather, speak and move."""
    from capturectl.client import Subscriber
    from capturectl.room.server import serve, tls_context
    from capturectl.web.guard import Guard

    token = read_text(token_file) if token_file else os.environ.get(_TOKEN_VARIABLE, "")
    guard, tls = Guard(bind, token.strip(), hosts), tls_context(tls_cert, tls_key)
    booths = booths_at(addresses, key_files)
    subscriber = Subscriber(booths, groups=groups, last=places)
    logging.basicConfig(level=logging.INFO, format="%(message)s")

    def announce(url: str) -> None:
        click.echo(f"The room is at {url}")
        if token and not tls:
            click.echo(
                "Without --tls-cert, browsers on other machines allow no headset or microphone.",
                err=True,
            )

    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's `&` leaves it ignored
    with contextlib.suppress(KeyboardInterrupt):
        asyncio.run(serve(subscriber, booths, places, guard, port, tls, announce))
