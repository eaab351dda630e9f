"""Real voices with the timings of their phones, and how well lips follow them."""

import re

import numpy as np

_BILABIAL = re.compile("[pbm]")
# The open and open-mid vowels of ARPAbet, and pinyin's finals with a, e or o.
_OPEN = re.compile(r"(aa|ae|ah|ao|aw|ay|eh|ey|[iu]?a\w*(?<!ax)|e|ei|en|eng|er|ou?)\d?")
PARTED_M = 0.003


def timed_phones(recording):
    """(name, start, end) in seconds, from the .lab or short .TextGrid file beside it."""
    if (labels := recording.with_suffix(".lab")).exists():
        rows = (line.split() for line in labels.read_text().splitlines())
        return [(re.search(r"-(\w+)\+", p)[1], int(a) / 1e7, int(b) / 1e7) for a, b, p in rows]
    tier = recording.with_suffix(".TextGrid").read_text().split('"IntervalTier"')[1].split()[4:]
    rows = zip(tier[::3], tier[1::3], tier[2::3], strict=False)
    return [(name.strip('"').lower(), float(a), float(b)) for a, b, name in rows]


def lips_on_real_voices(performer, folder):
    """Whether the lips shut in each p, b and m, and whether they part in each open vowel."""
    shut, parted = [], []
    for recording in sorted(folder.glob("*.wav")):
        clip = performer.perform(audio=recording, suggest=False).clip
        gaps = performer.lips.gaps(clip.weights) - np.maximum(performer.lips.gaps({}), 0)
        for name, start_s, end_s in timed_phones(recording):
            during = np.interp(np.linspace(start_s, end_s, 11), clip.times, gaps[:, 3])
            if _BILABIAL.fullmatch(name):
                shut.append(during.min() < PARTED_M / 3)
            elif _OPEN.fullmatch(name):
                parted.append(during[5] > PARTED_M)
    return np.array(shut), np.array(parted)
