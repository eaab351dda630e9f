import numpy as np
import pytest

from tests.support.performers import performer, posed_joints


def timeline(body, **options):
    return performer().perform(f"<speak>{body}</speak>", **options).timeline()


def test_a_gesture_approaches_before_its_words_peaks_on_the_first_and_relaxes_after_the_last():
    script = (
        '<speak>We saw them <gesture name="point_aside">over by the window</gesture> today</speak>'
    )
    performance = performer().perform(script, suggest=False)
    (cue,), words = (performance.timeline()[key] for key in ("gestures", "words"))
    assert (cue["peak_s"], cue["release_s"]) == (words[3]["start_s"], words[6]["end_s"])

    def reach(time_s):
        pose = performance.clip.motion.pose(time_s)
        return -posed_joints(performer().model.bones, pose)["RightHand"][0]

    rest, peak, release, end = (reach(cue[k]) for k in ("start_s", "peak_s", "release_s", "end_s"))
    assert peak > rest + 0.2
    assert (release, end) == pytest.approx((peak, rest), abs=0.04)
    assert rest + 0.03 < reach(cue["peak_s"] - 0.35) < peak - 0.03


def test_speech_waits_for_a_gesture_on_its_first_word():
    found = timeline('<gesture name="bow">Sir</gesture>')
    (cue,) = found["gestures"]
    assert cue["start_s"] >= 0
    assert cue["peak_s"] == found["words"][0]["start_s"]
    assert cue["end_s"] < found["duration_s"]


def test_a_mark_may_hold_a_pause_or_nothing():
    found = timeline(
        'So <gesture name="think"><pause seconds="2"/></gesture> well <gesture name="nod"/> right',
        suggest=False,
    )
    think, nod = found["gestures"]
    assert think["release_s"] - think["peak_s"] == pytest.approx(2, abs=0.002)
    assert nod["peak_s"] == found["words"][2]["start_s"]


@pytest.mark.parametrize(
    "text",
    [
        "Hello! The harbour is particularly beautiful this evening, and the boats are coming home. "
        "Would you like to walk there?",
        "你好。今天晚上的港口特别漂亮,很多小船都回来了。你想一起去看看吗?",
    ],
)
def test_unmarked_text_gets_beats_nods_and_brow_raises(text):
    found = timeline(text)
    assert {"wave", "beat", "small_nod"} <= {cue["name"] for cue in found["gestures"]}
    assert "brows_raised" in {look["name"] for look in found["expressions"]}
    beats = [cue["peak_s"] for cue in found["gestures"] if cue["name"] == "beat"]
    assert np.diff(beats).min(initial=9) > 1
    for peak_s in beats:
        assert any(word["start_s"] <= peak_s < word["end_s"] for word in found["words"])
    plain = timeline(text, suggest=False)
    assert plain["gestures"] == plain["expressions"] == []


def test_suggestions_give_way_to_marked_gestures():
    found = timeline('<gesture name="shrug">Hello, and thanks, everybody in the harbour</gesture>')
    assert {cue["name"] for cue in found["gestures"]} <= {"shrug", "small_nod"}


def test_a_keyword_counts_only_at_the_edge_of_a_clause():
    def names(text):
        return {cue["name"] for cue in timeline(text)["gestures"]}

    assert "shake_head" in names("No, I stayed") - names("I have no idea")
