import json
import subprocess
import sys
import wave

import numpy as np
import pytest
import soundfile

from animation import Performer
from animation.script import Script
from animation.speech.voice import read_aloud
from boothkit.errors import InputError, MissingExtraError
from fitting.export.container import Reader
from tests.support import figures
from tests.support.cli import capturectl
from tests.support.gltf import assert_valid, document
from tests.support.mocap import bvh
from tests.support.performers import Player, performer


@pytest.fixture
def avatar(tmp_path):
    (tmp_path / "avatar.glb").write_bytes(figures.glb(detail="low"))
    return tmp_path / "avatar.glb"


def test_speak_writes_a_wav_and_a_valid_animated_glb(avatar, tmp_path):
    result = capturectl("speak", avatar, "Hello, 朋友!", "--emotion=happy", "--json", cwd=tmp_path)
    report, glb = json.loads(result.stdout), (tmp_path / "speech.glb").read_bytes()
    assert assert_valid(glb)["info"]["animationCount"] == 1
    assert [word["text"] for word in report["words"]] == ["Hello", "朋", "友"]
    assert json.loads((tmp_path / "speech.json").read_text())["words"] == report["words"]
    player = Player(glb)
    assert player.morphs(report["words"][1]["start_s"])["expression_happy"] == 1
    with wave.open(str(tmp_path / report["wav"])) as sound:
        assert sound.getnframes() / sound.getframerate() == pytest.approx(
            player.duration_s, abs=1e-3
        )


def test_a_recording_and_motion_capture_together(avatar, tmp_path):
    sound = read_aloud(Script("Ah, father, a large harbour.")).sound
    soundfile.write(tmp_path / "voice.flac", np.column_stack([sound.samples] * 2), sound.rate)
    (tmp_path / "take.bvh").write_text(bvh([{}, {"Head": (0, 20, 0)}], frame_s=1))
    capturectl("speak", ".", "--audio=voice.flac", "--bvh=take.bvh", "--out=out", cwd=tmp_path)
    glb = (tmp_path / "out" / "speech.glb").read_bytes()
    assert_valid(glb)
    assert Player(glb).morphs(0.1)["viseme_aa"] > 0.3
    written = soundfile.read(tmp_path / "out" / "speech.wav")[0]
    assert written[: len(sound.samples)] == pytest.approx(sound.samples, abs=1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["avatar.glb", "--script", "bad.xml"], "bad.xml, line 2: there is no gesture 'wav'"),
        (["bad.xml", "Hi"], "bad.xml is not a capturectl avatar"),
        (["avatar.glb", "--audio", "speech.wav"], "would replace speech.wav"),
    ],
)
def test_bad_input_is_explained_and_nothing_is_written(arguments, message, avatar, tmp_path):
    (tmp_path / "bad.xml").write_text('<speak>\n<gesture name="wav"/></speak>')
    assert message in capturectl("speak", *arguments, cwd=tmp_path, expect=2).stderr
    assert not list(tmp_path.glob("speech.*"))


def test_requests_that_make_no_sense_are_refused(avatar):
    for text, options, message in (
        (" ... ", {}, "nothing to say"),
        ("Hi", {"audio": avatar}, "both text and a recording"),
        ("", {"audio": avatar}, "not a recording"),
        ('<speak><gesture name="wave"/></speak>', {"bvh": avatar}, "would hide the gestures"),
    ):
        with pytest.raises(InputError, match=message):
            performer().perform(text, **options)


def test_the_avatar_is_still_itself_and_still_a_vrm():
    original = figures.glb("astronaut", "low")
    actor = Performer(original)
    glb = actor.glb(actor.perform("Hi"))
    before, after = Reader(original), Reader(glb)
    assert all(after.view(i) == before.view(i) for i in range(len(before.document["bufferViews"])))
    old, new = (document(each)["extensions"]["VRMC_vrm"] for each in (original, glb))
    bind = new["expressions"]["custom"]["expression_wink"]["morphTargetBinds"][0]
    mesh = after.document["meshes"][after.document["nodes"][bind["node"]]["mesh"]]
    assert mesh["extras"]["targetNames"][bind["index"]] == "expression_wink"
    assert new["expressions"]["preset"] == old["expressions"]["preset"]
    assert new | {"expressions": None} == old | {"expressions": None}


def test_dense_morphs_stay_dense_and_a_result_can_speak_again():
    first = Performer(figures.glb(detail="low", dense_morphs=True))
    again = Performer(first.glb(first.perform("One")))
    glb = again.glb(again.perform("Two"))
    assert assert_valid(glb)["info"]["animationCount"] == 1
    assert not any("sparse" in accessor for accessor in document(glb)["accessors"])
    assert again.model.morph_names == first.model.morph_names


def test_the_daemon_needs_nothing_of_animation():
    code = "import sys, capturectl.cli.run, capturectl.daemon.service; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "capturectl.daemon.service" in loaded
    assert not {"animation", "espeakng_loader", "soundfile"} & set(loaded)


def test_a_missing_extra_is_named(monkeypatch, avatar):
    monkeypatch.setitem(sys.modules, "soundfile", None)
    with pytest.raises(MissingExtraError, match="'speech' extra"):
        performer().perform(audio=avatar)
