"""Chinese characters: their two scripts, and how they sound."""

import re
from functools import cache
from typing import Any

from conversation.extra import library

# Sounds that speakers from the south, and so recognisers, do not keep apart.
_MERGED = re.compile(r"(?<=^[zcs])h|(?<=[ie]n)g$")


def to_simplified(text: str) -> str:
    return text if text.isascii() else _converter("t2s").convert(text)


def to_traditional(text: str) -> str:
    return text if text.isascii() else _converter("s2t").convert(text)


@cache
def syllable(character: str) -> str:
    """Its commonest reading in pinyin, without the tone."""
    return _MERGED.sub("", library("pypinyin").lazy_pinyin(character)[0])


@cache
def _converter(name: str) -> Any:
    return library("opencc").OpenCC(name)
