import numpy as np
import pytest

from animation.markup import parse_script
from animation.script import Script
from animation.speech.normalise import Normalised
from animation.speech.voice import read_aloud
from boothkit.errors import InputError
from boothkit.models import USUAL_VOICE
from tests.support.mocap import bvh
from tests.support.performers import performer, posed_joints


@pytest.mark.parametrize(
    ("written", "said"),
    [
        ("$4.50, or £1.", "four dollars and fifty cents, or one pound."),
        ("€0.99 or $2.5 million", "ninety nine cents or two point five million dollars"),
        ("9:05 am to 17:30", "nine oh five eigh em to five thirty pee em"),
        ("At 10:00, or 7 p.m. today", "At ten o'clock, or seven pee em today"),
        ("2026-12-21", "December twenty first twenty twenty six"),
        ("March 3, 2024", "March third, twenty twenty four"),
        ("4 July 1999", "the fourth of July nineteen ninety nine"),
        (
            "1,250 guests, 15% of 3.14",
            "one thousand two hundred and fifty guests, fifteen percent of three point one four",
        ),
        ("-4 on the 22nd, for 10-12", "minus four on the twenty second, for ten to twelve"),
        ("Call 555-0123 about 3D", "Call five five five, zero one two three about 3D"),
        ("现在14:05", "现在十四点零五分"),
        ("第2个要¥25.50", "第二个要二十五点五元"),
        ("2个人2:00到", "两个人两点到"),
        ("2026年12月21日涨了50%", "二零二六年十二月二十一日涨了百分之五十"),
        ("电话13800138000", "电话幺三八零零幺三八零零零"),
        ("我有2个 Quest 3 headsets", "我有两个 Quest three headsets"),
    ],
)
def test_numerals_are_read_as_a_person_would(written, said):
    assert Normalised.of(Script(written)).script.text == said


@pytest.mark.parametrize("voice", ["low", USUAL_VOICE])
def test_words_and_marks_keep_their_written_places(voice):
    source = f'<speak voice="{voice}">It is $4.50 in the <pause/>booth, 你好 my friend.</speak>'
    script = parse_script(source)
    utterance = read_aloud(script)

    written = ["It", "is", "$4.50", "in", "the", "booth", "你", "好", "my", "friend"]
    assert [word.text for word in utterance.words] == written
    assert all(script.text.startswith(word.text, word.index) for word in utterance.words)
    edges = np.ravel([(word.start_s, word.end_s) for word in utterance.words])
    assert (np.diff(edges) > -1e-6).all()
    (pause,), (the, booth) = utterance.pauses, utterance.words[4:6]
    assert the.end_s <= pause.start_s < pause.end_s <= booth.start_s + 1e-6
    assert {phoneme.language for phoneme in utterance.phonemes} == {"en", "zh"}


def test_a_natural_voices_lips_follow_its_own_sound(steady_voice):
    script = Script("Papa bought a purple map.", voice=steady_voice)
    performance = performer(detail="low").perform(script, suggest=False)
    clip, sound = performance.clip, performance.sound
    gaps = performer(detail="low").lips.gaps(clip.weights).max(axis=1)

    def during(values, rate, *names):
        phonemes = (p for p in performance.schedule.utterance.phonemes if p.name in names)
        return [values[round(p.start_s * rate) - 1 : round(p.end_s * rate)] for p in phonemes]

    closures = during(gaps, 60, "p", "b", "m")
    assert len(closures) == 7 and all(gap.min() < 0.001 for gap in closures)
    assert all(gap.max() > 0.004 for gap in during(gaps, 60, "A", "O", "a"))
    vowels, stops = (np.concatenate(during(sound.samples, sound.rate, *n)) for n in ("AOa", "p"))
    assert vowels.std() > 1.5 * stops.std()


def test_a_voice_that_is_none_is_refused(tmp_path):
    with pytest.raises(InputError, match="no voice 'alto'"):
        Script(voice="alto")
    (path := tmp_path / "voice.onnx").write_text("not a model")
    with pytest.raises(InputError, match="not a Piper voice"):
        read_aloud(Script("Hello", voice=str(path)))


def test_a_clip_of_motion_capture_plays_as_a_gesture(tmp_path):
    (tmp_path / "reach.bvh").write_text(bvh([{"LeftArm": (0, 0, 90)}] * 3, frame_s=0.5))
    actor, script = performer(detail="low"), 'Look at <gesture name="reach.bvh">this</gesture>'
    performance = actor.perform(script, clips=tmp_path, suggest=False)
    (clip,) = performance.timeline()["clips"]

    def hand_over_head(time_s):
        joints = posed_joints(actor.model.bones, performance.clip.motion.pose(time_s))
        return joints["LeftHand"][1] > joints["Head"][1]

    moments = (0, clip["start_s"] + 0.5, performance.clip.duration_s)
    assert list(map(hand_over_head, moments)) == [False, True, False]
    for folder, name in ((None, "reach.bvh"), (tmp_path / "other", "../reach.bvh")):
        with pytest.raises(InputError, match="no gesture"):
            actor.perform(f'<gesture name="{name}"/>', clips=folder)
