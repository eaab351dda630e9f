"""The process that fits. It writes to the store itself, so no avatar crosses a pipe."""

import ctypes
import gc
import signal
import sys
from pathlib import Path
from typing import Any

from capturectl.daemon.child import Report, serve
from capturectl.daemon.jobs import Workshop, preview_of
from capturectl.store import Job, Store, Take

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


class _Interrupted(BaseException):
    """Not an error, so that nothing on the way out takes it for one."""


class FitHost:
    def __init__(self, report: Report) -> None:
        self._report = report
        self._store: Store | None = None
        self._rendering = False
        signal.signal(signal.SIGUSR1, self._interrupt)

    def open(self, data_dir: Path) -> None:
        self._store = Store(data_dir)
        self._workshop = Workshop(self._store)
        # Otherwise a fit now and then waits 50 ms while every imported module is searched.
        gc.freeze()

    def run(self, job: Job, hold: bool) -> Take | None:
        return self._workshop.run(job, hold, progress=self._report)

    def finish_next(self) -> int:
        """A preview takes as long as a fit, so SIGUSR1 puts it off in favour of a new guest."""
        try:
            return self._workshop.finish_next(self._render)
        except _Interrupted:
            return self._workshop.unfinished

    def close(self) -> None:
        if self._store:
            self._store.close()

    def __getattr__(self, method: str) -> Any:
        return getattr(self._workshop, method)

    def _render(self, glb: bytes) -> bytes:
        self._rendering = True
        try:
            return preview_of(glb)
        finally:
            self._rendering = False

    def _interrupt(self, *_: object) -> None:
        if self._rendering:  # which changes nothing, and so can be dropped at any point
            self._rendering = False
            raise _Interrupted


def _keep_one_heap() -> None:
    """Have glibc reuse one fit's large arrays for the next, whichever thread freed them."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_ARENA_MAX, 1)
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        mallopt(_M_TRIM_THRESHOLD, 256 << 20)


def main() -> None:
    _keep_one_heap()
    serve(FitHost)


if __name__ == "__main__":
    main()
