"""How long an animation takes to build, and how well audio-only lip-sync agrees with phonemes.

python -m tools.benchmark_speech [AVATAR.glb]
"""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import click
import numpy as np

from animation import Listener, Performance, Performer
from animation.clip import Weights
from animation.script import Script
from animation.speech.sound import Sound
from animation.speech.visemes import visemes_of
from boothkit.arrays import Floats
from fitting.options import FitOptions
from fitting.sources.preset import preset_avatar

TEXTS = {
    "en": "Welcome to the booth. Put both feet on the mat, spread your arms, and keep them up. "
    "In a moment somebody remarkably familiar will appear, perhaps a bit paler than you remember.",
    "zh": "欢迎来到我们的拍摄棚。请把双脚放平。两臂保持不动。马上就有一位面熟的朋友跑到你旁边。",
}

_OPEN_VISEMES = {"a", "ai", "ao", "e", "ei", "ou"}
_PARTED_M = 0.003
_SILENT_S = 0.08  # this far from any phoneme, the mouth should be at rest


@dataclass(frozen=True)
class Agreement:
    correlation: float  # of the gap between the lips with the one that the phonemes give
    lag_s: float  # at which that would be highest; positive when the lips are late
    vowels_open: float  # the share of mid and open vowels in which the lips part
    bilabials_closed: float  # the share of b, p and m with the lips together within 40 ms
    silence_closed: float  # the share of silent frames with the lips together


def agreement(performer: Performer, spoken: Performance, heard: Weights) -> Agreement:
    """`heard` are weights from the sound of `spoken` alone, at its face's times."""
    times, phonemes = spoken.clip.times, spoken.schedule.utterance.phonemes
    wanted, gaps = (_gap(performer, w)[: len(times)] for w in (spoken.clip.weights, heard))
    lags = np.arange(-12, 13)
    correlations = [np.corrcoef(np.roll(wanted, lag), gaps)[0, 1] for lag in lags]
    parted, silent = gaps > _PARTED_M, np.ones(len(times), bool)
    vowels, bilabials = [], []
    for phoneme in phonemes:
        silent &= (times < phoneme.start_s - _SILENT_S) | (times > phoneme.end_s + _SILENT_S)
        if visemes_of(phoneme) == ("b",):
            bilabials.append(not parted[np.abs(times - phoneme.start_s) <= 0.04].all())
        elif _OPEN_VISEMES.intersection(visemes_of(phoneme)):
            vowels.append(np.interp((phoneme.start_s + phoneme.end_s) / 2, times, gaps) > _PARTED_M)
    return Agreement(
        correlation=float(correlations[len(lags) // 2]),
        lag_s=float(lags[np.argmax(correlations)] * times[1]),
        vowels_open=float(np.mean(vowels)),
        bilabials_closed=float(np.mean(bilabials)),
        silence_closed=float(np.mean(~parted[silent])),
    )


def heard_recorded(performer: Performer, sound: Sound, folder: Path) -> Weights:
    (folder / "heard.wav").write_bytes(sound.wav())
    return performer.perform(audio=folder / "heard.wav", suggest=False).clip.weights


def heard_live(sound: Sound, times: Floats) -> Weights:
    """What a listener shows at each of `times`, having heard nothing later."""
    listener = Listener(sound.rate)
    chunks = np.split(sound.samples, np.round(times * sound.rate).astype(int))[:-1]
    mouths = [listener.hear(chunk) for chunk in chunks]
    return {name: np.array([mouth[name] for mouth in mouths]) for name in mouths[0]}


def with_noise(sound: Sound, below_db: float) -> Sound:
    noise = np.random.default_rng(0).normal(0, sound.samples.std(), len(sound.samples))
    return Sound(sound.samples + noise * 10 ** (-below_db / 20), sound.rate)


def _gap(performer: Performer, weights: Weights) -> Floats:
    """(frames,) metres between the middles of the lips, beyond any that this face has at rest."""
    gaps = performer.lips.gaps(weights) - np.maximum(performer.lips.gaps({}), 0)
    return np.maximum(gaps[:, gaps.shape[1] // 2], 0)


def _median_s(work: Callable[[], object]) -> float:
    def once() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return statistics.median(once() for _ in range(5))


def _report_speed(glb: bytes, folder: Path) -> None:
    (folder / "avatar.glb").write_bytes(glb)
    warm = Performer(glb)

    def build(performer: Performer, text: str) -> None:
        performance = performer.perform(text)
        performer.glb(performance), performance.wav()

    click.echo("Time to build, as a share of the animation's length")
    click.echo(f"{'':8}{'length':>9}{'ready':>9}{'new avatar':>12}{'command':>9}")
    for name, text in {"short": "Hello there!", **TEXTS}.items():
        command = [sys.executable, "-m", "capturectl", "speak", folder, text, "--out", folder]
        length_s = warm.perform(text).clip.duration_s
        ready, new, whole = (
            _median_s(work) / length_s
            for work in (
                lambda text=text: build(warm, text),
                lambda text=text: build(Performer(glb), text),
                lambda command=command: subprocess.run(command, check=True, capture_output=True),
            )
        )
        click.echo(f"{name:8}{length_s:7.1f} s{ready:9.3f}{new:12.3f}{whole:9.3f}")


def _report_agreement(performer: Performer, folder: Path) -> None:
    click.echo("Audio-only lip-sync against the same utterance's phonemes")
    click.echo(f"{'':30}{'r':>6}{'lag':>8}{'vowels':>8}{'b p m':>8}{'silence':>9}")
    for language, text in TEXTS.items():
        for voice in ("low", "high"):
            spoken = performer.perform(Script(text, voice=voice), suggest=False)
            sound = spoken.schedule.utterance.sound.padded(0, spoken.clip.duration_s)
            ways = {
                "recording": heard_recorded(performer, sound, folder),
                "recording, 20 dB SNR": heard_recorded(performer, with_noise(sound, 20), folder),
                "live": heard_live(sound, spoken.clip.times),
            }
            for way, heard in ways.items():
                found = agreement(performer, spoken, heard)
                click.echo(
                    f"{f'{language} {voice} {way}':30}{found.correlation:6.2f}"
                    f"{found.lag_s * 1000:5.0f} ms{found.vowels_open:8.0%}"
                    f"{found.bilabials_closed:8.0%}{found.silence_closed:9.0%}"
                )


@click.command(help=__doc__)
@click.argument("avatar", required=False, type=click.Path(exists=True, path_type=Path))
@click.option("--only", type=click.Choice(["speed", "agreement"]))
def main(avatar: Path | None, only: str | None) -> None:
    glb = avatar.read_bytes() if avatar else preset_avatar("benchmark", FitOptions()).glb
    with tempfile.TemporaryDirectory() as folder:
        if only != "agreement":
            _report_speed(glb, Path(folder))
        if only != "speed":
            _report_agreement(Performer(glb), Path(folder))


if __name__ == "__main__":
    main()
