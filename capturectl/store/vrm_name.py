"""The guest's name inside an avatar's GLB, read and changed without touching anything else."""

import json
import struct
from typing import Any

_UNNAMED = "Booth guest"  # as the exporter writes it
_HEAD = struct.Struct("<4sIII4s")  # the file's header and its JSON chunk's


def name_in(glb: bytes) -> str:
    name = _meta(_document(glb)).get("name", "")
    return "" if name == _UNNAMED else name


def with_name(glb: bytes, name: str) -> bytes:
    document = _document(glb)
    if not (meta := _meta(document)):
        return glb
    meta.update(name=name or _UNNAMED, authors=[name or _UNNAMED])
    text = json.dumps(document, separators=(",", ":")).encode()
    text += b" " * (-len(text) % 4)
    rest = glb[_HEAD.size + _HEAD.unpack_from(glb)[3] :]
    total = _HEAD.size + len(text) + len(rest)
    return _HEAD.pack(b"glTF", 2, total, len(text), b"JSON") + text + rest


def _document(glb: bytes) -> dict[str, Any]:
    try:
        return dict(json.loads(glb[_HEAD.size :][: _HEAD.unpack_from(glb)[3]]))
    except (ValueError, TypeError, struct.error):
        return {}


def _meta(document: dict[str, Any]) -> dict[str, Any]:
    return document.get("extensions", {}).get("VRMC_vrm", {}).get("meta", {})
