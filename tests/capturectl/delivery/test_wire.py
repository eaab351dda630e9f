import pickle
import zlib
from contextlib import suppress

import msgpack
import pytest
from hypothesis import HealthCheck, given, seed, settings
from hypothesis import strategies as st

from boothkit.errors import InputError
from capturectl import wire

EVERY_KIND = wire.REQUESTS + wire.REPLIES
thorough = settings(
    max_examples=250, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)

identifiers = st.text("0123456789abcdef", min_size=1, max_size=64)
numbers = st.integers(0, 2**53 - 1)
groups = st.lists(st.text(max_size=8), max_size=3)
variants = st.builds(
    wire.Variant, st.sampled_from(wire.RIGS), st.sampled_from(wire.DETAILS), st.booleans()
)
anything = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-(2**63), 2**64 - 1)
    | st.floats()
    | st.text()
    | st.binary(),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text() | numbers, inner, max_size=3)
    ),
    max_leaves=5,
)


def avatar(booth="b", seq=1, name="Zoë", glb=b"glTF"):
    return wire.Avatar(
        booth, seq, "a", 1, name, "red", {"height_m": 1.7}, zlib.crc32(glb), memoryview(glb)
    )


messages = st.one_of(
    st.builds(wire.Hello, numbers, groups),
    st.builds(wire.Next, numbers, groups, st.none() | variants),
    st.builds(wire.Get, identifiers),
    st.builds(wire.GetPreview, identifiers),
    st.builds(avatar, identifiers, numbers, st.text(), st.binary()),
    st.builds(wire.Removal, identifiers, numbers, identifiers),
    st.builds(wire.Heartbeat, identifiers, numbers),
    st.builds(wire.Welcome, identifiers, numbers),
    st.builds(wire.Preview, identifiers, st.binary()),
    st.builds(wire.CheckIn, st.text(), numbers, st.none() | identifiers),
    st.builds(wire.Assignment, identifiers, st.text(), identifiers, ipd_mm=st.floats(40, 80)),
    st.builds(wire.Refusal, st.text(), st.text()),
)


def assert_refused_or_sound(data):
    with suppress(wire.WireError):
        message = wire.decode(data, EVERY_KIND)
        assert type(message) in EVERY_KIND
        for name, value in vars(message).items():
            if name in ("id", "booth") and value is not None:
                assert value.replace("-", "").isalnum()
            elif name in ("seq", "after", "head", "last", "revision"):
                assert type(value) is int and 0 <= value < 2**53
        if isinstance(message, wire.Avatar):
            assert zlib.crc32(message.glb) == message.crc32


@seed(1)
@thorough
@given(messages)
def test_every_message_survives_the_trip(message):
    assert wire.decode(wire.encode(message), EVERY_KIND) == message


@seed(2)
@thorough
@given(st.binary() | anything.map(msgpack.packb))
def test_arbitrary_bytes_are_refused(data):
    with pytest.raises(wire.WireError):
        wire.decode(data, EVERY_KIND)


@seed(3)
@thorough
@given(messages, st.data())
def test_any_value_in_any_field_is_refused_or_sound(message, data):
    content = msgpack.unpackb(wire.encode(message))
    content[data.draw(st.sampled_from(sorted(content)))] = data.draw(anything)
    assert_refused_or_sound(msgpack.packb(content))


def test_every_flipped_bit_and_truncation_is_refused_or_sound():
    encoded = wire.encode(avatar())
    for index in range(len(encoded)):
        with pytest.raises(wire.WireError):
            wire.decode(encoded[:index], EVERY_KIND)
        for bit in range(8):
            damaged = bytearray(encoded)
            damaged[index] ^= 1 << bit
            assert_refused_or_sound(damaged)


@pytest.mark.parametrize("data", [b"\x91" * 8000, b"\xdd\xff\xff\xff\xff", b"\xc6\xff\xff\xff\xff"])
def test_deep_nesting_and_false_lengths_are_refused(data):
    with pytest.raises(wire.WireError):
        wire.decode(data, EVERY_KIND)


def test_a_large_avatar_is_read_in_place_and_checked_as_strictly():
    large = avatar(glb=bytes(range(256)) * 300)
    encoded = wire.encode(large)
    decoded = wire.decode(encoded, EVERY_KIND)
    assert decoded.view.obj is encoded
    assert (decoded.glb, pickle.loads(pickle.dumps(decoded))) == (large.glb, large)
    content = msgpack.unpackb(encoded)
    for other_shape in (dict(reversed(content.items())), {"later": bytes(9000)} | content):
        assert wire.decode(msgpack.packb(other_shape), EVERY_KIND) == large
    for damaged in (encoded[:-1], encoded + b"\0", encoded[:-1] + b"\0"):
        with pytest.raises(wire.WireError):
            wire.decode(damaged, EVERY_KIND)
    for index in range(len(encoded) - len(large.glb)):
        for bit in range(8):
            damaged = bytearray(encoded)
            damaged[index] ^= 1 << bit
            assert_refused_or_sound(damaged)


def test_other_languages_habits_and_later_fields_are_accepted():
    request = {"version": 1.0, "type": "next", "after": 1.8e12, "groups": None, "later": [1]}
    assert wire.decode(msgpack.packb(request), wire.REQUESTS) == wire.Next(1_800_000_000_000)


def test_the_largest_legal_request_fits():
    longest = ["😀" * wire.MAX_LABEL_LENGTH] * wire.MAX_GROUPS
    assert (
        len(wire.encode(wire.Next(2**53 - 1, longest, wire.Variant("mixamo"))))
        <= wire.MAX_REQUEST_BYTES
    )


def test_labels_have_one_spelling():
    assert wire.clean_label("  Zoe\u0308\t O'Neil <b>\n", "name") == "Zoë O'Neil <b>"
    for text in ("x" * 65, "\x1b[2J", "\udc80"):
        with pytest.raises(InputError, match="name"):
            wire.clean_label(text, "name")
