"""Finding a guest by what an operator can type: no accents, no capitals, words in any order."""

import re
import unicodedata

# Letters of their own, which Unicode does not decompose or name after a plainer one.
_SPELLINGS = str.maketrans({"æ": "ae", "œ": "oe", "þ": "th", "ð": "d", "\u0131": "i", "ə": "e"})
_APOSTROPHES = re.compile("['`\u2018\u2019\u02bb\u02bc]")
_DASHES = re.compile("[\u2010-\u2015]")
_STRUCK = re.compile(r"LATIN SMALL LETTER ([A-Z]) WITH ")


def plain(text: str) -> str:
    """The text as it is compared: "Ørjan Çelik" is "orjan celik"."""
    letters = unicodedata.normalize("NFKD", unicodedata.normalize("NFKC", text).casefold())
    bare = "".join(map(_base_letter, letters)).translate(_SPELLINGS)
    return unicodedata.normalize("NFC", _DASHES.sub("-", _APOSTROPHES.sub("", bare)))


def matching(text: str, columns: str, prefix: str) -> tuple[str, dict[str, str]]:
    """An SQL test that each word of the text is in `columns`, and the values that it binds."""
    words = {f"{prefix}{n}": word for n, word in enumerate(plain(text).split()[:32])}
    tests = " AND ".join(f"instr({columns}, :{key})" for key in words)
    return tests or ("0" if text.strip() else "1"), words


def _base_letter(letter: str) -> str:
    if letter.isascii():
        return letter
    if unicodedata.combining(letter) or unicodedata.category(letter) == "Cs":
        return ""
    struck = _STRUCK.match(unicodedata.name(letter, ""))
    return struck[1].lower() if struck else letter
