"""This machine's microphone and loudspeaker, through PortAudio."""

from collections.abc import Iterator
from typing import Any

from animation.speech.sound import Sound
from boothkit.errors import BoothError
from conversation.extra import library
from conversation.hearing.voice_activity import TurnDetector


def spoken_turns() -> Iterator[Sound]:
    """Each thing that is said, for ever. The microphone is shut while the caller answers."""
    audio = _port_audio()
    while True:
        try:
            with audio.InputStream(channels=1, dtype="float32") as stream:
                rate = round(stream.samplerate)
                detector, turn = TurnDetector(rate), None
                while turn is None:
                    events = detector.hear(stream.read(rate // 10)[0][:, 0])
                    turn = next((event.sound for event in events if event.kind == "ended"), None)
        except audio.PortAudioError as error:
            raise BoothError(
                f"The microphone cannot be read ({error}).", "Plug one in, or give --audio."
            ) from None
        yield turn


def play(sound: Sound) -> None:
    audio = _port_audio()
    try:
        audio.play(sound.samples, sound.rate, blocking=True)
    except audio.PortAudioError as error:
        raise BoothError(f"Sound cannot be played ({error}).", "Plug in a loudspeaker.") from None


def _port_audio() -> Any:
    try:
        return library("sounddevice")
    except OSError:
        raise BoothError(
            "The microphone needs PortAudio.", "Install it: on Debian, apt install libportaudio2."
        ) from None
