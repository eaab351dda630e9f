"""Telling systemd how the daemon is (sd_notify). Outside systemd this does nothing."""

import logging
import os
import socket

log = logging.getLogger(__name__)


class Notifier:
    """Takes its variables out of the environment, so that no child speaks for the service."""

    def __init__(self) -> None:
        address = os.environ.pop("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        microseconds = os.environ.pop("WATCHDOG_USEC", "")
        watched = os.environ.pop("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        self.watchdog_s = int(microseconds) / 1e6 if watched and microseconds.isdigit() else 0.0
        self._failing = False

    def send(self, **fields: object) -> None:
        if not self._address:
            return
        lines = (f"{name}={' '.join(str(value).split())}\n" for name, value in fields.items())
        try:
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
                sender.setblocking(False)
                sender.sendto("".join(lines).encode(errors="replace"), self._address)
            self._failing = False
        except OSError as error:
            if not self._failing:
                log.warning("Cannot notify systemd: %s.", error.strerror)
            self._failing = True
