"""Guessing what was said, from what was heard and the phrases that the venue expects.

A stretch of the message is swapped for a phrase if they sound alike: all homophones, or all but one
place, where the two must still be near in spelling and sound. If the phrase is the whole message,
then the more words around that place agree, the less near they need be.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from difflib import SequenceMatcher
from functools import lru_cache
from itertools import islice, product

from animation.speech.words import CHINESE
from conversation.extra import library
from conversation.hanzi import syllable

Words = tuple[str, ...]

_NEAR_ENOUGH = (0.8, 0.7, 0.6)  # with no words in agreement around it, one, and more
_SHORTEST_ALONE = 4  # letters; most shorter words are near to some other
_SLIPPED_IN = {"a", "an", "the", "is", "are", "do", "to", "um", "uh", "的", "了", "吗", "呢", "啊"}
_MOST_WORDINGS = 200  # of one trigger
_MOST_GUESSES = 12
_CHOICE = re.compile(r"(\([^()]*\)|\[[^][]*\])")
_WILDCARD = re.compile(r"[*#_]|@\w+|<[^>]*>|\{[^}]*\}")


def phrases_of(trigger: str) -> Iterator[Words]:
    """Each run of fixed words that a folded trigger can match."""
    choices = [
        piece[1:-1].split("|") + [""] * (piece[0] == "[") if number % 2 else [piece]
        for number, piece in enumerate(_CHOICE.split(trigger))
    ]
    for wording in islice(product(*choices), _MOST_WORDINGS):
        runs = _WILDCARD.split("".join(wording))
        yield from filter(None, (tuple(run.split()) for run in runs))


def guesses(message: str, phrases: Iterable[Words]) -> list[str]:
    """What else a folded `message` may have been, the likeliest first."""
    words, scored = tuple(message.split()), dict[Words, float]()
    for phrase in phrases:
        for length in range(max(len(phrase) - 1, 1), len(phrase) + 2):
            for start in range(len(words) - length + 1):
                heard = words[start : start + length]
                if likeness := _likeness(heard, phrase, whole=heard == words):
                    guess = words[:start] + phrase + words[start + length :]
                    scored[guess] = max(scored.get(guess, 0), likeness + 0.02 * len(phrase))
    scored.pop(words, None)
    best = sorted(scored, key=lambda guess: (-scored[guess], guess))
    return [" ".join(guess) for guess in best[:_MOST_GUESSES]]


def _likeness(heard: Words, phrase: Words, whole: bool) -> float:
    """From 0, if they would not be mistaken for each other, to 1."""
    before = _agreeing(heard, phrase)
    after = _agreeing(heard[before:][::-1], phrase[before:][::-1])
    ours, theirs = (words[before : len(words) - after] for words in (heard, phrase))
    around = before + after
    if not ours and not theirs:
        return float(around > 1)
    if not whole and CHINESE.search("".join(ours + theirs)):
        return 0  # there are so few syllables that most have near neighbours
    if not ours or not theirs:
        return 0.75 * (whole and around > 1 and set(ours + theirs) <= _SLIPPED_IN)
    if len(ours) + len(theirs) > 3 or any(c.isdigit() for word in ours + theirs for c in word):
        return 0
    if not around and len("".join(theirs)) < _SHORTEST_ALONE:
        return 0
    likeness = _similarity("".join(map(_spelling, ours)), "".join(map(_spelling, theirs)))
    return likeness * (likeness >= _NEAR_ENOUGH[min(around, 2) * whole])


def _agreeing(first: Sequence[str], second: Sequence[str]) -> int:
    same = [_spelling(a) == _spelling(b) for a, b in zip(first, second, strict=False)]
    return [*same, False].index(False)


@lru_cache(maxsize=1 << 14)
def _spelling(word: str) -> str:
    return syllable(word) if CHINESE.match(word) else word


@lru_cache(maxsize=1 << 14)
def _similarity(first: str, second: str) -> float:
    """The mean of that of their letters and that of their Metaphone codes."""
    codes = map(library("jellyfish").metaphone, (first, second))
    return (
        SequenceMatcher(None, first, second).ratio() + SequenceMatcher(None, *codes).ratio()
    ) / 2
