"""The daemon as the soak runs it: `python -m tools.soak_daemon real|stand-in`, beside booth.toml.

It is the real one, but it sweeps more often and suffers the faults that only a machine can have:
while ./clock holds a number the clock is that many seconds out, and ./unreadable makes every
read of a photograph fail. The stand-in fit reads the snapshot and writes a small file.
"""

import errno
import json
import os
import struct
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from capturectl.store import Job
from capturectl.store.clock import Instant

SWEEP_EVERY_S = 5.0

_FIT = "SOAK_FIT"
_STAND_IN_BYTES = 500_000  # enough to fill the publisher's cache during the warm-up


def run_daemon(fit: str) -> None:
    from capturectl.config import load_config
    from capturectl.daemon import service, upkeep
    from capturectl.daemon.fit_worker import FitWorker

    def now(true_now: Callable[[], Instant] = Instant.now) -> Instant:
        instant = true_now()
        with suppress(FileNotFoundError, ValueError):
            return replace(instant, wall=instant.wall + float(Path("clock").read_text()))
        return instant

    os.environ[_FIT] = fit
    Instant.now = now  # type: ignore[method-assign]
    upkeep._SWEEP_EVERY_S = SWEEP_EVERY_S
    FitWorker.module = "tools.soak_daemon"
    service.run(load_config(Path("booth.toml")))


def run_fit_worker() -> None:
    from capturectl.daemon import fit_process, jobs

    class StandIn(jobs.Workshop):
        def use_calibration(self, content: bytes) -> None:
            pass

        def _make(self, job: Job, progress: Callable[[str], None]) -> Any:
            self._verify_sources(job)
            return SimpleNamespace(glb=_stand_in_glb(job.options.name), metadata={"id": job.id})

    if os.environ[_FIT] == "stand-in":
        vars(fit_process).update(Workshop=StandIn, preview_of=lambda glb: glb[:1000])
    sys.addaudithook(_fail_reads)
    fit_process.main()


def _stand_in_glb(name: str) -> bytes:
    text = json.dumps({"extensions": {"VRMC_vrm": {"meta": {"name": name}}}}).encode()
    body = text + os.urandom(_STAND_IN_BYTES)
    return struct.pack("<4sIII4s", b"glTF", 2, 20 + len(body), len(text), b"JSON") + body


def _fail_reads(event: str, arguments: tuple[Any, ...]) -> None:
    is_photo = event == "open" and str(arguments[0]).endswith("snapshot/top.jpg")
    if is_photo and Path("unreadable").exists():
        raise OSError(errno.EIO, os.strerror(errno.EIO))


if __name__ == "__main__":
    run_fit_worker() if _FIT in os.environ else run_daemon(sys.argv[1])
