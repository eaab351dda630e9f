"""A spoken exchange in Chromium, with a sound file as the microphone and the smallest Whisper."""

from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from animation.script import Script
from animation.speech.voice import read_aloud
from tests.support import figures
from tests.support.browser import TIMEOUT_MS, chromium, open_page
from tests.support.cli import capturectl
from tests.support.delivery import Station
from tests.support.pages import build_pages
from tests.support.room import INSPECTOR, SPARING, running_room, until, watch

KNOWLEDGE = f"""
+ where is the garden
- It is behind the house. Do you want to hear its story?

+ yes
% * hear its story
- {"It was planted a long time ago, and it has been growing ever since. " * 16}
"""
ASKS_EVERY_S = 15
STORY = "part(id, 'Head').children.find((each) => each.buffer?.duration > 45)"
BEARING = """(from, to) => {
  const head = part(from, "Head");
  const { x, z } = head.worldToLocal(head.position.clone().fromArray(place(to, "Head")));
  return Math.abs(Math.atan2(x, z));
}"""


@pytest.fixture(scope="module")
def desk(tmp_path_factory, steady_voice):
    folder = tmp_path_factory.mktemp("desk")
    question = read_aloud(Script("Where is the garden?", voice=steady_voice)).sound
    # A busy browser can drop the sound as the microphone opens, so the visitor asks again.
    question = question.padded(2, ASKS_EVERY_S)
    (folder / "question.wav").write_bytes(question.wav())
    (folder / "garden.rive").write_text(KNOWLEDGE)
    microphone = (
        "--use-fake-ui-for-media-stream",
        "--use-fake-device-for-media-stream",
        f"--use-file-for-fake-audio-capture={folder / 'question.wav'}",
    )
    build_pages("room")
    expect.set_options(timeout=TIMEOUT_MS)
    station = Station(folder / "booth")
    greeter, visitor = (
        station.publish(figures.glb(detail="low"), name=n).id for n in ("Gil", "Vi")
    )
    options = ("--greeter", greeter, "--knowledge", folder, "--whisper=whisper-tiny", "--voice=low")
    with (
        running_room(station.address, "--places=1", *options) as url,
        chromium(*microphone) as browser,
        open_page(browser, viewport={"width": 660, "height": 400}) as page,
    ):
        page.add_init_script(INSPECTOR + SPARING)
        page.goto(url)
        expect(page.locator(f"[data-id='{greeter}']")).to_contain_text("greeter")
        page.click(f"[data-id='{visitor}']")
        yield SimpleNamespace(page=page, greeter=greeter, visitor=visitor, station=station)
    station.stop()


def captioned(page, words):
    shown = "(words) => document.querySelector('#caption:not([hidden])')?.innerText.includes(words)"
    return watch(page, shown, words)


def test_it_turns_nods_answers_remembers_and_stops_when_interrupted(desk):
    page, pair = desk.page, (desk.greeter, desk.visitor)
    assert page.evaluate(f"(pair) => ({BEARING})(...pair)", pair) > 0.8
    signs = [
        watch(page, f"(...pair) => ({BEARING})(...pair) < 0.25", *pair),
        watch(page, "(id) => part(id, 'Head').rotation.x > 0.08", desk.greeter),
        watch(page, "(id) => morph(id, 'viseme_aa') > 0.2", desk.greeter),
        captioned(page, "It is behind the house"),
    ]
    page.click("#microphone")
    for seen in signs:
        seen()
    page.click("#microphone")

    story = captioned(page, "It was planted")
    page.fill("[name=text]", "Yes")
    page.press("[name=text]", "Enter")
    story()

    until(page, f"(id) => {STORY}?.isPlaying", desk.greeter)
    cut_short = f"""(id) => {{
      const voice = {STORY};
      return voice && !voice.isPlaying && voice.context.currentTime < voice._startedAt + 45;
    }}"""
    signs = [watch(page, cut_short, desk.greeter), captioned(page, "It is behind the house")]
    page.click("#microphone")  # which plays the question again
    for seen in signs:
        seen()


def test_a_greeter_that_is_nowhere_is_refused(desk):
    result = capturectl("room", desk.station.address, "--port=0", "--greeter=nobody", expect=2)
    assert "no booth" in result.stderr
