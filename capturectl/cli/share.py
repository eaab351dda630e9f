"""`capturectl share`."""

import sys
import time
from pathlib import Path

import click

from capturectl import control
from capturectl.cli._booth import data_dir_options
from capturectl.cli._output import json_option, print_json
from capturectl.store import Store


@click.command()
@click.argument("any_id", metavar="ID")
@click.option(
    "--qr",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write the QR code to this .png or .svg file.",
)
@json_option
@data_dir_options
def command(data_dir: Path, any_id: str, qr: Path | None, as_json: bool) -> None:
    """Give a guest a link to their take-home page, and its QR code.

    Whoever has the link can download that guest's avatar, or erase the guest.
    """
    import segno

    if qr and qr.suffix.lower() not in (".png", ".svg"):
        raise click.UsageError("--qr takes a .png or .svg file.")
    with Store.existing(data_dir) as store:
        share = store.share(any_id)
    code = segno.make_qr(share.url)
    if qr:
        code.save(str(qr), scale=10)
    if as_json:
        print_json({"url": share.url, "expires": share.expires})
    else:
        if sys.stdout.isatty():
            code.terminal(compact=True)
        click.echo(share.url)
        until = time.strftime("%Y-%m-%d %H:%M", time.localtime(share.expires))
        click.echo(f"It works until {until}.", err=True)
    if not control.is_running(data_dir):
        click.echo("The page is served only while the daemon runs.", err=True)
