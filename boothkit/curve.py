"""Who may connect to a ZeroMQ server: loopback only, or CURVE with an allow-list."""

import ipaddress
import logging
import socket as sockets
import threading
import time
from pathlib import Path

import zmq
from zmq.utils import z85

from boothkit.errors import BoothError, InputError
from boothkit.keys import Credentials, KeyFolder

__all__ = ["Credentials", "Gate", "KeyFolder", "is_loopback"]

_IO_THREADS = 2  # one is saturated by copying, or encrypting, avatars for a hundred hosts
_KEY_CHECK_INTERVAL_S = 0.5
_REBIND_PATIENCE_S = 5.0
_HANDSHAKE_TIMEOUT_MS = 5000
_REFUSAL_LOG_INTERVAL_S = 10.0

log = logging.getLogger(__name__)


def is_loopback(host: str) -> bool:
    """Whether a server bound to this name or address is out of other machines' reach."""
    return _resolve(host).is_loopback


def _resolve(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address:
    try:
        found = sockets.getaddrinfo("0.0.0.0" if host == "*" else host.strip("[]"), None)
    except (OSError, UnicodeError):
        raise InputError(
            f"Cannot listen on {host!r}: it is not an address of this machine.",
            "Give an IP address, or 0.0.0.0 for all of them.",
        ) from None
    addresses = (ipaddress.ip_address(entry[4][0]) for entry in found)
    return min(addresses, key=lambda address: address.version)


class Gate:
    """Makes and binds a server's sockets, and admits only the keys in its key folder.

    Like its sockets, it belongs to one thread at a time.
    """

    def __init__(self, host: str, keys: Path | None = None, insecure: bool = False) -> None:
        self._address = _resolve(host)
        self._folder = KeyFolder(keys) if keys else None
        self._pair = self._folder.server_pair() if self._folder else None
        if not (self.secured or self._address.is_loopback or insecure):
            raise InputError(
                f"Listening on {host} without keys would show guests' faces to the whole network.",
                "Make a key with `capturectl keys new`, listen on 127.0.0.1, "
                "or accept the risk with allow_insecure.",
            )
        self._allowed = self._read_allowed()
        self._checked_at = time.monotonic()
        self._bound: dict[zmq.Socket, str] = {}
        self._context = zmq.Context(_IO_THREADS)
        self._sockets: list[zmq.Socket] = []
        # Without a handler here, CURVE encrypts but admits any key.
        requests = self._context.socket(zmq.REP)
        requests.bind("inproc://zeromq.zap.01")
        self._authenticator = threading.Thread(
            target=self._authenticate, args=(requests,), name="authenticator", daemon=True
        )
        self._authenticator.start()

    @property
    def secured(self) -> bool:
        return self._pair is not None

    def socket(self, kind: int) -> zmq.Socket:
        socket = self._context.socket(kind)
        socket.linger = 0
        socket.handshake_ivl = _HANDSHAKE_TIMEOUT_MS
        socket.ipv6 = self._address.version == 6
        self._sockets.append(socket)
        return socket

    def bind(self, socket: zmq.Socket, port: int) -> int:
        """Listen on `port`, or on a free one if it is 0, and return which."""
        host = f"[{self._address}]" if self._address.version == 6 else str(self._address)
        self._listen(socket, f"tcp://{host}:{port or '*'}", patience_s=0)
        return int(self._bound[socket].rpartition(":")[2])

    def enforce(self) -> bool:
        """Follow changes to the key folder. Returns whether every peer was disconnected.

        ZeroMQ checks a key only on connection and cannot drop a single peer. So a revocation
        drops them all, and those that are still allowed reconnect by themselves.
        """
        if self._folder is None or time.monotonic() < self._checked_at + _KEY_CHECK_INTERVAL_S:
            return False
        self._checked_at = time.monotonic()
        # A folder that has gone missing leaves the gate shut, not open.
        pair = self._pair
        try:
            pair = self._folder.server_pair() or pair
        except (InputError, OSError) as error:
            log.debug("Keeping the server's key: %s", error)
        before, self._allowed = self._allowed, self._read_allowed()
        if pair == self._pair and before <= self._allowed:
            return False
        log.info("The keys changed: every peer must authenticate again")
        self._pair = pair
        self.disconnect_all()
        return True

    def disconnect_all(self) -> None:
        """Drop every connection, with whatever was queued for it, and go on listening."""
        for socket, endpoint in self._bound.items():
            socket.unbind(endpoint)
            self._listen(socket, endpoint, _REBIND_PATIENCE_S)

    def close(self) -> None:
        for socket in self._sockets:
            socket.close()
        self._context.term()
        self._authenticator.join()

    def _listen(self, socket: zmq.Socket, endpoint: str, patience_s: float) -> None:
        if self._pair:
            socket.curve_secretkey = self._pair[1].encode()
            socket.curve_server = True
        deadline = time.monotonic() + patience_s
        while True:
            try:
                socket.bind(endpoint)
            except zmq.ZMQError as error:
                if time.monotonic() >= deadline:
                    raise BoothError(
                        f"Cannot listen on {endpoint}: {zmq.strerror(error.errno or 0)}.",
                        "Stop whatever is using it, or choose another address or port.",
                    ) from None
                time.sleep(0.01)  # unbinding finishes in the background
            else:
                self._bound[socket] = socket.getsockopt_string(zmq.LAST_ENDPOINT)
                return

    def _read_allowed(self) -> frozenset[str]:
        try:
            return frozenset(self._folder.allowed().values() if self._folder else ())
        except OSError:
            return frozenset()

    def _authenticate(self, requests: zmq.Socket) -> None:
        """Answer libzmq's ZAP requests (RFC 27) until the context ends.

        pyzmq's own authenticator needs an event loop that Windows does not have by default.
        """
        quiet_until = 0.0
        try:
            while True:
                version, number, _, address, _, mechanism, *keys = requests.recv_multipart()
                key = z85.encode(keys[0]).decode() if mechanism == b"CURVE" else None
                status = b"200" if key in self._allowed else b"400"
                requests.send_multipart([version, number, status, b"", b"", b""])
                if status != b"200" and time.monotonic() >= quiet_until:
                    log.warning("Refused %s: its key %s is not allowed", address.decode(), key)
                    quiet_until = time.monotonic() + _REFUSAL_LOG_INTERVAL_S
        except zmq.ContextTerminated:
            requests.close(linger=0)
