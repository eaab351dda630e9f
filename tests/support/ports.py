"""Ports for tests that run side by side."""

import os
import random
import socket
from contextlib import ExitStack, suppress

_PORTS = range(10_000, 32_000)  # below those that the kernel hands to clients


def free_ports(count=3):
    """The first of several free ports in a row.

    They stay free until a child process binds them, since each worker has a share of its own.
    """
    share = len(_PORTS) // int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", "1"))
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    lowest = _PORTS[0] + (worker * share) % len(_PORTS)
    while True:
        first = random.SystemRandom().randrange(lowest, lowest + share - count)
        with suppress(OSError), ExitStack() as listeners:
            for port in range(first, first + count):
                listeners.enter_context(socket.create_server(("127.0.0.1", port)))
            return first
