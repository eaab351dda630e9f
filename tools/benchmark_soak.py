"""Many captures with random faults, through the real daemon on simulated devices.

    python -m tools.benchmark_soak [--captures 10000] [--faults 100] [--fit stand-in|real]

Exits 1 if a take is lost, doubled, orphaned or back from being forgotten, a file is left damaged,
memory grows by 5%, a descriptor or process leaks, or a device takes over 10 s to recover. Faults
that restart the daemon or the fit worker come only during the warm-up, or they would hide leaks.
"""

import itertools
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
from capturectl.store import Store
from capturectl.store.audit import audit
from drivers.simulated.booth import true_calibration
from drivers.simulated.scene import Scene
from drivers.simulated.stage import Fault, Stage
from drivers.simulated.studio import write_snapshot
from tools.soak_daemon import SWEEP_EVERY_S

REDUCTION = 4
WARM_UP = 0.2
SAMPLES = 8
CAMERA_FAULTS: tuple[Fault, ...] = ("hang", "unplugged", "busy", "truncated")
BEFORE_THE_SHOT = (*CAMERA_FAULTS, "frozen", "kill device", "mash", "read error")
AFTERWARDS = ("flipped byte", "clock jump", "backup", "retake", "rename", "forget")
RESTARTS = ("kill fit worker", "kill daemon", "deleted catalogue", "damaged catalogue", "restore")
CONFIG = """
data_dir = "data"
calibration = "calibration.json"
network.port = {port}
retention = {{ photos_days = 0.00035, avatars_days = 0.0007 }}  # 30 s and a minute
depth.driver = "simulated"
triggers.pedal.driver = "simulated"
cameras.top = {{ driver = "simulated", reduction = {reduction}, timeout_s = 3 }}
cameras.bottom = {{ driver = "simulated", reduction = {reduction}, timeout_s = 3 }}
"""

State = dict[str, Any]


class Soak:
    def __init__(self, folder: Path, port: int, seed: int, fit: str) -> None:
        self.folder, self.random, self.fit = folder, random.Random(seed), fit
        self.data_dir = folder / "data"
        self.stage = Stage(folder / "stage")
        self.captures = 0
        # By id, the revisions that hosts are due; and by id and revision, what the host got.
        self.due: Counter[str] = Counter()
        self.received: Counter[tuple[str, int]] = Counter()
        self.on_host: set[str] = set()
        self.cursor = 0
        self.forgotten: set[str] = set()
        self.faults: Counter[str] = Counter()
        self.recoveries_s: list[float] = []
        self.orphans = 0
        (folder / "booth.toml").write_text(CONFIG.format(port=port, reduction=REDUCTION))
        save_calibration(true_calibration(REDUCTION), folder / "calibration.json")
        write_snapshot(Scene(), folder / "scene", REDUCTION)  # so that no shot waits for a render
        self.host = Subscriber(f"tcp://127.0.0.1:{port}")

    def start(self) -> None:
        command = [sys.executable, "-m", "tools.soak_daemon", self.fit]
        env = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])}
        with (self.folder / "daemon.log").open("ab") as log:
            self.daemon = subprocess.Popen(command, cwd=self.folder, env=env, stderr=log)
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
        return control.request(self.data_dir, command, **arguments)

    def run(self, *words: str) -> None:
        command = [sys.executable, "-m", "capturectl", *words, "--data-dir", str(self.data_dir)]
        result = subprocess.run(command, capture_output=True, text=True, check=False)
        if result.returncode:
            raise click.ClickException(f"`{words[0]}` failed: {result.stdout}{result.stderr}")

    def until(self, condition: Callable[[State], object]) -> State:
        deadline = time.monotonic() + 300
        while time.monotonic() < deadline and self.daemon.poll() is None:
            with suppress(BoothError):  # it may be rebuilding its catalogue
                if condition(state := self.ask("status")):
                    return state
            time.sleep(0.05)
        raise self.failure("The daemon has exited, or is stuck.")

    def failure(self, what: str) -> click.ClickException:
        return click.ClickException(f"{what}\n{(self.folder / 'daemon.log').read_text()[-4000:]}")

    def receive(self, timeout_s: float, until_id: str | None = None) -> None:
        """With `until_id`, until the host has the newest revision of that avatar."""
        while not (until_id and self.received[until_id, self.due[until_id]]):
            if (event := self.host.receive(timeout_s)) is None:
                return
            self.cursor = event.seq
            if isinstance(event, Avatar):
                self.received[event.id, event.revision] += 1
                self.on_host.add(event.id)
            else:
                self.on_host.discard(event.id)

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
        elif fault == "read error":
            (self.folder / "unreadable").touch()
        take_id = self._mash() if fault == "mash" else self._snap()
        self.captures += 1
        if fault == "read error":
            self.ask("wait", id=take_id)
            (self.folder / "unreadable").unlink()
        if fault in ("kill fit worker", "kill daemon"):
            time.sleep(self.random.uniform(0, 0.6))
            if fault == "kill daemon":
                self.stop(signal.SIGKILL)
                self.start()
            else:
                worker = self.ask("status")["fitter"]["pid"]
                os.kill(worker, signal.SIGKILL)
                self.until(lambda state: state["ready"] and state["fitter"]["pid"] != worker)
        self._deliver(take_id)
        if fault in (*AFTERWARDS, *RESTARTS[2:]):
            self._upset(fault, take_id)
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
            "captures": self.captures,
            "daemon_kb": peak // 1024,
            "fit_worker_kb": worker.memory_info().rss // 1024,
            "all_kb": (peak + sum(child.memory_info().rss for child in family[1:])) // 1024,
            "descriptors": sum(process.num_fds() for process in family) - pooled,
            "pooled_descriptors": pooled,
            "threads": daemon.num_threads(),
            "processes": len(family),
            "cpu_ms": round(1000 * sum(sum(each.cpu_times()[:2]) for each in family)),
        }

    def _deliver(self, take_id: str) -> None:
        """The host must keep up, or retention would rightly erase what it has yet to fetch."""
        self.due[take_id] += 1
        self.receive(60, until_id=take_id)

    def _upset(self, fault: str | None, take_id: str) -> None:
        """What can happen to a store, once this take is on the host."""
        backup = str(self.folder / "backup.zip")
        if fault == "flipped byte":
            with Path(self.ask("wait", id=take_id)["glb"]).open("r+b") as file:
                file.seek(-9, os.SEEK_END)
                byte = file.peek(1)[0]
                file.write(bytes([byte ^ 1]))
            self.run("list", "--limit", "1")
        elif fault == "retake":
            self._snap(retake=take_id)
            self.captures += 1
        elif fault == "rename":
            self.run("rename", take_id, "--name", "Renamed")
        elif fault == "clock jump":
            self._jump_clock(take_id)
        elif fault in ("deleted catalogue", "damaged catalogue"):
            self._lose_catalogue(fault == "deleted catalogue")
        if fault in ("flipped byte", "retake", "rename"):
            self._deliver(take_id)
        if fault in ("backup", "restore"):
            self.run("backup", "--out", backup)
        if fault in ("forget", "restore"):
            self.run("forget", take_id)
            self.forgotten.add(take_id)
        if fault == "restore":
            self.stop(signal.SIGTERM)
            self.run("restore", backup)
            self.start()

    def _jump_clock(self, take_id: str) -> None:
        (self.folder / "clock").write_text(str(self.random.choice([-400, 400]) * 86400))
        time.sleep(SWEEP_EVERY_S + 1)
        if not self.ask("wait", id=take_id)["has_photos"]:
            raise click.ClickException("A jump of the clock erased the evening.")
        (self.folder / "clock").unlink()

    def _lose_catalogue(self, while_running: bool) -> None:
        catalogue = self.data_dir / "store.sqlite3"
        if while_running:
            started = self.ask("status")["started"]
            catalogue.unlink()
            self.until(lambda state: state["ready"] and state["started"] != started)
        else:
            self.stop(signal.SIGTERM)
            catalogue.write_bytes(self.random.randbytes(catalogue.stat().st_size))
            self.start()

    def _snap(self, retake: str | None = None) -> str:
        while True:
            try:
                return self.ask("snap", retake=retake)["id"]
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
    due = {(name, n + 1) for name, revisions in soak.due.items() for n in range(revisions)}
    with Store(soak.data_dir) as store:
        findings = audit(store)
        # Retention goes on to the last moment, so the host has yet to hear of some removals.
        while (entry := store.log.next(soak.cursor)) and entry.job is None:
            soak.on_host.discard(entry.id)
            soak.cursor = entry.seq
        current = {take.avatar_id for take in store.takes(None) if take.current}
    return {
        "captures": soak.captures,
        "fit": soak.fit,
        "faults": dict(soak.faults),
        "lost": len(due - soak.received.keys()) + len(current - soak.on_host),
        "doubled": soak.received.total() - len(soak.received),
        "unasked_for": len(soak.received.keys() - due),
        "orphaned": sum(not each.file for each in findings) + len(soak.on_host - current),
        "damaged": sum(bool(each.file) for each in findings),
        "revived": len(soak.forgotten & (current | soak.on_host)),
        "memory_growth_percent": {
            name: growth(f"{name}_kb") for name in ("daemon", "fit_worker", "all")
        },
        "descriptors_leaked": last["descriptors"] - first["descriptors"] + max(0, overpooled),
        "processes_leaked": last["processes"] - first["processes"] + soak.orphans,
        "slowest_recovery_s": round(max(soak.recoveries_s, default=0), 2),
        "samples": samples,
    }


def _schedule(captures: int, faults: int, warm_up: int, choose: random.Random) -> dict[int, str]:
    """By capture. Each kind has its turn, and a fifth of the faults are restarts."""
    # Half of the warm-up is left for the last daemon and worker to settle in.
    early = choose.sample(range(1, warm_up // 2 + 1), min(faults // 5, warm_up // 2))
    free = sorted(set(range(1, captures + 1)) - set(early))
    others = choose.sample(free, min(faults - len(early), len(free)))
    restarts = zip(early, itertools.cycle(RESTARTS))
    return dict([*restarts, *zip(others, itertools.cycle(BEFORE_THE_SHOT + AFTERWARDS))])


@click.command(help=__doc__)
@click.option("--captures", type=click.IntRange(min=20), default=10_000)
@click.option("--faults", type=click.IntRange(min=0), default=100)
@click.option("--fit", type=click.Choice(["stand-in", "real"]), default="stand-in")
@click.option("--seed", default=1)
@click.option("--port", default=15555)
def main(captures: int, faults: int, fit: str, seed: int, port: int) -> None:
    warm_up = round(WARM_UP * captures)
    sample_at = {warm_up + (captures - warm_up) * n // SAMPLES for n in range(SAMPLES + 1)}
    samples = []
    with tempfile.TemporaryDirectory() as folder:
        soak = Soak(Path(folder), port, seed, fit)
        schedule = _schedule(captures, faults, warm_up, soak.random)
        try:
            soak.start()
            for number in range(1, captures + 1):
                soak.capture(schedule.get(number))
                if number in sample_at:
                    samples.append(soak.sample())
                    click.echo(samples[-1], err=True)
            soak.receive(1)
            soak.stop(signal.SIGTERM)
        except BoothError as error:
            raise soak.failure(str(error)) from error
        finally:
            soak.daemon.kill()
            soak.host.close()
        report = _report(soak, samples)
    click.echo(json.dumps(report, indent=2))
    counts = ["lost", "doubled", "unasked_for", "orphaned", "damaged", "revived"]
    counts += ["descriptors_leaked", "processes_leaked"]
    sys.exit(
        any(report[count] > 0 for count in counts)
        or max(report["memory_growth_percent"].values()) >= 5
        or report["slowest_recovery_s"] > 10
    )


if __name__ == "__main__":
    main()
