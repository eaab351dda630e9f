"""One evening from end to end, in Chromium against a real daemon: thirty guests in five parties."""

import io
import json
import threading
from contextlib import contextmanager

import pytest
from PIL import Image
from playwright.sync_api import expect

from capturectl.client import Assignment, Avatar, Removal
from drivers.simulated.scene import Guest, Scene
from tests.support.browser import assert_accessible
from tests.support.daemon import simulated_daemon
from tests.support.node import run_node
from tests.support.waiting import wait_until

PARTIES = {
    "Red": ["Zoë", "Ada", "Bo", "Jsoé", "美玲", "<b>Eve</b>"],
    **{group: [f"{group} {n}" for n in range(6)] for group in ("Blue", "Green", "Gold", "Grey")},
}
TEXT = {"en": "The Observatory shows your avatar in its VR rooms.", "zh": "天文馆将展示您的形象。"}
SETTINGS = {
    "capture": {"pedal_rest_s": 0},
    "avatar": {"method": "landmarks", "detail": "low", "look": "casual"},
    "consent": {"enabled": True, "text": TEXT},
    "retention": {"photos_days": 0.25},
}
PHONE = {"viewport": {"width": 390, "height": 780}, "has_touch": True, "is_mobile": True}
VOICES = """
window.said = [];
window.SpeechSynthesisUtterance = class { constructor(text) { this.text = text } };
speechSynthesis.getVoices = () => ["en-GB", "zh-CN"].map((lang) => ({ lang, localService: true }));
speechSynthesis.speak = ({ text, voice }) => said.push([voice.lang, text]);
"""


class Host:
    """A station that holds what it is sent."""

    def __init__(self):
        self.avatars, self.assignment = {}, None

    def names(self):
        return sorted(avatar.name for avatar in list(self.avatars.values()))

    def of(self, name):
        return next((each for each in list(self.avatars.values()) if each.name == name), None)

    def follow(self, subscriber, stop):
        with subscriber:
            while not stop.is_set():
                match event := subscriber.receive(0.1):
                    case Avatar():
                        self.avatars[event.id] = event
                    case Removal():
                        self.avatars.pop(event.id, None)
                    case Assignment():
                        self.assignment = event


@contextmanager
def station(booth, name):
    host, stop = Host(), threading.Event()
    thread = threading.Thread(target=host.follow, args=(booth.subscriber(station=name), stop))
    thread.start()
    try:
        yield host
    finally:
        stop.set()
        thread.join()


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def scanned(locator):
    """What a QR reader makes of it, as it is drawn."""
    picture = Image.open(io.BytesIO(locator.screenshot())).convert("RGBA")
    script = """
        const pixels = new Uint8ClampedArray(require("fs").readFileSync(0));
        process.stdout.write(require("jsqr")(pixels, %d, %d).data);
    """
    return run_node(script % picture.size, picture.tobytes()).decode()


class Evening:
    def __init__(self, booth, visit, hosts):
        self.booth, self.visit, self.hosts = booth, visit, hosts
        self.console = visit(booth.console_url, viewport={"width": 1280, "height": 800})
        self.screen = visit(f"{booth.console_url}/guest", viewport={"width": 960, "height": 540})
        self.screen.evaluate(f"() => {{ {VOICES} }}")

    def view(self, name):
        self.console.get_by_role("navigation").get_by_role("link", name=name).press("Enter")

    def open_guest(self, name):
        self.view("Gallery")
        self.console.get_by_label("Search").fill(name)
        self.console.get_by_role("link", name=f"Open {name}:").press("Enter")
        expect(self.console.locator("#take-name")).to_have_text(name)

    def answer(self, name, key="1"):
        expect(self.screen.locator("body")).to_have_attribute("data-scene", "consent")
        expect(self.screen.locator("#kicker bdi")).to_have_text(name)
        with self.screen.expect_response("**/next/consent"):
            self.screen.keyboard.press(key)

    def press(self, name):
        self.booth.stage.press()
        self.await_avatar(name)

    def await_avatar(self, name):
        expect(self.screen.locator("#headline bdi")).to_have_text(name)

    def done(self):
        self.screen.keyboard.press("0")

    def serve(self, names):
        for name in names:
            self.answer(name)
            self.press(name)
            self.done()

    def queue_the_parties(self):
        self.view("Queue")
        for count, (group, names) in enumerate(PARTIES.items(), 1):
            self.console.get_by_label("Names, one a line").fill("\r\n".join([*names, ""]))
            self.console.get_by_label("Their group").fill(group)
            self.console.keyboard.press("Enter")
            expect(self.console.locator("#queued li")).to_have_count(6 * count)
            expect(self.console.get_by_label("Their group")).to_have_value("")
        assert_accessible(self.console, "queue")
        self.view("Booth")
        expect(self.console.get_by_label("Next guest")).to_have_attribute("placeholder", "Zoë")

    def photograph_nobody_who_has_not_agreed(self):
        self.booth.stage.press()
        expect(self.console.locator("#notices")).to_contain_text("The last press took no shot")
        assert self.booth.status()["last_take"] is None
        for words in (TEXT["en"], "kept for 6 hours", "kept for 30 days"):
            expect(self.screen.locator("#lines")).to_contain_text(words)
        assert_accessible(self.screen, "consent")

    def welcome_a_guest_who_takes_her_avatar_home(self):
        self.answer("Zoë")
        self.press("Zoë")
        link = scanned(self.screen.locator("#code"))
        expect(self.screen.locator("#viewer")).to_have_attribute("data-state", "shown")
        assert_accessible(self.screen, "here-you-are")
        take = self.booth.status()["last_take"]
        assert link == json.loads(self.booth.cli("share", take["id"], "--json").stdout)["url"]
        assert (take["consent"]["by"], take["consent"]["text"]) == ("guest", TEXT["en"])
        self.done()
        return link

    def hide_one_face_and_photograph_another_not_at_all(self):
        self.answer("Ada", "2")
        self.press("Ada")
        self.done()
        self.answer("Bo", "3")
        self.await_avatar("Bo")
        assert not self.booth.status()["last_take"]["has_photos"]
        self.done()
        self.open_guest("Ada")
        button(self.console, "Retake").press("Enter")
        expect(self.console.get_by_role("link", name="Take 2: In use")).to_be_visible()
        assert self.booth.status()["last_take"]["options"]["misted_visor"]
        self.await_avatar("Ada")
        self.done()

    def mend_a_name(self):
        self.serve(["Jsoé"])
        button(self.console, "Rename").press("Enter")
        self.console.keyboard.type("José")
        assert_accessible(self.console, "rename")
        self.console.keyboard.press("Enter")
        wait_until(lambda: self.hosts[0].of("José"))

    def advise_in_mandarin_aloud(self):
        self.screen.get_by_label("中文").check()
        expect(self.screen.locator("#lines")).to_contain_text(TEXT["zh"])
        assert_accessible(self.screen, "consent-zh")
        self.answer("美玲")
        self.booth.stage.show(Scene(guests=(Guest(blink=1),)))
        self.booth.stage.press()
        expect(self.screen.get_by_role("heading")).to_contain_text("睁开双眼")
        assert ["zh-CN", "请睁开双眼"] in [[v, t[:5]] for v, t in self.screen.evaluate("said")]
        assert_accessible(self.screen, "advice-zh")
        assert_accessible(self.console, "advice")
        self.booth.stage.show(Scene())
        self.press("美玲")
        self.done()
        expect(self.screen.locator("html")).to_have_attribute("lang", "en")

    def retake_by_pedal_and_go_back(self):
        first = wait_until(lambda: self.hosts[0].of("Zoë"))
        self.open_guest("Zoë")
        button(self.console, "Retake by pedal").press("Enter")
        expect(self.console.locator("#next-note")).to_contain_text("Zoë")
        self.booth.stage.show(Scene(guests=(Guest(height_m=1.65),)))
        self.press("Zoë")
        self.booth.stage.show(Scene())
        wait_until(lambda: self.hosts[0].avatars[first.id].glb != first.glb)
        self.console.get_by_role("link", name="Take 1: Earlier avatar").press("Enter")
        button(self.console, "Go back to this take").press("Enter")
        wait_until(lambda: self.hosts[0].avatars[first.id].glb == first.glb)
        expect(self.console.locator("#viewer")).to_have_attribute("data-state", "shown")
        assert_accessible(self.console, "booth")

    def send_guests_to_stations(self):
        for number, (host, name) in enumerate(zip(self.hosts, ("Zoë", "José"), strict=True), 1):
            self.open_guest(name)
            button(self.console, "Send to station").press("Enter")
            assert_accessible(self.console, "send")
            button(self.console, f"Send to Headset {number}").press("Enter")
            wait_until(lambda: host.assignment and host.assignment.name == name)  # noqa: B023
            assert host.assignment.ipd_mm == pytest.approx(host.of(name).metadata["ipd_mm"])
        button(self.console, "Take home").press("Enter")
        assert "/t/" in scanned(self.console.locator("#link-code"))
        assert_accessible(self.console, "link")
        self.console.keyboard.press("Escape")
        self.view("Stations")
        expect(self.console.locator(".station .badge")).to_have_text(2 * ["Up to date"])
        assert_accessible(self.console, "stations")

    def restart(self):
        self.booth.kill()
        expect(self.console.locator("#offline")).to_be_visible()
        self.booth.start()
        expect(self.console.locator(".station p")).to_have_text(["Zoë", "José"])

    def let_a_guest_erase_herself(self, link):
        self.booth.until_idle()  # her picture is drawn
        phone = self.visit(link, locale="zh-CN", **PHONE)
        expect(phone.locator("h1")).to_contain_text("这是您的虚拟形象")
        phone.get_by_label("English").tap()
        expect(phone.locator("#viewer")).to_have_attribute("data-state", "shown")
        assert phone.evaluate("document.documentElement.scrollWidth") == 390
        assert_accessible(phone, "take-home")
        for kind, start in (("VRM", b"glTF"), ("GLB", b"glTF"), ("Picture", b"\x89PNG")):
            with phone.expect_download() as download:
                phone.get_by_role("link", name=kind).tap()
            saved = download.value.path().read_bytes()
            assert saved.startswith(start)
            assert kind == "Picture" or saved == self.hosts[0].of("Zoë").glb
        button(phone, "Erase me").tap()
        assert_accessible(phone, "erase")
        phone.get_by_role("dialog").get_by_role("button", name="Erase me").tap()
        expect(phone.locator("h1")).to_have_text("You have been erased")
        phone.reload()
        expect(phone.locator("h1")).to_have_text("此链接已失效")
        assert_accessible(phone, "gone")
        wait_until(lambda: self.hosts[0].assignment.id is None)


@pytest.mark.timeout(1200)
def test_a_whole_evening(visit, tmp_path):
    later = [name for names in PARTIES.values() for name in names][5:]
    with (
        simulated_daemon(tmp_path, SETTINGS) as booth,
        station(booth, "Headset 1") as one,
        station(booth, "Headset 2") as two,
    ):
        evening = Evening(booth, visit, (one, two))
        evening.queue_the_parties()
        evening.photograph_nobody_who_has_not_agreed()
        link = evening.welcome_a_guest_who_takes_her_avatar_home()
        evening.hide_one_face_and_photograph_another_not_at_all()
        evening.mend_a_name()
        evening.advise_in_mandarin_aloud()
        evening.retake_by_pedal_and_go_back()
        evening.send_guests_to_stations()
        evening.done()
        evening.screen.set_viewport_size({"width": 320, "height": 200})  # cheaper to draw
        evening.serve(later[:10])
        evening.restart()
        evening.serve(later[10:])
        evening.let_a_guest_erase_herself(link)

        everyone = sorted(["Ada", "Bo", "José", "美玲", *later])
        wait_until(lambda: one.names() == two.names() == everyone)
        assert [one.of(name).group for name in ("José", "Blue 0", "Grey 5")] == [
            "Red",
            "Blue",
            "Grey",
        ]
        evening.view("Gallery")
        evening.console.get_by_label("Search").fill("red")
        expect(evening.console.locator(".card")).to_have_count(5)
        assert_accessible(evening.console, "gallery")
    kept = b"".join(path.read_bytes() for path in booth.data_dir.rglob("*") if path.is_file())
    assert "Jsoé".encode() not in kept
    assert '"Zoë"'.encode() not in kept
