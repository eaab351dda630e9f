"""One spelling for matching: lower case, no punctuation, and simplified characters spaced apart.

RiveScript matches words between spaces, so each Chinese character is made a word. Folding also
removes every sign that RiveScript or our mark-up would read, so a visitor's words stay text.
"""

import re
import unicodedata

from animation.speech.words import HAN
from conversation.hanzi import to_simplified

_APOSTROPHES = re.compile("['\u2018\u2019`]")
_TOKEN = re.compile(rf"[{HAN}]|\d+(?:[.:]\d+)+|[^\W_{HAN}]+")
_SYNTAX = re.compile(r"(<[^>]*>|\{[^}]*\}|@\w+|[][()|*#_])", re.ASCII)
_SPACED_HAN = re.compile(f"(?<=[{HAN}]) (?=[{HAN}])")


def fold(text: str) -> str:
    plain = to_simplified(unicodedata.normalize("NFKC", text)).lower()
    return " ".join(_TOKEN.findall(_APOSTROPHES.sub("", plain)))


def fold_trigger(trigger: str) -> str:
    """The same for the words of a trigger, leaving its syntax, in full-width signs or not."""
    pieces = _SYNTAX.split(unicodedata.normalize("NFKC", trigger))
    folded = [piece if number % 2 else fold(piece) for number, piece in enumerate(pieces)]
    if trigger.isascii():  # where "cat(s|)" joins a word, or "a *" does not, as it was written
        for number in range(0, len(pieces), 2):
            before, after = pieces[number][:1].isspace(), pieces[number][-1:].isspace()
            folded[number] = " " * before + folded[number] + " " * after
        return " ".join("".join(folded).split())
    spaced = " ".join(filter(None, folded))
    return re.sub(r"(?<=[(\[|]) | (?=[)\]|{])", "", spaced)


def unspaced(text: str) -> str:
    """With folded characters, which a reply may repeat, closed up again."""
    return _SPACED_HAN.sub("", text)
