import json
import shutil
from functools import cache

import numpy as np
import pytest

from animation.script import Script
from animation.speech.sound import Sound, read_sound
from animation.speech.voice import read_aloud
from boothkit.errors import InputError
from boothkit.models import whisper_model
from conversation.hearing.recogniser import Recogniser
from conversation.hearing.voice_activity import TurnDetector
from conversation.knowing.folding import fold
from tests.support import figures
from tests.support.cli import capturectl

RATE = 16_000


@cache
def recogniser():
    return Recogniser("whisper-tiny")


@pytest.fixture
def spoken(steady_voice):
    return lambda text: read_aloud(Script(text, voice=steady_voice)).sound


def test_real_voices_are_heard_in_their_language_and_script(shared):
    english, mandarin = (
        read_sound(shared / f"data/real/voices/{n}-1.wav") for n in ("english", "mandarin")
    )
    heard = recogniser().hear(english)
    assert heard.language == "en"
    assert fold(heard.text).startswith("he turned sharply and faced")
    heard = recogniser().hear(mandarin)
    assert (heard.language, heard.text[-4:]) == ("zh", "社会热点")
    assert Recogniser("tiny", traditional=True).hear(mandarin).text.endswith("社會熱點")


def test_silence_and_noise_give_no_words():
    noise, steps = np.random.default_rng(0).normal(0, 0.1, 3 * RATE), np.arange(3 * RATE)
    clicks = noise * (steps % 6000 < 300)
    for samples in (0 * noise, noise[:5], noise, np.cumsum(noise) / 60, clicks, np.sin(steps / 5)):
        assert recogniser().hear(Sound(samples, RATE)).text == ""


def test_a_model_is_read_from_the_users_folder(tmp_path, monkeypatch, spoken):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    folder = shutil.copytree(whisper_model("tiny").fetch(), tmp_path / "my whisper")
    assert "booth" in fold(Recogniser(str(folder)).hear(spoken("How does the booth work?")).text)
    (folder / "model.safetensors").write_bytes(b"half a download")
    with pytest.raises(InputError, match="not a whole Whisper model"):
        Recogniser(str(folder))


def test_a_turn_outlasts_a_short_pause_and_ends_in_a_long_one(spoken):
    first, second = spoken("Excuse me for asking"), spoken("How does the booth work?")
    quiet = np.random.default_rng(0).normal(0, 0.002, 2 * first.rate)
    samples = np.r_[quiet, first.samples, quiet[: first.rate // 5], second.samples, quiet]
    detector, chunks = TurnDetector(first.rate), np.array_split(samples, len(samples) // 600)
    events = [event for chunk in chunks for event in detector.hear(chunk)]

    kinds = [event.kind for event in events]
    assert (kinds[0], kinds[-2:]) == ("began", ["paused", "ended"])
    assert kinds.count("began") == kinds.count("ended") == 1
    heard = fold(recogniser().hear(events[-1].sound).text)
    assert heard.startswith("excuse me") and heard.endswith("work")


def test_the_command_hears_answers_and_keeps_the_thread_but_no_sound(tmp_path, spoken):
    (avatar := tmp_path / "avatar.glb").write_bytes(figures.glb(detail="low"))
    (asked := tmp_path / "asked.wav").write_bytes(spoken("Hello, what is this booth?").wav())
    out = tmp_path / "out"

    def converse(*arguments):
        return json.loads(capturectl("converse", avatar, *arguments, "--out", out, "--json").stdout)

    first = converse("--audio", asked, "--whisper", "tiny")
    assert first["reply"].endswith("Shall I tell you how?") and not first["notes"]
    assert read_sound(out / "speech.wav").duration_s == pytest.approx(first["duration_s"], abs=0.01)
    second = converse("--text", "Yes, please!", "--voice", "low")
    assert (second["heard"], second["reply"][:17]) == ("Yes, please!", "Stand on the mark")
    assert "open_arms" in [gesture["name"] for gesture in second["gestures"]]
    written = {path.name for path in out.iterdir()}
    assert written == {"speech.glb", "speech.json", "speech.wav", "thread.json"}
