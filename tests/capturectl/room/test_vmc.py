"""A real OSC library's messages, on loopback."""

import asyncio
import math
import socket

import numpy as np
import pytest
from pythonosc.osc_bundle_builder import IMMEDIATELY, OscBundleBuilder
from pythonosc.osc_message_builder import build_msg
from scipy.spatial.transform import Rotation

from capturectl.room.vmc import expressions_of, tracking
from tests.support import figures

STILL = [0.0, 0.0, 0.0, 1.0]
RIGHT_TURN = [0.0, math.sqrt(0.5), 0.0, math.sqrt(0.5)]  # in Unity, from +Z to +X


def bundle(*messages):
    builder = OscBundleBuilder(IMMEDIATELY)
    for address, values in messages:
        builder.add_content(build_msg(f"/VMC/Ext/{address}", values))
    return builder.build().dgram


def motions(*frames, before=()):
    """What an avatar with hips at 1 m is given after each datagram."""

    async def run():
        expressions, heard = expressions_of(figures.glb(detail="low")), asyncio.Queue()
        async with tracking("127.0.0.1", 0, heard.put_nowait) as tracker, asyncio.timeout(30):
            with socket.socket(type=socket.SOCK_DGRAM) as sender:
                for datagram in before:
                    sender.sendto(datagram, ("127.0.0.1", tracker.port))
                found = []
                for datagram in frames:
                    sender.sendto(datagram, ("127.0.0.1", tracker.port))
                    found.append((await heard.get()).motion(expressions, 1.0))
                return found

    return asyncio.run(run())


def test_a_walk_starts_from_the_avatars_place_and_is_scaled_to_its_legs():
    root = ("Root/Pos", ["root", 5.0, 0.0, 5.0, *RIGHT_TURN, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0])
    first, later = motions(
        bundle(root, ("Bone/Pos", ["Hips", 0.0, 0.5, 0.0, *STILL])),
        bundle(root, ("Bone/Pos", ["Hips", 0.1, 0.4, 0.2, *RIGHT_TURN])),
    )
    assert first["shift"] == [0, 0, 0] and first["turns"]["Hips"] == pytest.approx(STILL)
    assert later["shift"] == pytest.approx([-0.2, -0.2, 0.4])  # an avatar's right is -X
    facing = Rotation.from_quat(later["turns"]["Hips"]).apply([0, 0, 1])
    assert facing == pytest.approx([-1, 0, 0], abs=1e-3)


def test_unitys_thumb_and_every_kind_of_expression_name_are_understood():
    thumbs = [
        ("Bone/Pos", [f"LeftThumb{n}", 0, 0, 0, *STILL]) for n in ("Proximal", "Intermediate")
    ]
    faces = [("Blend/Val", each) for each in (["Blink_L", 1.0], ["aa", 0.5], ["JawOpen", 7.0])]
    pending, applied = motions(bundle(*thumbs, *faces), bundle(("Blend/Apply", [])))
    assert list(pending["turns"]) == ["LeftHandThumb1", "LeftHandThumb2"]
    assert pending["weights"] == {}
    assert applied["weights"] == {"eyeBlinkLeft": 1, "viseme_aa": 0.5, "jawOpen": 1}


def test_what_is_not_valid_is_ignored(caplog):
    good = bundle(("Bone/Pos", ["Head", 0.0, 0.0, 0.0, *STILL]), ("Blend/Apply", []))
    bad = [
        ("Bone/Pos", ["Neck", 0.0, 0.0, 0.0, math.nan, 0.0, 0.0, 1.0]),
        ("Bone/Pos", ["Neck", 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]),
        ("Bone/Pos", ["Neck", "a", "b"]),
        ("Bone/Pos", ["Tail", 0.0, 0.0, 0.0, *STILL]),
        ("Blend/Val", ["A", math.nan]),
    ]
    noise = [np.random.default_rng(0).bytes(64), b"/\xff\0\0", b"", good[:30], bundle(*bad)]
    [motion] = motions(good, before=noise)
    assert (list(motion["turns"]), motion["weights"]) == (["Head"], {})
    assert not [record for record in caplog.records if record.exc_info]
