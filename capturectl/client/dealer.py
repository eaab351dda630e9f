"""The socket on which a host asks, and what its failures to connect mean."""

from dataclasses import dataclass
from uuid import uuid4

import zmq
from zmq.utils.monitor import recv_monitor_message

from capturectl import wire
from capturectl.client.booth import Booth, open_socket

BUSY_PAUSE_S = 0.02

_HANG_UPS_THAT_MEAN_NO = 3


@dataclass(frozen=True)
class Problem:
    """Why a booth is out of reach. `refused` means that waiting alone will not mend it."""

    text: str
    refused: bool = False


ABSENT = Problem("Cannot connect. Check the address, and that the booth is running.")
NO_VARIANTS = Problem("The booth is too old to make variants. Upgrade it.", refused=True)
_HUNG_UP = Problem("The booth hung up during the handshake.")
_NOT_ALLOWED = Problem(
    "The key was refused: the booth does not allow this key. "
    "Ask its operator for `capturectl keys new`.",
    refused=True,
)
_WRONG_KEY = Problem(
    "The key was refused: it is another booth's. "
    "Give this booth's key file if it has issued any, and none if not.",
    refused=True,
)
_NO_KEY = Problem(
    "The booth refused a host with no key. Give this booth's key file, from `capturectl keys new`.",
    refused=True,
)
_PROBLEMS: dict[int, Problem] = {
    zmq.EVENT_CONNECT_RETRIED: ABSENT,
    zmq.EVENT_DISCONNECTED: Problem("The connection was lost."),
    zmq.EVENT_HANDSHAKE_FAILED_AUTH: _NOT_ALLOWED,
    zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL: _HUNG_UP,
    zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL: _WRONG_KEY,
}
_WATCHED = sum(_PROBLEMS) + zmq.EVENT_HANDSHAKE_SUCCEEDED


class Dealer:
    """Poll `socket` and `monitor` between `connect` and `close`, which may be repeated."""

    def __init__(self, context: zmq.Context, booth: Booth) -> None:
        self._context = context
        self._booth = booth
        self._hang_ups = 0
        self._ever_admitted = False
        self._mismatched = False

    def connect(self) -> None:
        self.socket, endpoint = open_socket(self._context, self._booth, zmq.DEALER)
        self.monitor = self.socket.get_monitor_socket(_WATCHED, f"inproc://{uuid4()}")
        self.connected = False
        self.socket.connect(endpoint)

    def close(self) -> None:
        self.socket.disable_monitor()
        self.monitor.close(linger=0)
        self.socket.close()

    def send(self, request: wire.Message) -> bool:
        try:
            self.socket.send(wire.encode(request), zmq.NOBLOCK)
        except zmq.Again:
            return False
        return True

    def receive(self) -> wire.Message:
        return wire.decode(self.socket.recv_multipart(copy=False)[-1].buffer, wire.REPLIES)

    def read_monitor(self) -> Problem | None:
        """Why the connection has failed, if it has."""
        problem = _PROBLEMS.get(recv_monitor_message(self.monitor)["event"])
        if problem is None:
            self.connected = self._ever_admitted = True
            self._mismatched = False
        elif problem is _HUNG_UP:
            # Given the wrong kind of key, a booth usually hangs up without saying why. So does
            # a tunnel to one that is restarting, but that one has let us in before.
            self._hang_ups += 1
            self._mismatched |= self._hang_ups >= _HANG_UPS_THAT_MEAN_NO and not self._ever_admitted
        else:
            self._mismatched = problem is _WRONG_KEY
        if self._mismatched:
            return _WRONG_KEY if self.socket.mechanism == zmq.CURVE else _NO_KEY
        return problem
