"""The process that fits. It writes to the store itself, so no avatar crosses a pipe."""

from pathlib import Path
from typing import Any

from capturectl.daemon.child import Report, serve
from capturectl.daemon.jobs import Workshop
from capturectl.store import Job, Store, Take


class FitHost:
    def __init__(self, report: Report) -> None:
        self._report = report
        self._store: Store | None = None

    def open(self, data_dir: Path) -> None:
        self._store = Store(data_dir)
        self._workshop = Workshop(self._store)

    def run(self, job: Job, hold: bool) -> Take | None:
        return self._workshop.run(job, hold, progress=self._report)

    def close(self) -> None:
        if self._store:
            self._store.close()

    def __getattr__(self, method: str) -> Any:
        return getattr(self._workshop, method)


if __name__ == "__main__":
    serve(FitHost)
