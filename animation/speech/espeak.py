"""eSpeak NG's C library: speech, with an event at each word and phoneme."""

import ctypes
import os
import threading
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from animation.speech.sound import FULL_SCALE, Sound
from boothkit.errors import BoothError, MissingExtraError

_SYNCHRONOUS = 2
_PHONEME_EVENTS, _DONT_EXIT = 0x1, 0x8000
_BY_CHARACTER = 1
_UTF8, _SSML = 0x1, 0x10
_RATE_PARAMETER = 1
_WORD_EVENT, _PHONEME_EVENT = 1, 7

_lock = threading.Lock()  # the library keeps one voice and one callback for the whole process


class _Event(ctypes.Structure):
    _fields_ = (
        ("type", ctypes.c_int),
        ("unique_identifier", ctypes.c_uint),
        ("text_position", ctypes.c_int),
        ("length", ctypes.c_int),
        ("audio_position", ctypes.c_int),
        ("sample", ctypes.c_int),
        ("user_data", ctypes.c_void_p),
        ("string", ctypes.c_char * 8),  # of a union that is eight bytes on every platform
    )


_Callback = ctypes.CFUNCTYPE(
    ctypes.c_int, ctypes.POINTER(ctypes.c_short), ctypes.c_int, ctypes.POINTER(_Event)
)


@dataclass
class Events:
    words: list[tuple[float, int]] = field(default_factory=list)  # seconds, index in the SSML
    phonemes: list[tuple[float, str]] = field(default_factory=list)  # seconds, eSpeak's name


def synthesise(ssml: str, voice: str, words_a_minute: int) -> tuple[Sound, Events]:
    chunks, events = [b""], Events()

    @_Callback
    def receive(samples: Any, count: int, listed: Any) -> int:
        if samples and count > 0:
            chunks.append(ctypes.string_at(samples, 2 * count))
        for event in listed:
            time_s = event.audio_position / 1000
            if event.type == _WORD_EVENT:
                events.words.append((time_s, event.text_position - 1))
            elif event.type == _PHONEME_EVENT:
                events.phonemes.append((time_s, event.string.decode(errors="replace")))
            elif not event.type:
                break
        return 0

    text = ssml.encode() + b"\0"
    with _lock:
        library, rate = _library()
        library.espeak_SetSynthCallback(receive)
        _check(library.espeak_SetVoiceByName(voice.encode()), f"load the voice {voice}")
        library.espeak_SetParameter(_RATE_PARAMETER, words_a_minute, 0)
        size, flags = ctypes.c_size_t(len(text)), _UTF8 | _SSML
        _check(library.espeak_Synth(text, size, 0, _BY_CHARACTER, 0, flags, None, None), "speak")
    samples = np.frombuffer(b"".join(chunks), np.int16).astype(np.float32) / FULL_SCALE
    return Sound(samples, rate), events


@cache
def _library() -> tuple[ctypes.CDLL, int]:
    try:
        import espeakng_loader

        library = ctypes.CDLL(espeakng_loader.get_library_path())
    except (ImportError, OSError) as error:
        raise MissingExtraError.of("speech", error) from error
    data = os.fsencode(espeakng_loader.get_data_path())
    rate = library.espeak_Initialize(_SYNCHRONOUS, 0, data, _PHONEME_EVENTS | _DONT_EXIT)
    _check(rate <= 0, "start")
    return library, rate


def _check(failed: int, action: str) -> None:
    if failed:
        raise BoothError(
            f"eSpeak NG could not {action}.",
            "Reinstall espeakng-loader, in a folder whose path is under 160 characters.",
        )
