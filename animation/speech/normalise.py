"""Text normalisation: a script as it is said, and its timings given back to what was written."""

from bisect import bisect_right
from dataclasses import dataclass, replace
from itertools import groupby

from animation.script import Script
from animation.speech.numerals import Reading, find_readings
from animation.speech.utterance import Utterance, Word
from animation.speech.words import main_language


@dataclass(frozen=True, eq=False)
class Normalised:
    script: Script  # as it is said
    written: str
    readings: list[Reading]
    starts: list[int]  # of each reading, in the script's text

    @classmethod
    def of(cls, script: Script) -> "Normalised":
        language = script.language or main_language(script.text)
        readings = find_readings(script.text, language)
        text, starts, done = "", [], 0
        for reading in readings:
            text += script.text[done : reading.start]
            starts.append(len(text))
            text, done = text + reading.spoken, reading.end
        written_starts = [reading.start for reading in readings]

        def moved(index: int) -> int:
            number = bisect_right(written_starts, index - 1) - 1
            if number < 0:
                return index
            return (
                starts[number] + len(readings[number].spoken) + max(index - readings[number].end, 0)
            )

        spoken = replace(script, language=language).reworded(text + script.text[done:], moved)
        return cls(spoken, script.text, readings, starts)

    def as_written(self, utterance: Utterance) -> Utterance:
        """The words of one reading become one word again, such as "$4.50"."""
        words = []
        for _, group in groupby(map(self._written, utterance.words), lambda word: word.index):
            parts = list(group)
            strongest = max(parts, key=lambda word: word.prominence)
            first, last = parts[0], parts[-1]
            words.append(
                replace(strongest, start_s=first.start_s, end_s=last.end_s, stop=last.stop)
            )
        pauses = tuple(map(self._written, utterance.pauses))
        return replace(utterance, words=tuple(words), pauses=pauses)

    def _written(self, word: Word) -> Word:
        number = bisect_right(self.starts, word.index) - 1
        if number < 0:
            return word
        reading = self.readings[number]
        beyond = word.index - self.starts[number] - len(reading.spoken)
        if beyond >= 0:
            return replace(word, index=reading.end + beyond)
        return replace(word, index=reading.start, text=self.written[reading.start : reading.end])
