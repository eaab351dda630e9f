import signal
from contextlib import contextmanager

import psutil
import pytest


@pytest.fixture
def fitter_paused():
    """A block in which takes pile up, as they do behind a slow fit."""

    @contextmanager
    def paused(booth):
        worker = psutil.Process(booth.until_idle()["fitter"]["pid"])
        worker.send_signal(signal.SIGSTOP)
        try:
            yield worker
        finally:
            if worker.is_running():
                worker.send_signal(signal.SIGCONT)

    return paused
