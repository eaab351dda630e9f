"""Reading the text files that people write, however their editor saved them."""

import codecs
import json
import logging
import re
from pathlib import Path
from typing import Any

from boothkit.errors import InputError
from boothkit.limits import MB, read_at_most

MAX_BYTES = MB
MAX_NESTING = 32

_log = logging.getLogger(__name__)

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*\sencoding\s*=\s*["']([\w.-]+)["']""")
# Read as Windows-1252, other code pages give runs of accents, or signs in the middle of words.
_NOT_WESTERN = re.compile("[\0\ufffd\u0192]|[À-ÿ]{3}|[^\0-\x7f]{5}|[a-z][£¥³¹¼¾¿][a-z]")
_JSON_TOKENS = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[\[\]{}]', re.DOTALL)


def read_text(path: Path, limit: int = MAX_BYTES) -> str:
    """`decode_text` of a file of at most `limit` bytes."""
    return decode_text(read_at_most(path, limit), str(path))


def decode_text(data: bytes, label: str, fallback: str | None = None) -> str:
    """Text with no byte-order mark, and with LF newlines.

    Unicode is recognised, and an XML declaration is believed. What is left is read as Western
    Windows text, with a warning, or refused if it does not look like it. Where letters do not
    matter, `fallback` names an encoding to use instead, without a word.
    """
    marked = _marked_encoding(data)
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(marked or "utf-8", "replace").count("\n") + 1
        legacy = data.decode(marked or fallback, "replace") if fallback else None
        if not (legacy or marked):
            legacy = _as_declared(data) or _as_western(data, label, line)
        if legacy is None:
            raise InputError(
                f"{label}, line {line}, is neither Unicode nor Western Windows text.",
                "Save it as UTF-8.",
            ) from None
        text = legacy
    # `copy` ends a file with Ctrl-Z, and some editors pad one with zeros.
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a\0")


def read_json(path: Path, remedy: str, limit: int = MAX_BYTES) -> Any:
    return parse_json(read_text(path, limit), str(path), remedy)


def parse_json(text: str, label: str, remedy: str) -> Any:
    """Refuses a key that is given twice, of which `json` would silently keep the last."""

    def once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for key, value in pairs:
            if key in values:
                raise InputError(f"{label} gives '{key}' twice.", "Keep one.")
            values[key] = value
        return values

    depth = 0
    for token in _JSON_TOKENS.finditer(text):
        depth += {"[": 1, "{": 1, "]": -1, "}": -1}.get(text[token.start()], 0)
        if depth > MAX_NESTING:
            raise InputError(f"{label} is nested more than {MAX_NESTING} deep.", remedy)
    try:
        return json.loads(text, object_pairs_hook=once_each)
    except ValueError as error:
        raise InputError(f"{label} is not JSON, or is truncated ({error}).", remedy) from None


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16: every format read here opens with an ASCII character.
    if data[:1] == b"\0":
        return "utf-16-be"
    return "utf-16-le" if data[1:2] == b"\0" else None


def _as_declared(data: bytes) -> str | None:
    declared = _XML_ENCODING.match(data)
    if not declared or declared[1].lower().startswith(b"utf"):  # an editor ignored it
        return None
    try:
        return data.decode(declared[1].decode())
    except (LookupError, ValueError):
        return None


def _as_western(data: bytes, label: str, line: int) -> str | None:
    text = data.decode("cp1252", "replace")
    is_damaged_utf8 = not data.decode("utf-8", "ignore").isascii()
    if is_damaged_utf8 or _NOT_WESTERN.search(text):
        return None
    _log.warning(
        "%s is not UTF-8, and was read as Windows-1252. If line %d should not read %r, "
        "save it as UTF-8.",
        label,
        line,
        text.split("\n")[line - 1].strip()[:80],
    )
    return text
