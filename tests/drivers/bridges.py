"""Real bridge processes, which are denied the modules that Windows lacks."""

import os
import re
import subprocess

import psutil

from tests.support.cli import COMMAND
from tests.support.ports import free_ports
from tests.support.processes import is_gone
from tests.support.waiting import wait_until

POSIX_ONLY = ["fcntl", "grp", "pty", "pwd", "resource", "syslog", "termios", "tty"]


def with_python_path(folder):
    paths = filter(None, [str(folder), os.environ.get("PYTHONPATH")])
    return os.environ | {"PYTHONPATH": os.pathsep.join(paths)}


class BridgeProcess:
    def __init__(self, folder, *arguments):
        folder.mkdir(exist_ok=True)
        (folder / "sitecustomize.py").write_text(
            f"import sys\nsys.modules.update(dict.fromkeys({POSIX_ONLY}))\n"
        )
        self._folder, self._arguments = folder, arguments
        self._port = free_ports(1)
        self.address = f"tcp://127.0.0.1:{self._port}"

    def start(self):
        command = [*COMMAND, "bridge", *map(str, self._arguments), "--port", str(self._port)]
        environment = with_python_path(self._folder)
        with (self._folder / "bridge.log").open("w") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log, env=environment)
        wait_until(lambda: re.search("INFO|WARNING", self.log) or self.process.poll() is not None)
        assert self.process.poll() is None, self.log
        return self

    def kill(self):
        self._stop(self.process.kill)

    @property
    def log(self):
        return (self._folder / "bridge.log").read_text()

    __enter__ = start

    def __exit__(self, error, *_):
        code = self._stop(self.process.terminate) if self.process.poll() is None else 0
        assert error or (code == 0 and "Traceback" not in self.log), self.log

    def _stop(self, signal):
        children = psutil.Process(self.process.pid).children(recursive=True)
        signal()
        code = self.process.wait(30)
        wait_until(lambda: all(map(is_gone, children)), 30)
        return code
