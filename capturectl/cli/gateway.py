"""`capturectl gateway`"""

from pathlib import Path
from ssl import SSLContext

import click

from capturectl.cli._following import addresses_argument, booths_at, group_option, key_option
from capturectl.cli._serving import run_until_stopped, serving_options
from capturectl.cli._variant import variant_options
from capturectl.wire import Variant


@click.command()
@addresses_argument
@group_option
@key_option
@variant_options
@click.option(
    "--origin",
    "origins",
    multiple=True,
    metavar="URL",
    help="A site whose pages may use it, such as http://localhost:5173. May be repeated.",
)
@serving_options(port=8556, token_variable="CAPTURECTL_GATEWAY_TOKEN")
def command(
    addresses: tuple[str, ...],
    groups: tuple[str, ...],
    key_files: tuple[Path, ...],
    variant: Variant,
    origins: tuple[str, ...],
    port: int,
    bind: str,
    hosts: tuple[str, ...],
    token: str,
    tls: SSLContext | None,
) -> None:
    """Serve booths' avatars by URL, and their events over a WebSocket."""
    from capturectl.gateway.guard import GatewayGuard
    from capturectl.gateway.server import Gateway

    guard = GatewayGuard(bind, token, hosts, origins)
    gateway = Gateway(booths_at(addresses, key_files), groups, variant)
    run_until_stopped(
        gateway.serve(guard, port, tls, lambda url: click.echo(f"The gateway is at {url}"))
    )
