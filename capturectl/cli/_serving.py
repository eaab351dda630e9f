"""What the commands that run a web server share."""

import asyncio
import contextlib
import functools
import logging
import os
import signal
import ssl
from collections.abc import Callable, Coroutine
from pathlib import Path
from typing import Any

import click

from boothkit.errors import InputError
from boothkit.text import read_text

_FILE = click.Path(dir_okay=False, path_type=Path)

_Command = Callable[..., None]


def serving_options(port: int, token_variable: str) -> Callable[[_Command], _Command]:
    """Call the command with `port`, `bind`, `hosts`, `token` and `tls`."""

    def decorate(function: _Command) -> _Command:
        @click.option("--port", type=click.IntRange(0, 65535), default=port, show_default=True)
        @click.option(
            "--bind", default="127.0.0.1", show_default=True, help="The address to listen on."
        )
        @click.option(
            "--host", "hosts", multiple=True, help="Another name that browsers may call it by."
        )
        @click.option(
            "--token-file",
            type=_FILE,
            help=f"Holds the token that is needed beyond this machine. Or set {token_variable}.",
        )
        @click.option("--tls-cert", type=_FILE, help="A PEM certificate, to serve HTTPS with.")
        @click.option(
            "--tls-key", type=_FILE, help="Its private key, if that is a file of its own."
        )
        @functools.wraps(function)
        def resolved(
            token_file: Path | None, tls_cert: Path | None, tls_key: Path | None, **arguments: Any
        ) -> None:
            token = read_text(token_file) if token_file else os.environ.get(token_variable, "")
            function(token=token.strip(), tls=_tls_context(tls_cert, tls_key), **arguments)

        return resolved

    return decorate


def run_until_stopped(server: Coroutine[Any, Any, None]) -> None:
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's `&` leaves it ignored
    with contextlib.suppress(KeyboardInterrupt):
        asyncio.run(server)


def _tls_context(certificate: Path | None, key: Path | None) -> ssl.SSLContext | None:
    if not certificate:
        if key:
            raise InputError("There is a --tls-key but no --tls-cert.", "Give both.")
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(certificate, key, password="")
    except OSError as error:
        reason = "they are not a pair" if isinstance(error, ssl.SSLError) else error.strerror
        raise InputError(
            f"Cannot use the certificate {certificate} with the key in {key or 'it'}: {reason}.",
            "Give PEM files, and a key with no passphrase. docs/room.md shows how to make them.",
        ) from None
    return context
