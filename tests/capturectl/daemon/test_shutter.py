import asyncio
from types import SimpleNamespace

import pytest

from capturectl.daemon import shutter


@pytest.mark.parametrize(
    ("seconds", "announced"), [(2, [2, 1, None]), (2.5, [2.5, 2, 1, None]), (0, [None])]
)
def test_a_countdown_announces_each_whole_second(monkeypatch, seconds, announced):
    now_s, heard = 0, []

    async def sleep(duration_s):
        nonlocal now_s
        now_s += duration_s

    monkeypatch.setattr(shutter, "time", SimpleNamespace(monotonic=lambda: now_s))
    monkeypatch.setattr(asyncio, "sleep", sleep)
    changes = SimpleNamespace(announce=lambda: heard.append(timer.countdown_s))
    timer = shutter.Shutter(None, changes)
    asyncio.run(timer.count_down(seconds))
    assert (heard, now_s) == (announced, seconds)
