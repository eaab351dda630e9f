"""Sound in memory, and in files."""

import io
import re
import wave
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import repeat, takewhile
from pathlib import Path

import numpy as np

from boothkit.arrays import Floats
from boothkit.errors import InputError, MissingExtraError
from boothkit.limits import MB, read_at_most

FULL_SCALE = 32768  # of 16-bit samples
LONGEST_S = 3600
USUAL_RATE = 22050

_MOST_BYTES = 1100 * MB  # an hour of 24-bit stereo at 48 kHz
_MOST_SAMPLES = LONGEST_S * 48000
_RATES = (4000, 384000)
_BLOCK = 2**16
_UNKNOWN_LENGTH = 2**62  # or more, in a file that was streamed
_CONTAINERS = {
    "mp4": re.compile(b"....ftyp", re.DOTALL),
    "matroska": re.compile(b"\x1a\x45\xdf\xa3"),
    "aac": re.compile(b"\xff[\xf0\xf1\xf8\xf9]"),
}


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
    """A WAV, FLAC, Ogg, MP3, M4A or WebM file, with its channels mixed."""
    try:
        import soundfile
    except (ImportError, OSError) as error:
        raise MissingExtraError.of("speech", error) from error
    data = read_at_most(path, _MOST_BYTES)
    try:
        with soundfile.SoundFile(io.BytesIO(data)) as file:
            if file.frames < _UNKNOWN_LENGTH:
                _require_within_limits(file.frames, file.samplerate, path)
            # soundfile seeks after each read, which leaves a gap in an MP3.
            size = min(file.frames, _MOST_SAMPLES + 1) if file.format == "MP3" else _BLOCK
            blocks = (file.read(size, "float32", always_2d=True) for _ in repeat(None))
            return _mixed(takewhile(len, blocks), file.samplerate, path)
    except soundfile.SoundFileError:
        return _read_container(data, path)


def _read_container(data: bytes, path: Path) -> Sound:
    """What phones and browsers record, which libsndfile does not read."""
    unreadable = InputError(
        f"{path} is not a recording that can be read.",
        "Give a WAV, FLAC, Ogg, MP3, M4A or WebM file.",
    )
    # FFmpeg is told the format, since some that it would guess are lists of other files to open.
    container = next((name for name, sign in _CONTAINERS.items() if sign.match(data)), None)
    if container is None:
        raise unreadable
    try:
        import av
    except ImportError as error:
        raise MissingExtraError.of("speech", error) from error
    try:
        with av.open(io.BytesIO(data), "r", format=container, metadata_errors="replace") as file:
            stream = file.streams.audio[0]
            resampler = av.AudioResampler("fltp", rate=stream.rate)
            frames = (even for frame in file.decode(stream) for even in resampler.resample(frame))
            return _mixed((frame.to_ndarray().T for frame in frames), stream.rate, path)
    except (av.FFmpegError, IndexError, ValueError, AttributeError):
        raise unreadable from None


def _mixed(blocks: Iterable[np.ndarray], rate: int, path: Path) -> Sound:
    """From blocks (n, channels). They are counted as they come, since a header may be wrong."""
    mono, count = [], 0
    for block in blocks:
        count += len(block)
        _require_within_limits(count, rate, path)
        mono.append(np.clip(np.nan_to_num(block), -1, 1).mean(axis=1))
    if not count:
        raise InputError(f"{path} holds no sound.", "Check the recording.")
    return Sound(np.concatenate(mono), rate)


def _require_within_limits(samples: int, rate: int, path: Path) -> None:
    if not _RATES[0] <= rate <= _RATES[1]:
        raise InputError(f"{path} has {rate} samples a second.", "Save it at 8 to 48 kHz.")
    longest_s = min(LONGEST_S, _MOST_SAMPLES / rate)
    if samples > longest_s * rate:
        raise InputError(f"{path} lasts more than {longest_s / 60:.0f} minutes.", "Split it.")
