"""Sound in memory, and in files."""

import io
import wave
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from boothkit.arrays import Floats
from boothkit.errors import InputError, MissingExtraError
from boothkit.files import read_bytes

FULL_SCALE = 32768  # of 16-bit samples
LONGEST_S = 3600
USUAL_RATE = 22050


@dataclass(frozen=True, eq=False)
class Sound:
    samples: Floats  # (n,) one channel, from -1 to 1
    rate: int  # samples a second

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.rate

    def padded(self, before_s: float, duration_s: float) -> "Sound":
        """With `before_s` of silence first, and enough after to last for `duration_s`."""
        before = round(before_s * self.rate)
        after = max(0, round(duration_s * self.rate) - before - len(self.samples))
        return Sound(np.pad(self.samples, (before, after)), self.rate)

    def wav(self) -> bytes:
        levels = np.clip(np.round(self.samples * FULL_SCALE), -FULL_SCALE, FULL_SCALE - 1)
        data = io.BytesIO()
        with wave.open(data, "wb") as file:
            file.setparams((1, 2, self.rate, len(levels), "NONE", ""))
            file.writeframes(levels.astype("<i2").tobytes())
        return data.getvalue()


def read_sound(path: Path) -> Sound:
    """A WAV, FLAC, Ogg or MP3 file, with its channels mixed."""
    try:
        import soundfile
    except (ImportError, OSError) as error:
        raise MissingExtraError.of("speech", error) from error
    try:
        with soundfile.SoundFile(io.BytesIO(read_bytes(path))) as file:
            rate = file.samplerate
            channels = file.read(min(file.frames, LONGEST_S * rate + 1), "float32", always_2d=True)
    except soundfile.SoundFileError:
        raise InputError(
            f"{path} is not a recording that can be read.", "Give a WAV, FLAC, Ogg or MP3 file."
        ) from None
    if not len(channels):
        raise InputError(f"{path} holds no sound.", "Check the recording.")
    if len(channels) > LONGEST_S * rate:
        raise InputError(f"{path} lasts more than {LONGEST_S // 60} minutes.", "Split it.")
    return Sound(np.clip(np.nan_to_num(channels), -1, 1).mean(axis=1), rate)
