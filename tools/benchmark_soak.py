"""Many captures with random faults, through the real daemon on simulated devices.

    python -m tools.benchmark_soak [--captures 1000] [--fault-rate 0.06] [--seed 1]

Exits 1 if a take is lost or doubled, memory grows by 5%, a descriptor or process leaks, or a
device takes over 10 s to recover. The daemon and the fit worker are killed only during the
warm-up: afterwards, a restart would hide their leaks.
"""

import json
import os
import random
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import click
import psutil

from boothkit.errors import BoothError
from calibration.file import save_calibration
from capturectl import control
from capturectl.client import Avatar, Subscriber
from drivers.simulated.booth import true_calibration
from drivers.simulated.scene import Scene
from drivers.simulated.stage import Fault, Stage
from drivers.simulated.studio import write_snapshot

REDUCTION = 4
WARM_UP = 0.2
SAMPLES = 8
CAMERA_FAULTS: tuple[Fault, ...] = ("hang", "unplugged", "busy", "truncated")
CONFIG = """
data_dir = "data"
calibration = "calibration.json"
network.port = {port}
retention.max_gb = 0.1
depth.driver = "simulated"
triggers.pedal.driver = "simulated"
cameras.top = {{ driver = "simulated", reduction = {reduction}, timeout_s = 3 }}
cameras.bottom = {{ driver = "simulated", reduction = {reduction}, timeout_s = 3 }}
"""

State = dict[str, Any]


class Soak:
    def __init__(self, folder: Path, port: int, seed: int) -> None:
        self.folder, self.random = folder, random.Random(seed)
        self.stage = Stage(folder / "stage")
        self.stored: list[str] = []  # the takes that the daemon said it had
        self.received: list[tuple[str, int]] = []  # id and revision, as the host got them
        self.faults: Counter[str] = Counter()
        self.recoveries_s: list[float] = []
        self.orphans = 0
        (folder / "booth.toml").write_text(CONFIG.format(port=port, reduction=REDUCTION))
        save_calibration(true_calibration(REDUCTION), folder / "calibration.json")
        write_snapshot(Scene(), folder / "scene", REDUCTION)  # so that no shot waits for a render
        self.host = Subscriber(f"tcp://127.0.0.1:{port}")

    def start(self) -> None:
        command = [sys.executable, "-m", "capturectl", "run", "--config", "booth.toml"]
        with (self.folder / "daemon.log").open("ab") as log:
            self.daemon = subprocess.Popen(command, cwd=self.folder, stderr=log)
        self._daemon_peak = 0  # resident bytes, since the last sample
        self.until(lambda state: state["ready"])

    def stop(self, how: signal.Signals) -> None:
        children = psutil.Process(self.daemon.pid).children(recursive=True)
        self.daemon.send_signal(how)
        self.daemon.wait(60)
        for child in psutil.wait_procs(children, timeout=5)[1]:
            with suppress(psutil.NoSuchProcess):
                self.orphans += child.status() != psutil.STATUS_ZOMBIE

    def ask(self, command: str, **arguments: Any) -> Any:
        return control.request(self.folder / "data", command, **arguments)

    def until(self, condition: Callable[[State], object]) -> State:
        deadline = time.monotonic() + 300
        while time.monotonic() < deadline and self.daemon.poll() is None:
            with suppress(control.NotRunningError):
                if condition(state := self.ask("status")):
                    return state
            time.sleep(0.05)
        raise click.ClickException((self.folder / "daemon.log").read_text()[-4000:])

    def receive(self, timeout_s: float, until_id: str | None = None) -> None:
        while event := self.host.receive(timeout_s):
            if isinstance(event, Avatar):
                self.received.append((event.id, event.revision))
                if event.id == until_id:
                    return

    def capture(self, fault: str | None) -> None:
        """Store one take, with the fault on its way, and see it to the host."""
        if fault:
            self.faults[fault] += 1
        if fault in ("frozen", *CAMERA_FAULTS):
            self._break_device(fault)
        elif fault == "kill device":
            device = self.random.choice(self.ask("status")["devices"])
            os.kill(device["pid"], signal.SIGKILL)
            self._recover(lambda state: device not in state["devices"])
        self.stored.append(self._mash() if fault == "mash" else self._snap())
        if fault in ("kill fit worker", "kill daemon"):
            time.sleep(self.random.uniform(0, 0.6))
            if fault == "kill daemon":
                self.stop(signal.SIGKILL)
                self.start()
            else:
                worker = self.ask("status")["fitter"]["pid"]
                os.kill(worker, signal.SIGKILL)
                self.until(lambda state: state["ready"] and state["fitter"]["pid"] != worker)
        self.ask("wait", id=self.stored[-1])
        # The host must keep up, or the disk cap would rightly erase what it has yet to fetch.
        self.receive(30, until_id=self.stored[-1])
        resident = psutil.Process(self.daemon.pid).memory_info().rss
        self._daemon_peak = max(self._daemon_peak, resident)

    def sample(self) -> dict[str, int]:
        """What the daemon holds once it has nothing left to do.

        Its own memory is the peak since the last sample. At any one moment, the 24 MiB cache of
        recent avatars may be full or empty, and the difference would pass for growth.
        """
        state = self.until(lambda state: state["ready"] and not state["fitter"]["unfinished"])
        self.receive(0.5)
        daemon, worker = psutil.Process(state["pid"]), psutil.Process(state["fitter"]["pid"])
        family = [daemon, *daemon.children(recursive=True)]
        # The store keeps a connection for each thread that has used it at the same moment.
        pooled = sum("store.sqlite3" in file.path for file in daemon.open_files())
        peak, self._daemon_peak = self._daemon_peak, 0
        return {
            "captures": len(self.stored),
            "daemon_kb": peak // 1024,
            "fit_worker_kb": worker.memory_info().rss // 1024,
            "all_kb": (peak + sum(child.memory_info().rss for child in family[1:])) // 1024,
            "descriptors": sum(process.num_fds() for process in family) - pooled,
            "pooled_descriptors": pooled,
            "threads": daemon.num_threads(),
            "processes": len(family),
        }

    def _snap(self) -> str:
        while True:
            try:
                return self.ask("snap")["id"]
            except control.NoAnswerError:
                raise
            except BoothError as error:  # a starved machine can miss a camera's deadline
                self.faults[f"unplanned: {error.cause}"] += 1
                self.until(lambda state: state["ready"])

    def _break_device(self, fault: Any) -> None:
        device = "depth" if fault == "frozen" else self.random.choice(["top", "bottom"])
        self.stage.inject(device, fault)
        try:
            self.ask("snap")
        except BoothError as error:
            if device not in error.cause:
                raise
        else:
            raise click.ClickException(f"A shot succeeded although {device} was {fault}.")
        time.sleep(self.random.uniform(0, 3))
        self.stage.clear(device)
        self._recover(lambda state: True)

    def _recover(self, noticed: Callable[[State], bool]) -> None:
        began = time.monotonic()
        self.until(lambda state: state["ready"] and noticed(state))
        self.recoveries_s.append(time.monotonic() - began)

    def _mash(self) -> str:
        time.sleep(1)  # the pedal's rest
        shots = self.ask("status")["counters"]["shots"]
        for _ in range(8):
            self.stage.press()
            time.sleep(0.08)
        return self.until(lambda state: state["counters"]["shots"] > shots)["last_take"]["id"]


def _report(soak: Soak, samples: list[dict[str, int]]) -> dict[str, Any]:
    def growth(column: str) -> float:
        end = statistics.median(sample[column] for sample in samples[-3:])
        return round(100 * (end / samples[0][column] - 1), 2)

    first, last = samples[0], samples[-1]
    # Two for each connection (the database and its log), and the log's index.
    overpooled = last["pooled_descriptors"] - (2 * last["threads"] + 1)
    ids = [take_id for take_id, _ in soak.received]
    return {
        "captures": len(soak.stored),
        "faults": dict(soak.faults),
        "lost": len(set(soak.stored) - set(ids)),
        "doubled": len(ids) - len(set(ids)) + sum(revision > 1 for _, revision in soak.received),
        "unasked_for": len(set(ids) - set(soak.stored)),
        "memory_growth_percent": {
            name: growth(f"{name}_kb") for name in ("daemon", "fit_worker", "all")
        },
        "descriptors_leaked": last["descriptors"] - first["descriptors"] + max(0, overpooled),
        "processes_leaked": last["processes"] - first["processes"] + soak.orphans,
        "slowest_recovery_s": round(max(soak.recoveries_s, default=0), 2),
        "samples": samples,
    }


@click.command(help=__doc__)
@click.option("--captures", type=click.IntRange(min=20), default=1000)
@click.option("--fault-rate", type=click.FloatRange(0, 1), default=0.06)
@click.option("--seed", default=1)
@click.option("--port", default=15555)
def main(captures: int, fault_rate: float, seed: int, port: int) -> None:
    warm_up = round(WARM_UP * captures)
    sample_at = {warm_up + (captures - warm_up) * n // SAMPLES for n in range(SAMPLES + 1)}
    always = [*CAMERA_FAULTS, "frozen", "kill device", "mash"]
    samples = []
    with tempfile.TemporaryDirectory() as folder:
        soak = Soak(Path(folder), port, seed)
        try:
            soak.start()
            for number in range(1, captures + 1):
                # Half of the warm-up is left for the last daemon and worker to settle in.
                kills = ["kill fit worker", "kill daemon"] * 4 if number <= warm_up // 2 else []
                chance = fault_rate * (2 if kills else 1)
                faulty = soak.random.random() < chance
                soak.capture(soak.random.choice(always + kills) if faulty else None)
                if number in sample_at:
                    samples.append(soak.sample())
                    click.echo(samples[-1], err=True)
            soak.receive(3)
            soak.stop(signal.SIGTERM)
        finally:
            soak.daemon.kill()
            soak.host.close()
    report = _report(soak, samples)
    click.echo(json.dumps(report, indent=2))
    counts = ("lost", "doubled", "unasked_for", "descriptors_leaked", "processes_leaked")
    sys.exit(
        any(report[count] > 0 for count in counts)
        or max(report["memory_growth_percent"].values()) >= 5
        or report["slowest_recovery_s"] > 10
    )


if __name__ == "__main__":
    main()
