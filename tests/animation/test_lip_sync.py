import numpy as np
import pytest
from scipy.spatial import KDTree

from animation import Listener
from animation.curves import FACE_RATE, frame_times
from animation.data import load_table
from animation.script import Script
from animation.speech.sound import Sound
from animation.speech.utterance import Phoneme
from animation.speech.visemes import mouth_weights, visemes_of, visible_visemes
from animation.speech.voice import read_aloud
from fitting.render.raster import rasterise
from tests.support.performers import Player, performer
from tests.support.voices import lips_on_real_voices
from tools.benchmark_speech import agreement, heard_live, heard_recorded, with_noise

# With the b, p and m in its spelling. The pinyin: baba mama pei pengyou mai mianbao he pingguo.
BILABIAL = {
    "en": ("Bob put my map by a big camp, and Pam stopped him.", 14),
    "zh": ("爸爸妈妈陪朋友买面包和苹果。", 10),
}
HELD_OUT = {
    "en": "Our family bought a map of the harbour. Perhaps tomorrow, after breakfast, we sail!",
    "zh": "他们把八本漫画放在办公室。明天爸爸带我爬山。",
}


def mouth_showing_mm2(model, morphs):
    """How much of the teeth, tongue and throat can be seen from the front."""
    skin, mouth = model.meshes(morphs)[1:3]
    points = np.vstack([skin.positions, mouth.positions]) - model.between_eyes
    triangles = np.vstack([skin.triangles, mouth.triangles + len(skin.positions)])
    pixels = (points[:, :2] * [1, -1] + [0.03, -0.045]) * 4000
    near = np.flatnonzero((np.abs(pixels[triangles[:, 0]] - 120) < 200).all(axis=1))
    raster = rasterise(pixels, 1 - points[:, 2], triangles[near], (240, 240), perspective=False)
    inside_m = KDTree(skin.positions).query(mouth.positions)[0]  # the lips' own lining is no gap
    return np.sum(raster.interpolate(np.pad(inside_m, (len(skin.positions), 0))) > 0.002) / 16


@pytest.mark.parametrize("language", BILABIAL)
@pytest.mark.parametrize(
    ("person", "detail", "emotion", "speed"),
    [
        ("average", "high", None, 1),
        ("short and heavy", "high", "laugh", 2),
        ("tall and slim", "low", "furious", 0.7),
    ],
)
def test_lips_are_closed_at_each_b_p_and_m(language, person, detail, emotion, speed):
    text, count = BILABIAL[language]
    actor = performer(person, detail=detail)
    performance = actor.perform(Script(text, speed=speed).with_manner(emotion, None))
    player, phonemes = Player(actor.glb(performance)), performance.timeline()["phonemes"]

    def showing(time_s):
        return mouth_showing_mm2(player.model, player.morphs(time_s))

    onsets = [p["start_s"] for p in phonemes if p["name"] in ("b", "p", "ph", "m")]
    assert len(onsets) == count
    for onset_s in onsets:
        assert any(showing(onset_s + lag_s) < 1 for lag_s in (0, -0.01, 0.01, -0.02, 0.02, 0.03)), (
            onset_s
        )
    vowels = [(p["start_s"] + p["end_s"]) / 2 for p in phonemes if p["name"] in ("0", "a", "A")]
    assert np.median([showing(time_s) for time_s in vowels]) > 20


def test_phonemes_are_timed_to_the_sound():
    performance = performer().perform('<speak>Ah <pause seconds="0.7"/> ah, <pause/>啊</speak>')
    sound = performance.schedule.utterance.sound
    loud = np.flatnonzero(np.abs(sound.samples) > 0.02) / sound.rate
    onsets = loud[np.diff(loud, prepend=-1) > 0.2]
    words = performance.timeline()["words"]
    assert [word["start_s"] for word in words] == pytest.approx(onsets, abs=0.02)
    assert words[1]["start_s"] - words[0]["end_s"] == pytest.approx(0.7, abs=0.04)


def test_the_table_has_the_papers_twenty_visemes_on_the_avatars_morphs():
    shared = load_table("visemes")["shared"]
    assert len(shared) == 20
    morphs = {f"viseme_{morph}" for row in shared.values() for morph in row["shape"]}
    assert morphs <= set(performer().model.morph_names)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("fish", "f i zh"),
        ("thaw", "th ao"),
        ("zoo", "z u"),
        ("法", "f a"),
        ("绿", "l v"),
        ("西", "j i"),
        ("吃", "zh er"),
        ("瓜", "g u a"),
    ],
)
def test_both_languages_share_visemes(text, expected):
    phonemes = read_aloud(Script(text)).phonemes
    assert " ".join(name for phoneme in phonemes for name in visemes_of(phoneme)) == expected


def spoken(*lengths):
    edges = np.cumsum([0.2, *(length for _, length in lengths)])
    return [Phoneme(name, "en", *edges[i : i + 2]) for i, (name, _) in enumerate(lengths)]


def test_a_viseme_too_short_to_see_is_dropped_but_a_closure_never_is():
    kept = visible_visemes(spoken(("A", 0.2), ("s", 0.02), ("u", 0.2), ("m", 0.02), ("A", 0.2)))
    assert [viseme.name for viseme in kept] == ["a", "u", "b", "a"]
    assert kept[0].end_s == kept[1].start_s == pytest.approx(0.41)


def test_neighbours_blend():
    weights = mouth_weights(spoken(("A", 0.3), ("u", 0.3)), frame_times(1, FACE_RATE))
    opened, rounded = weights["viseme_aa"], weights["viseme_U"]
    assert min(opened.max(), rounded.max()) > 0.9
    assert np.sum((opened > 0.1) & (rounded > 0.1)) >= 3
    assert np.abs(np.diff(opened)).max() < 0.3


@pytest.mark.parametrize("language", HELD_OUT)
def test_audio_only_lip_sync_keeps_step_with_the_phonemes(language, tmp_path, capsys):
    actor = performer()
    said = actor.perform(HELD_OUT[language], suggest=False)
    sound = said.schedule.utterance.sound.padded(0, said.clip.duration_s)
    quiet_and_noisy = with_noise(Sound(sound.samples / 10, sound.rate), 20)
    for way, heard, latest_s in (
        ("recorded", heard_recorded(actor, sound, tmp_path), 0.02),
        ("quiet and noisy", heard_recorded(actor, quiet_and_noisy, tmp_path), 0.02),
        ("live", heard_live(sound, said.clip.times), 0.06),
    ):
        found = agreement(actor, said, heard)
        with capsys.disabled():
            print(f"\n{language}, {way}: {found}", end=" ")
        assert found.correlation > 0.5
        assert abs(found.lag_s) <= latest_s
        assert found.vowels_open > 0.9
        assert found.bilabials_closed >= 0.5
        assert found.silence_closed > 0.95

    late = {name: np.roll(w, 9) for name, w in heard_recorded(actor, sound, tmp_path).items()}
    assert agreement(actor, said, late).correlation < 0.35  # the measure can tell 150 ms


@pytest.mark.parametrize("rate", [8000, 48000])
def test_steady_noise_and_silence_leave_the_mouth_shut(rate):
    noise = np.random.default_rng(1).normal(0, 0.03, 2 * rate)
    for samples in (noise, np.zeros(rate)):
        listener = Listener(rate)
        mouths = [listener.hear(chunk) for chunk in np.array_split(samples, 50)]
        assert max(w for mouth in mouths for name, w in mouth.items() if "PP" not in name) < 0.3


def test_a_listener_does_not_mind_how_the_sound_is_cut_up():
    sound = read_aloud(Script("Ah")).sound.padded(0.05, 0)
    samples, whole, pieces = sound.samples[:3000], Listener(sound.rate), Listener(sound.rate)
    *_, last = (pieces.hear(chunk) for chunk in np.split(samples, [0, 1, 100, 2999]))
    assert last == pytest.approx(whole.hear(samples))
    assert last["viseme_aa"] + last["viseme_O"] > 0.5


def test_lips_follow_real_voices(shared):
    shut, parted = lips_on_real_voices(performer(), shared / "data/real/voices")
    assert len(shut) >= 8 and shut.mean() >= 0.95
    assert len(parted) >= 20 and parted.mean() >= 0.95
