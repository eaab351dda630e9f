"""Speech, and when each part of it is heard."""

from dataclasses import dataclass, replace

from animation.speech.sound import Sound


@dataclass(frozen=True)
class Phoneme:
    name: str  # eSpeak's, with no stress mark
    language: str
    start_s: float
    end_s: float
    stressed: bool = False
    from_burst: bool = False  # a plosive that is timed from its release, not its closure

    def delayed(self, by_s: float) -> "Phoneme":
        return replace(self, start_s=self.start_s + by_s, end_s=self.end_s + by_s)


@dataclass(frozen=True)
class Word:
    """A word, one Chinese character, or in a recording a stretch of sound with no `text`."""

    text: str
    start_s: float
    end_s: float
    stress_s: float  # where its strongest syllable begins
    prominence: float  # higher for words that stand out; zero for those that do not at all
    stop: str = ""  # what ends its clause, if it is the last: one of , . ? !
    index: int = 0  # of its first character in the script's text

    def delayed(self, by_s: float) -> "Word":
        start_s, end_s, stress_s = self.start_s + by_s, self.end_s + by_s, self.stress_s + by_s
        return replace(self, start_s=start_s, end_s=end_s, stress_s=stress_s)


@dataclass(frozen=True, eq=False)
class Utterance:
    sound: Sound
    words: tuple[Word, ...]
    phonemes: tuple[Phoneme, ...] = ()
    pauses: tuple[Word, ...] = ()  # the script's, each with a space for its text

    def delayed(self, by_s: float) -> "Utterance":
        return Utterance(
            self.sound.padded(by_s, 0),
            tuple(word.delayed(by_s) for word in self.words),
            tuple(phoneme.delayed(by_s) for phoneme in self.phonemes),
            tuple(pause.delayed(by_s) for pause in self.pauses),
        )
