"""A real command that serves until it is stopped."""

import subprocess
import tempfile
from contextlib import contextmanager

from tests.support.cli import COMMAND


@contextmanager
def serving(*arguments, **options):
    """Yields its address. Leaving the block stops it, and fails unless it stopped cleanly."""
    command = [*COMMAND, *map(str, arguments), "--port=0"]
    with tempfile.TemporaryFile("w+") as log:
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=log, text=True, **options
        ) as server:
            try:
                if line := server.stdout.readline():
                    yield line.split()[-1]
            finally:
                server.terminate()
        log.seek(0)
        logged = log.read()
    assert server.returncode == 0, logged
    assert "Traceback" not in logged, logged
