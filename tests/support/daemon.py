"""Real daemons for tests.

    with simulated_daemon(tmp_path) as booth:   # started and ready
        booth.stage.press()
        take = booth.snap(name="Zoë")           # once it is settled

Leaving the block stops the daemon, and fails if it logged a traceback or left a process.
"""

import json
import os
import signal
import subprocess
from contextlib import suppress

import psutil

from calibration.file import save_calibration
from capturectl import control
from capturectl.client import Subscriber
from drivers.simulated.booth import simulated_config, true_calibration
from drivers.simulated.stage import Stage
from tests.support.cli import COMMAND, capturectl
from tests.support.ports import free_ports
from tests.support.processes import is_gone
from tests.support.waiting import PATIENCE_S, wait_until

REDUCTION = 4  # the cheapest simulated photographs


def write_toml(path, tables):
    def text(value):
        if isinstance(value, dict):
            return "{" + ", ".join(f"{text(k)} = {text(v)}" for k, v in value.items()) + "}"
        return json.dumps(value, ensure_ascii=False, default=str)

    path.write_text("".join(f"{key} = {text(value)}\n" for key, value in tables.items()), "utf-8")
    return path


class Daemon:
    """`capturectl run ARGUMENTS` on free ports, with its data and log in `folder`.

    It can be stopped or killed and started again. `env` adds variables, and `prefix` is a
    command that execs the daemon.
    """

    def __init__(self, folder, *arguments, env=None, prefix=(), ready=True):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder
        self.data_dir = folder / "data"
        self.port = free_ports()
        self.address = f"tcp://127.0.0.1:{self.port}"
        self.console_url = f"http://127.0.0.1:{self.port + 2}"
        self.log_path = folder / "daemon.log"
        self.stage = Stage(folder / "stage")
        self.process = None
        where = ("--data-dir", self.data_dir, "--port", self.port)
        self._command = [str(word) for word in (*prefix, *COMMAND, "run", *where, *arguments)]
        self._env = os.environ | {"OPENBLAS_NUM_THREADS": "1"} | (env or {})
        self._expect_ready = ready

    def launch(self):
        with self.log_path.open("ab") as log:
            env = self._env | {"JOURNAL_STREAM": self._journal_stream(log)}
            self.process = subprocess.Popen(self._command, stdout=log, stderr=log, env=env)

    def start(self):
        """Return once the booth is ready or, if made with `ready=False`, answers at all."""
        if self.process is None or self.process.poll() is not None:
            self.launch()
        self.until(lambda state: state["ready"] or not self._expect_ready)
        return self

    def stop(self, how=signal.SIGTERM):
        """Signal the daemon alone, see all of its processes go, and return its exit code."""
        children = self.children()
        self.process.send_signal(how)
        try:
            code = self.process.wait(PATIENCE_S)
            wait_until(lambda: all(map(is_gone, children)), 20)
        finally:
            self.process.kill()
        return code

    def kill(self):
        self.stop(signal.SIGKILL)

    def children(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def request(self, command, /, **arguments):
        return control.request(self.data_dir, command, **arguments)

    def status(self):
        return self.request("status")

    def until(self, condition, timeout_s=PATIENCE_S):
        """The first state of which the condition holds."""
        state = None

        def holds():
            nonlocal state
            assert self.process.poll() is None, "the daemon has exited"
            with suppress(control.NotRunningError):
                state = self.status()
                return condition(state)

        try:
            wait_until(holds, timeout_s)
        except AssertionError as error:
            raise AssertionError(f"{error}\n{state}\n{self.log[-4000:]}") from None
        return state

    def until_ready(self):
        return self.until(lambda state: state["ready"])

    def until_idle(self):
        """Until every take is settled and has its preview."""

        def idle(state):
            counts, fitter = state["store"]["counts"], state["fitter"]
            work = (counts.get("waiting"), counts.get("fitting"), fitter["take"])
            return state["phase"] == "idle" and not any(work) and not fitter["unfinished"]

        return self.until(idle)

    def snap(self, **arguments):
        return self.request("wait", id=self.request("snap", **arguments)["id"])

    def cli(self, command, *arguments, **options):
        """Run a subcommand on this booth's data directory."""
        return capturectl(command, "--data-dir", self.data_dir, *arguments, **options)

    def subscriber(self, **options):
        return Subscriber([self.address], **options)

    @property
    def log(self):
        return self.log_path.read_text(errors="replace")

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.process.kill()
            raise

    def __exit__(self, error, *_):
        code = self.stop() if self.process.poll() is None else 0
        if error is None:
            assert code == 0 and "Traceback" not in self.log, self.log

    @staticmethod
    def _journal_stream(log):
        """Have the daemon log as it does under systemd."""
        status = os.fstat(log.fileno())
        return f"{status.st_dev}:{status.st_ino}"


def simulated_daemon(folder, tables=None, *, reduction=REDUCTION, calibrated=True, **options):
    """A daemon on the simulated devices, set and broken through its `.stage`.

    `tables` is merged into the config, as in {"capture": {"approval": True}}.
    """
    folder.mkdir(parents=True, exist_ok=True)
    config = simulated_config(folder / "stage", reduction) | {"calibration": "calibration.json"}
    config["triggers"]["pedal"]["debounce_ms"] = 0  # a test's presses may be quicker than a foot's
    if calibrated:
        save_calibration(true_calibration(reduction), folder / "calibration.json")
    path = write_toml(folder / "booth.toml", _merged(config, tables or {}))
    return Daemon(folder, "--config", path, **{"ready": calibrated} | options)


def replay_daemon(folder, calibration, *snapshots, **options):
    return Daemon(folder, "--calibration", calibration, "--replay", *snapshots, **options)


def _merged(base, changes):
    nested = {
        key: _merged(base[key], value)
        for key, value in changes.items()
        if isinstance(value, dict) and key in base
    }
    return base | changes | nested
