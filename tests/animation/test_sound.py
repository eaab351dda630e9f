import av
import numpy as np
import pytest
import soundfile

from animation.speech.sound import Sound, read_sound
from boothkit.errors import InputError

TONE = np.sin(2 * np.pi * 440 * np.arange(48000) / 48000).astype(np.float32) / 2


def recorded(path, codec):
    with av.open(path, "w") as file:
        stream = file.add_stream(codec, rate=48000, layout="stereo")
        frame = av.AudioFrame.from_ndarray(np.array([TONE, TONE]), "fltp", "stereo")
        frame.rate = 48000
        file.mux([*stream.encode(frame), *stream.encode()])
    return path


@pytest.mark.parametrize(
    ("name", "codec"), [("a.m4a", "aac"), ("a.aac", "aac"), ("a.webm", "libopus")]
)
def test_what_phones_and_browsers_record_is_read(tmp_path, name, codec):
    sound = read_sound(recorded(tmp_path / name, codec))
    assert sound.duration_s == pytest.approx(1, abs=0.05)
    assert sound.samples.std() == pytest.approx(TONE.std(), rel=0.05)
    assert np.abs(np.fft.rfft(sound.samples, sound.rate)).argmax() == 440


@pytest.mark.parametrize("name", ["a.wav", "a.flac", "a.mp3"])
def test_channels_are_mixed(tmp_path, name):
    soundfile.write(tmp_path / name, np.tile(np.column_stack([TONE, 0 * TONE]), (2, 1)), 48000)
    assert read_sound(tmp_path / name).samples == pytest.approx(np.tile(TONE, 2) / 2, abs=0.05)


def test_a_real_voice_memo_is_read(shared):
    sound = read_sound(shared / "data/real/voices/memo.m4a")
    assert sound.duration_s > 1
    assert sound.samples.std() > 0.005


def test_half_a_file_is_refused(tmp_path):
    path = recorded(tmp_path / "a.m4a", "aac")
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(InputError, match="not a recording"):
        read_sound(path)


def test_hours_of_silence_in_a_small_file_are_refused(tmp_path):
    soundfile.write(tmp_path / "a.flac", np.zeros(4000 * 3601, np.int16), 4000)
    with pytest.raises(InputError, match="more than 60 minutes"):
        read_sound(tmp_path / "a.flac")


def test_an_impossible_rate_is_refused(tmp_path):
    (tmp_path / "a.wav").write_bytes(Sound(TONE, 100).wav())
    with pytest.raises(InputError, match="100 samples a second"):
        read_sound(tmp_path / "a.wav")
