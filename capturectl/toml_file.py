"""Reading a TOML file, within limits and with advice on the mistakes that people make."""

import re
import tomllib
from pathlib import Path
from typing import Any

from boothkit.errors import InputError
from boothkit.text import MAX_NESTING, read_text

_STRINGS_AND_COMMENTS = re.compile(
    r'''"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\.)*+"?'''
    r"""|'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?|#[^\n]*+""",
    re.DOTALL,
)


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    if _depth(text) > MAX_NESTING:
        raise InputError(
            f"{path} is nested more than {MAX_NESTING} deep.", "Check that it is the right file."
        )
    try:
        return tomllib.loads(text)
    except ValueError as error:  # not only TOMLDecodeError: a number can be too long to convert
        where = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(where[1]) - 1] if where else text.rpartition("\n")[2]
        raise InputError(f"{path}: Not valid TOML: {error}.", _remedy(line)) from None


def _depth(text: str) -> int:
    """Of brackets or dotted keys. tomllib recurses on the first, and is quadratic in the second."""
    deepest = brackets = dots = 0
    for mark in re.findall(r"[][{}.,=\n]", _STRINGS_AND_COMMENTS.sub("", text)):
        brackets += (mark in "[{") - (mark in "]}")
        dots = dots + 1 if mark == "." else 0
        deepest = max(deepest, brackets + dots)
    return deepest


def _remedy(line: str) -> str:
    if line.startswith("```"):
        return "Remove the lines of backticks that were pasted with it."
    if re.search("[\u2018\u2019\u201c\u201d\u201e]", line):
        return 'Use straight quotes ("), not curly ones.'
    if re.search("[\u00a0\u200b\ufeff]", line):
        return "The line holds an invisible character: type it again."
    if "\\" in line:
        return "Put text with backslashes in single quotes."
    if re.search(r"=\s*\d+,\d", line):
        return "Write numbers with a decimal point and no commas."
    return "Text goes in quotes, true and false are lower case, and a key is given once."
