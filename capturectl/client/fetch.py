"""Single requests to a booth."""

import math
import time
from contextlib import closing

import zmq

from boothkit.errors import BoothError
from capturectl import wire
from capturectl.client.booth import Booth
from capturectl.client.dealer import BUSY_PAUSE_S, NO_VARIANTS, Dealer, Problem

_RETRY_S = 0.1


def fetch_avatar(
    booth: Booth | str, avatar_id: str, timeout: float = 30, *, variant: wire.Variant | None = None
) -> wire.Avatar | None:
    """The avatar, or None if the booth does not have it."""
    reply = _fetch(booth, wire.Get(avatar_id, variant or None), timeout)
    if not isinstance(reply, wire.Avatar):
        return None
    if variant and not variant.changes.items() <= reply.metadata.items():
        why = reply.metadata.get(wire.VARIANT_ERROR, NO_VARIANTS.text)
        raise BoothError(f"That variant of {avatar_id} cannot be had.", why)
    return reply


def fetch_preview(booth: Booth | str, avatar_id: str, timeout: float = 30) -> bytes | None:
    """A PNG of the avatar, or None. It is rendered just after the avatar is published."""
    reply = _fetch(booth, wire.GetPreview(avatar_id), timeout)
    return reply.png if isinstance(reply, wire.Preview) else None


def _fetch(
    where: Booth | str, request: wire.Get | wire.GetPreview, timeout: float
) -> wire.Message | None:
    booth = Booth(where) if isinstance(where, str) else where
    if not wire.is_id(request.id):
        return None
    deadline = time.monotonic() + timeout
    with zmq.Context() as context:
        dealer = Dealer(context, booth)
        while time.monotonic() < deadline:
            dealer.connect()
            try:
                with closing(dealer):
                    outcome = _ask(dealer, request, deadline)
            except wire.WireError as error:
                raise BoothError(f"{booth.address} sent a bad reply.", str(error)) from None
            match outcome:
                case Problem(refused=True):
                    cause = f"{booth.address}: {outcome.text}"
                    raise BoothError(cause, "Check the address and the key.")
                case wire.Refusal() if outcome.code != "not_found":
                    raise BoothError(f"{booth.address} refused the request.", outcome.reason)
                case wire.Message():
                    return outcome
            time.sleep(_RETRY_S)
    raise BoothError(
        f"{booth.address} did not answer within {timeout:g} s.",
        "Check the address, and that the booth is running.",
    )


def _ask(dealer: Dealer, request: wire.Message, deadline: float) -> wire.Message | Problem | None:
    """The first reply that is not `busy`, or why the connection failed, or None at the deadline."""
    sockets = [(dealer.socket, zmq.POLLIN), (dealer.monitor, zmq.POLLIN)]
    dealer.send(request)  # if it cannot, the monitor says why
    while (left_s := deadline - time.monotonic()) > 0:
        ready = dict(zmq.zmq_poll(sockets, math.ceil(left_s * 1000)))
        if dealer.socket in ready:
            reply = dealer.receive()
            if not (isinstance(reply, wire.Refusal) and reply.code == "busy"):
                return reply
            time.sleep(BUSY_PAUSE_S)
            dealer.send(request)
        elif dealer.monitor in ready and (problem := dealer.read_monitor()):
            return problem
    return None
