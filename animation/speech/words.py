"""The words of English and Mandarin text."""

import re
from dataclasses import dataclass

from animation.speech.utterance import Phoneme, Word

HAN = "\u3007\u3400-\u9fff\uf900-\ufaff\U00020000-\U0002ffff"
_LETTER = rf"[^\W_{HAN}]"
WORD = re.compile(rf"[{HAN}]|{_LETTER}+(?:(?:['\u2019]|(?<=\d)[.,:](?=\d)){_LETTER}+)*")
CHINESE = re.compile(rf"[{HAN}][{HAN}\u3000-\u303f\uff00-\uff1f]*")
_STOPS = {
    "?": "?\uff1f",
    "!": "!\uff01",
    ".": ".\u3002\u2026",
    ",": ",;:\uff0c\u3001\uff1b\uff1a\u2014",
}


@dataclass(frozen=True)
class Run:
    """A stretch of the text that one voice says with no pause."""

    index: int
    end: int
    language: str


def main_language(text: str) -> str:
    words = [word for word in WORD.findall(text) if not word[0].isdigit()]
    chinese = sum(bool(CHINESE.match(word)) for word in words)
    return "zh" if chinese and 2 * chinese >= len(words) else "en"


def timed_word(token: re.Match[str], phonemes: list[Phoneme], after: str) -> Word:
    stressed = next((phoneme for phoneme in phonemes if phoneme.stressed), None)
    start_s, end_s = phonemes[0].start_s, phonemes[-1].end_s
    stop = next((stop for stop, marks in _STOPS.items() if set(marks) & set(after)), "")
    stress_s, prominence = (stressed.start_s, end_s - start_s) if stressed else (start_s, 0)
    return Word(token[0], start_s, end_s, stress_s, prominence, stop, token.start())
