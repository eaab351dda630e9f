"""From the press to the avatar on a host, through the real daemon on replayed snapshots.

    python -m tools.benchmark_latency CALIBRATION SNAPSHOT... [--rounds 3]

Prints medians in seconds, and as ratios to decoding each snapshot's photographs with cv2.imread
in the same run. `around_the_fit` is all that the daemon adds to the fit itself.
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import click
import cv2

from capturectl import control
from capturectl.client import Subscriber

CAPTURECTL = [sys.executable, "-m", "capturectl"]


def _measure(daemon: control.Connection, host: Subscriber, snapshot: Path) -> dict[str, float]:
    while daemon.call("status")["fitter"]["unfinished"]:
        time.sleep(0.1)
    began = time.perf_counter()
    for photo in snapshot.glob("*.jpg"):
        cv2.imread(str(photo))
    pressed = time.perf_counter()
    take_id = daemon.call("snap", force=True)["id"]
    avatar = host.receive(timeout=60)
    received = time.perf_counter()
    take = daemon.call("wait", id=take_id)
    if avatar is None:
        raise click.ClickException(f"{snapshot} gave no avatar: {take['advice'] or take['error']}")
    latency = take["latency_s"]
    return {
        "imread": pressed - began,
        "shoot": latency["shoot"],
        "store": latency["store"],
        "around_the_fit": latency["total"] - take["metadata"]["timings_s"]["total"],
        "published": latency["total"],
        "on_the_host": received - pressed,
    }


@click.command(help=__doc__)
@click.argument("calibration", type=click.Path(exists=True))
@click.argument("snapshots", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--rounds", type=click.IntRange(min=1), default=3)
@click.option("--port", default=15560)
def main(calibration: str, snapshots: tuple[Path, ...], rounds: int, port: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        where = ["--data-dir", folder]
        run = ["run", *where, "--port", str(port), "--calibration", calibration, "--replay"]
        process = subprocess.Popen([*CAPTURECTL, *run, *map(str, snapshots)])
        try:
            subprocess.run([*CAPTURECTL, "status", *where, "--wait", "120"], stdout=2, check=True)
            with (
                control.Connection(Path(folder)) as daemon,
                Subscriber(f"tcp://127.0.0.1:{port}") as host,
            ):
                host.receive(timeout=1)  # so that it has joined
                rows = [_measure(daemon, host, snapshot) for snapshot in snapshots * rounds]
        finally:
            process.terminate()
            process.wait()
    report = {
        name: {
            "seconds": round(statistics.median(row[name] for row in rows), 3),
            "ratio": round(statistics.median(row[name] / row["imread"] for row in rows), 2),
        }
        for name in rows[0]
    }
    click.echo(json.dumps(report, indent=2))


if __name__ == "__main__":
    main()
