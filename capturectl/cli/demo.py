"""`capturectl demo`."""

import shlex
import shutil
import signal
import time
from contextlib import suppress
from pathlib import Path

import click

from capturectl.cli._output import progress


@click.command()
@click.option(
    "--out",
    default="capturectl-demo",
    show_default=True,
    type=click.Path(file_okay=False, path_type=Path),
    help="Where the avatar goes.",
)
@click.option("--serve", is_flag=True, help="Then stay up, with the operator's console.")
@click.option(
    "--port",
    type=click.IntRange(1, 65533),
    help="The first of the daemon's three.  [default: 5555, or the next that is free]",
)
def command(out: Path, serve: bool, port: int | None) -> None:
    """Make an avatar in a simulated booth, with no hardware or network.

    It starts the real daemon, calibrates on a rendered checkerboard, presses the pedal and
    receives the avatar as a VR host would.
    """
    started = time.monotonic()
    from capturectl.demo import steps
    from capturectl.demo.booth import demo_booth

    out = out.absolute()
    out.mkdir(parents=True, exist_ok=True)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the daemon is stopped too
    with demo_booth(port) as booth:
        with progress() as step:
            report = steps.calibrate(booth, step)
            shutil.copyfile(report["report"], out / "calibration.html")
            measured = steps.capture(booth, out, step)["metadata"]
        click.echo(
            f"Done in {time.monotonic() - started:.0f} s. "
            f"The guest is {measured['height_m']:.2f} m tall, "
            f"with pupils {measured['ipd_mm']:.1f} mm apart.\n"
            f"  Avatar       {out / 'avatar.glb'}\n"
            f"  Preview      {out / 'preview.png'}\n"
            f"  Calibration  {out / 'calibration.html'} ({report['verdict']})"
        )
        if not serve:
            click.echo("For the operator's console, run: capturectl demo --serve")
            return
        with suppress(KeyboardInterrupt):
            stage = shlex.quote(str(booth.stage.folder))
            click.echo(
                f"The booth stays up until Ctrl-C.\n"
                f"  Console      {booth.console_url}\n"
                f"  As a host    capturectl subscribe {booth.address} --out avatars\n"
                f"  Other takes  capturectl simulate {stage} blink=1 --press"
            )
            steps.serve(booth)
