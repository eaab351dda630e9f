"""Snapshots through a real daemon on replay drivers, timed from the press to a host."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
import cv2

from boothkit.snapshots import DEPTH_COLOUR_FILE
from capturectl import control
from capturectl.client import Avatar, Subscriber
from capturectl.demo.booth import running
from tests.support.ports import free_ports

CAPTURECTL = [sys.executable, "-m", "capturectl"]


@dataclass(frozen=True)
class Press:
    glb: bytes
    metadata: dict[str, Any]
    seconds: dict[str, float]  # the fit's stages, and imread, published and on_the_host
    worker_peak_mb: float  # so far


def calibrate(folder: Path, board: str, square_mm: int, out: Path) -> Path:
    options = ["--from", folder, "--board", board, "--square-mm", square_mm, "--out", out]
    subprocess.run([*CAPTURECTL, "calibrate", *map(str, options)], capture_output=True, check=True)
    return out


def press_through(
    calibration: Path, snapshots: Sequence[Path], method: str, rounds: int
) -> Iterator[tuple[Path, Press]]:
    """Each snapshot in turn, `rounds` times over, on a daemon of its own."""
    with _daemon(calibration, snapshots, method) as (daemon, host):
        for snapshot in list(snapshots) * rounds:
            yield snapshot, _press(daemon, host, snapshot)


@contextmanager
def _daemon(
    calibration: Path, snapshots: Sequence[Path], method: str
) -> Iterator[tuple[control.Connection, Subscriber]]:
    port = free_ports()
    with tempfile.TemporaryDirectory() as folder:
        config, where = Path(folder, "booth.toml"), ["--data-dir", folder]
        config.write_text(f"network.port = {port}\navatar.method = '{method}'\n")
        run = ["run", *where, "--config", config, "--calibration", calibration, "--replay"]
        run += snapshots
        with running(*run, stderr=subprocess.DEVNULL):
            ready = [*CAPTURECTL, "status", *where, "--wait", "120"]
            subprocess.run(ready, stdout=subprocess.DEVNULL, check=True)
            with (
                control.Connection(Path(folder)) as daemon,
                Subscriber(f"tcp://127.0.0.1:{port}") as host,
            ):
                host.receive(timeout=1)  # so that it has joined
                yield daemon, host


def _press(daemon: control.Connection, host: Subscriber, snapshot: Path) -> Press:
    while daemon.call("status")["fitter"]["unfinished"]:
        time.sleep(0.1)
    photos = [photo for photo in snapshot.glob("*.jpg") if photo.name != DEPTH_COLOUR_FILE]
    began = time.perf_counter()
    for photo in photos:
        cv2.imread(str(photo))
    pressed = time.perf_counter()
    take_id = daemon.call("snap")["id"]
    avatar = host.receive(timeout=30)
    received = time.perf_counter()
    take = daemon.call("wait", id=take_id)
    if not isinstance(avatar, Avatar):
        raise click.ClickException(f"{snapshot} gave no avatar: {take['advice'] or take['error']}")
    seconds = take["metadata"]["timings_s"] | {
        "imread": pressed - began,
        "published": take["latency_s"]["total"],
        "on_the_host": received - pressed,
    }
    seconds["after_verdict"] = seconds["total"] - seconds["verdict"]
    return Press(avatar.glb, take["metadata"], seconds, _peak_mb(daemon.call("status")["fitter"]))


def _peak_mb(worker: dict[str, Any]) -> float:
    status = Path(f"/proc/{worker['pid']}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6
