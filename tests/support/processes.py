"""Checking that the processes of a test have ended."""

import uuid
from contextlib import contextmanager, suppress

import psutil
import pytest

_MARK = "STARTED_BY_TEST"
_GRACE_S = 10  # a killed daemon's workers take a moment to notice


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@contextmanager
def no_orphans():
    """Fails if a process started within has outlived its parent, and kills it.

    An orphan goes on using the test's ports and files, and breaks some later step by chance.
    """
    mark = uuid.uuid4().hex
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(_MARK, mark)
        yield
    psutil.wait_procs(list(_orphans(mark)), timeout=_GRACE_S)
    left = []
    for orphan, command in _orphans(mark).items():
        left.append(command)
        with suppress(psutil.NoSuchProcess):
            orphan.kill()
    assert not left, f"left running: {left}"


def _orphans(mark):
    """The command of each process that inherited the mark and no longer descends from this one."""
    found, this = {}, psutil.Process()
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.environ().get(_MARK) == mark and this not in (process, *process.parents()):
                found[process] = " ".join(process.cmdline())
    return found
