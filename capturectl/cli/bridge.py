import logging
import signal
import threading
import tomllib
from contextlib import closing
from pathlib import Path
from typing import Any

import click

from boothkit.errors import InputError
from drivers import DeviceSpec, Kind
from drivers.registry import GROUPS, load_driver
from drivers.remote.protocol import DEFAULT_PORT


@click.command()
@click.argument("kind", type=click.Choice(list(GROUPS)))
@click.argument("driver")
@click.argument("settings", nargs=-1, metavar="[KEY=VALUE]...")
@click.option("--name", help="The device's name, for drivers that use it.  [default: its kind]")
@click.option("--bind", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=DEFAULT_PORT,
    show_default=True,
    help="0 picks a free one.",
)
@click.option(
    "--keys-dir",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="Admit only the keys in this folder, made by `capturectl keys new`.",
)
@click.option("--allow-insecure", is_flag=True, help="Listen beyond loopback with no keys.")
def command(
    kind: Kind,
    driver: str,
    settings: tuple[str, ...],
    name: str | None,
    bind: str,
    port: int,
    keys_dir: Path | None,
    allow_insecure: bool,
) -> None:
    """Serve a device to a booth on another machine.

    The booth uses it through the `remote` driver. For example:

    \b
        capturectl bridge depth pykinect2 frames=7 --bind 0.0.0.0 --keys-dir keys
    """
    from boothkit.curve import Gate, KeyFolder, is_loopback
    from drivers.remote.bridge import Bridge

    spec = DeviceSpec(kind, name or kind, driver, dict(map(_parse_setting, settings)), Path.cwd())
    spec.validate()
    load_driver(kind, driver).require()
    # An empty --keys-dir is refused too: whoever gave it expects a locked door.
    keyed = keys_dir and KeyFolder(keys_dir).server_pair()
    if not keyed and (keys_dir or not (allow_insecure or is_loopback(bind))):
        raise InputError(
            f"There are no keys, so anyone who can reach {bind} could use the device.",
            "Run `capturectl keys new booth --keys-dir keys --out booth.key` and give --keys-dir, "
            "or accept the risk with --allow-insecure in its place.",
        )

    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)-7s %(message)s")
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    with closing(Gate(bind, keys_dir, allow_insecure)) as gate:
        bridge = Bridge(spec, gate, port)
        access = "for allowed keys only" if gate.secured else "unencrypted"
        click.echo(f"Serving {kind} '{driver}' on tcp://{bind}:{bridge.port}, {access}.")
        bridge.serve(stop)


def _parse_setting(argument: str) -> tuple[str, Any]:
    """Lists and tables are TOML. The rest stays text, which the driver's settings convert."""
    key, equals, value = argument.partition("=")
    if not equals:
        raise InputError(f"{argument!r} is not a setting.", "Write it as KEY=VALUE.")
    if not value.startswith(("[", "{")):
        return key, value
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        raise InputError(
            f"The value of {key!r} is not a TOML list or table.",
            f"Write it as {key}=\"['a', 'b']\".",
        ) from None
