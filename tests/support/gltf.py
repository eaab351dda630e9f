"""The Khronos glTF validator, and a look inside a GLB that owes nothing to our own reader."""

import json
import struct

from tests.support.node import run_node

_VALIDATE = """
    const bytes = new Uint8Array(require("fs").readFileSync(0));
    require("gltf-validator")
      .validateBytes(bytes, {maxIssues: 0, format: "glb"})
      .then((report) => process.stdout.write(JSON.stringify(report)));
"""
_ERROR, _WARNING = 0, 1


def validate(glb):
    """The validator's whole report on a GLB's bytes."""
    return json.loads(run_node(_VALIDATE, glb))


def assert_valid(glb):
    """Fail on any error or warning; return the report."""
    report = validate(glb)
    faults = [m for m in report["issues"]["messages"] if m["severity"] in (_ERROR, _WARNING)]
    assert not faults, f"{len(faults)} faults, starting with {faults[:5]}"
    return report


def document(glb):
    """A GLB's JSON."""
    (length,) = struct.unpack_from("<I", glb, 12)
    return json.loads(glb[20 : 20 + length])
