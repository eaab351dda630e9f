"""Each parser that is ours, with good input to mutate and a check of what it reads."""

import json
import random
import struct
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import msgpack
import numpy as np

from animation.body.bvh import read_bvh
from animation.markup import parse_script
from boothkit.errors import InputError
from boothkit.text import decode_text
from calibration.file import decode_calibration, encode_calibration
from capturectl import wire
from drivers.simulated.booth import true_calibration
from fitting.export.reader import read_glb
from fitting.options import FitOptions
from fitting.sources.preset import preset_avatar
from fitting.sources.secondlife.llm import SIGNATURE, parse_llm
from tests.support.mocap import bvh

ODD_VALUES = (
    None,
    True,
    -1,
    0,
    1,
    7,
    2**31,
    2**63,
    1e308,
    -0.5,
    float("nan"),
    "",
    "x",
    [],
    [[]],
    {},
)
ODD_BYTES = (b"", b"\0", b"\xff" * 4, b"-1", b"nan", b"1e999", b"9" * 5000, b"\n", b"{", b"}", b"<")


@dataclass(frozen=True)
class Parser:
    samples: Callable[[], list[bytes]]
    check: Callable[[bytes], None]
    refusal: type[Exception] = InputError
    # Changed bytes seldom leave a document that parses, so its values are changed too.
    restructure: Callable[[bytes, random.Random], bytes] | None = None

    def attempt(self, data):
        with suppress(self.refusal):
            self.check(data)

    def mutate(self, data, rng):
        if self.restructure and rng.random() < 0.8:
            return self.restructure(data, rng)
        for _ in range(rng.randint(1, 3)):
            at, length = rng.randrange(len(data) + 1), rng.choice((0, 1, 1, 4, 30, len(data)))
            new = (rng.randbytes(min(length, 4)), rng.choice(ODD_BYTES), data[at:][:length] * 2)
            data = data[:at] + rng.choice(new) + data[at + length :]
        return data


def _with_odd_value(value, rng):
    if not (isinstance(value, dict | list) and value) or rng.random() < 0.05:
        return rng.choice(ODD_VALUES)
    changed = value.copy()
    key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
    changed[key] = _with_odd_value(value[key], rng)
    return changed


def _odd_json(data, rng):
    return json.dumps(_with_odd_value(json.loads(data), rng)).encode()


def _odd_glb(data, rng):
    end = 20 + struct.unpack_from("<I", data, 12)[0]
    text = _odd_json(data[20:end], rng)
    body = struct.pack("<I4s", len(text), b"JSON") + text + data[end:]
    return data[:8] + struct.pack("<I", 12 + len(body)) + body


def _check_bvh(data):
    with tempfile.NamedTemporaryFile() as file:
        file.write(data)
        file.flush()
        capture = read_bvh(Path(file.name))
    assert capture.frame_s > 0
    assert np.isfinite(capture.values).all()


def _llm():
    head = struct.pack("<24sBB37xH9f96x3f", SIGNATURE, 1, 0, 3, *range(9), 1, 2, 2)
    morph = struct.pack("<64siI3f32x", b"Nose", 1, 2, 0.1, 0, 0)
    return [
        head
        + struct.pack("<5H64s", 1, 0, 1, 2, 1, b"mHead")
        + morph
        + b"End Morphs".ljust(68, b"\0")
    ]


def _check_llm(data):
    mesh = parse_llm(data, "it")
    assert np.isfinite(sum(mesh.morphs.values(), mesh.positions)[mesh.triangles]).all()


def _check_glb(data):
    model = read_glb(data)
    bones = model.bones
    assert bones.joints.shape == (len(bones.names), 3)
    assert (bones.parents < np.arange(len(bones.names))).all()
    for surface in (surface for part in model.parts.values() for surface in part):
        mesh, count = surface.mesh, len(surface.mesh.positions)
        assert np.isfinite(mesh.positions[mesh.triangles]).all()
        assert (mesh.positions.shape, mesh.normals.shape) == ((count, 3), (count, 3))
        assert (mesh.uvs.shape, surface.weights.shape) == ((count, 2), (count, 4))


def _scripts():
    marked = '<emotion name="happy" intensity="0.5"><gesture name="wave" hand="left">Hi</gesture>'
    marked += '</emotion> <pause seconds="1"/> <emphasis>你好</emphasis> &amp;'
    whole = f'<?xml version="1.0" encoding="gb18030"?><speak version="1" speed="1">{marked}</speak>'
    return [marked.encode(), marked.encode("utf-16"), whole.encode("gb18030")]


def _check_script(data):
    script = parse_script(decode_text(data, "it"))
    for span in (*script.emotions, *script.gestures, *script.emphases):
        assert 0 <= span.start <= span.end <= len(script.text)


def _messages():
    usual = {"str": "a1", "int": 1, "float": 1.0, "bool": True, "list": ["red"], "dict": {}}
    usual |= {"bytes": b"x", "memoryview": bytes(9000), "Variant": {"rig": "mixamo"}}
    return [
        msgpack.packb(
            {"version": wire.VERSION, "type": kind.TYPE}
            | {key: usual[of.__name__] for key, _, of in layout}
            | ({"crc32": wire.checksum(bytes(9000))} if kind is wire.Avatar else {})
        )
        for kind, layout in wire._LAYOUTS.items()
    ]


def _check_message(data):
    wire.encode(wire.decode(data, tuple(wire._LAYOUTS)))


def _calibration():
    whole = true_calibration(reduction=4)
    depth = replace(whole.depth, background=whole.depth.background[:4, :4], colour=None)
    return [encode_calibration(replace(whole, backdrops={}, depth=depth))]


def _check_calibration(data):
    for camera in decode_calibration(data, "it").cameras:
        assert np.isfinite(camera.matrix).all()


PARSERS = {
    "bvh": Parser(lambda: [bvh([{}, {"Head": (0, 20, 0)}]).encode()], _check_bvh),
    "llm": Parser(_llm, _check_llm),
    "glb": Parser(
        cache(lambda: [preset_avatar("a", FitOptions(detail="low")).glb]),
        _check_glb,
        restructure=_odd_glb,
    ),
    "script": Parser(_scripts, _check_script),
    "wire": Parser(
        _messages,
        _check_message,
        wire.WireError,
        lambda data, rng: msgpack.packb(_with_odd_value(msgpack.unpackb(data), rng)),
    ),
    "calibration": Parser(_calibration, _check_calibration, restructure=_odd_json),
}
