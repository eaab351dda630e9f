"""A real daemon on the simulated devices, for as long as a demonstration lasts."""

import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomlkit

from boothkit.errors import BoothError
from capturectl import control
from drivers.simulated.booth import simulated_config
from drivers.simulated.stage import Stage

PATIENCE_S = 180

_COMMAND = (sys.executable, "-m", "capturectl")
_PORTS = range(5555, 6555, 3)
_POLL_S = 0.1

State = dict[str, Any]


@dataclass(frozen=True)
class DemoBooth:
    folder: Path
    port: int
    daemon: subprocess.Popen[bytes]

    @property
    def data_dir(self) -> Path:
        return self.folder / "data"

    @property
    def stage(self) -> Stage:
        return Stage(self.folder / "stage")

    @property
    def address(self) -> str:
        return f"tcp://127.0.0.1:{self.port}"

    @property
    def console_url(self) -> str:
        return f"http://127.0.0.1:{self.port + 2}/"

    def until(self, condition: Callable[[State], object], timeout_s: float = PATIENCE_S) -> State:
        """The daemon's first state of which the condition holds."""
        deadline, problems = time.monotonic() + timeout_s, []
        while time.monotonic() < deadline:
            if self.daemon.poll() is not None:
                last_words = (self.folder / "daemon.log").read_text(errors="replace").splitlines()
                raise BoothError("The daemon stopped.", "".join(last_words[-1:]))
            with suppress(control.NotRunningError):
                state = control.request(self.data_dir, "status")
                if condition(state):
                    return state
                problems = state["problems"]
            time.sleep(_POLL_S)
        raise BoothError("The daemon took too long.", " ".join(each["cause"] for each in problems))


@contextmanager
def demo_booth(port: int | None) -> Iterator[DemoBooth]:
    """Not yet calibrated. Its data is erased afterwards."""
    port = port or _free_ports()
    with tempfile.TemporaryDirectory(prefix="capturectl-demo-") as name:
        folder = Path(name)
        tables = simulated_config(folder / "stage")
        tables["triggers"]["pedal"]["debounce_ms"] = 0  # this foot is quicker than any guest's
        tables |= {"data_dir": "data", "network": {"port": port}, "capture": {"pedal_rest_s": 0}}
        config = folder / "booth.toml"
        config.write_text(tomlkit.dumps(tables), "utf-8")
        with (
            (folder / "daemon.log").open("wb") as log,
            running("run", "--config", config, stdout=log, stderr=log) as daemon,
        ):
            yield DemoBooth(folder, port, daemon)


@contextmanager
def running(*arguments: object, **streams: Any) -> Iterator[subprocess.Popen[bytes]]:
    """A `capturectl` subcommand in a process of its own, which is stopped on leaving."""
    command = [*_COMMAND, *map(str, arguments)]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, **streams) as process:
        try:
            yield process
        finally:
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(30)
            process.kill()


def _free_ports() -> int:
    for first in _PORTS:
        with suppress(OSError), ExitStack() as listeners:
            for port in range(first, first + 3):
                listeners.enter_context(socket.create_server(("127.0.0.1", port)))
            return first
    raise BoothError("No three ports in a row are free.", "Choose the first with --port.")
