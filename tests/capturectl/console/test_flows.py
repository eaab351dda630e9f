"""An operator's day, in Chromium against a real daemon on the simulated booth."""

import io
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from capturectl.client import Removal
from capturectl.store import Store
from drivers.simulated.scene import EMPTY_BOOTH, Guest, Scene
from tests.support.daemon import simulated_daemon
from tests.support.delivery import add_take
from tests.support.waiting import PATIENCE_S, wait_until

NAME = '<img src=x onerror="throw 1"> Zoë & 李'
BLINKING = Scene(guests=(Guest(blink=1, arms_down=1),))


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    with simulated_daemon(tmp_path_factory.mktemp("booth"), {"capture": {"pedal_rest_s": 0}}) as d:
        yield d


@pytest.fixture
def booth(daemon):
    daemon.stage.show(Scene())
    daemon.until_ready()
    daemon.until_idle()
    return daemon


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def open_console(visit, booth, view="", **options):
    page = visit(f"{booth.console_url}/{view}", **options)
    expect(page.locator("#condition")).to_have_text("Ready")
    return page


def await_take(page, name, state):
    expect(page.locator("#take-name")).to_have_text(name)
    expect(page.locator("#take-state")).to_have_text(state)


def picture(locator):
    return np.asarray(Image.open(io.BytesIO(locator.screenshot())).convert("RGB"), int)


def share_changed(before, after):
    return (abs(before - after).max(axis=2) > 20).mean()


def test_a_guest_is_captured_by_keyboard_adjusted_and_forgotten(visit, booth):
    page = open_console(visit, booth)
    with booth.subscriber() as host:
        page.get_by_label("Group", exact=True).fill("Red team")
        page.get_by_label("Next guest").press_sequentially(NAME)  # its spaces take no shot
        page.keyboard.press("Enter")
        expect(page.locator("#capture")).to_be_focused()
        assert booth.status()["counters"]["shots"] == 0
        page.keyboard.press("Space")
        await_take(page, NAME, "Published")
        avatar = host.receive(PATIENCE_S)
        assert (avatar.name, avatar.group) == (NAME, "Red team")
        expect(page.locator("#hosts")).to_have_text("1 host")
        expect(page.get_by_label("Next guest")).to_have_value("")
        expect(page.locator("#pupils")).to_have_text(f"{avatar.metadata['ipd_mm']:.1f}")

        expect(page.locator("#viewer")).to_have_attribute("data-state", "shown")
        canvas = page.locator("#viewer canvas")
        neutral = picture(canvas)
        assert (neutral[..., 0] > neutral[..., 2] + 30).mean() > 0.05  # skin
        page.get_by_label("Surprise").check()
        surprised = picture(canvas)
        assert share_changed(neutral[:-60], surprised[:-60]) > 0.002
        canvas.press("ArrowRight")
        assert share_changed(surprised, picture(canvas)) > 0.05

        page.get_by_label("Height, cm").fill("190")
        page.locator("#adjust").get_by_label("Look").select_option("Astronaut")
        button(page, "Apply").click()
        expect(page.locator("#height")).to_have_text("1.90")
        taller = host.receive(PATIENCE_S)
        assert (taller.id, taller.metadata["look"]) == (avatar.id, "astronaut")
        assert booth.status()["last_take"]["options"]["build"] is None  # still as measured
        page.locator("#adjust").get_by_label("Look").select_option(index=0)
        button(page, "Apply").click()  # a preset look is stood by its crown, and not by its eyes
        assert host.receive(PATIENCE_S).metadata["look"] == avatar.metadata["look"]
        button(page, "As measured").click()
        expect(page.locator("#height")).to_have_text(f"{avatar.metadata['height_m']:.2f}")
        restored = host.receive(PATIENCE_S)

        page.get_by_role("link", name="Gallery").click()
        with page.expect_download() as download:
            page.get_by_role("link", name=f"Download {NAME}").click()
        assert download.value.path().read_bytes() == restored.glb
        button(page, f"Forget {NAME}").click()
        page.keyboard.press("Escape")
        assert booth.status()["last_take"]["id"] == avatar.id
        button(page, f"Forget {NAME}").click()
        page.get_by_role("dialog").get_by_role("button", name="Forget").click()
        removal = host.receive(PATIENCE_S)
        assert isinstance(removal, Removal) and removal.id == avatar.id
        expect(page.locator(".card")).to_have_count(0)


def test_a_bad_take_gets_advice_and_three_ways_out(visit, booth):
    page = open_console(visit, booth, has_touch=True, viewport={"width": 768, "height": 1024})
    booth.stage.show(BLINKING)
    expect(page.locator("#pose")).to_contain_text("arms")
    page.get_by_label("Next guest").fill("Ada")
    page.locator("#capture").tap()
    await_take(page, "Ada", "Needs a retake")
    expect(page.locator("#advice")).to_contain_text("Eyes closed")
    expect(page.locator("#landmarks-large")).not_to_have_js_property("naturalWidth", 0)
    assert page.evaluate("document.documentElement.scrollWidth") == 768
    first = booth.status()["last_take"]

    button(page, "Accept anyway").tap()
    await_take(page, "Ada", "Published")
    assert booth.status()["last_take"]["id"] == first["id"]

    booth.stage.show(EMPTY_BOOTH)
    button(page, "Retake").tap()
    expect(page.locator("#advice")).to_contain_text("No face")
    expect(button(page, "Accept anyway")).to_be_hidden()
    button(page, "Use misted visor").tap()
    await_take(page, "Ada", "Published")
    assert booth.status()["last_take"]["options"]["misted_visor"]

    page.get_by_role("link", name="Gallery").tap()
    expect(page.locator(".card")).to_have_count(1)
    page.get_by_role("link", name="Open Ada: Published").tap()
    page.get_by_role("link", name="Take 2: Needs a retake").tap()
    await_take(page, "Ada", "Needs a retake")
    page.get_by_role("link", name="Back to latest").tap()
    await_take(page, "Ada", "Published")

    booth.stage.show(Scene())
    button(page, "Retake").tap()
    expect(page.get_by_role("link", name="Take 4: In use")).to_be_visible()
    assert booth.status()["last_take"]["options"]["misted_visor"]  # a retake shows no hidden face


def test_the_guest_is_led_from_the_mark_to_their_avatar(visit, booth):
    small = {"width": 480, "height": 300}
    page = visit(f"{booth.console_url}/guest", reduced_motion="no-preference", viewport=small)
    headline = page.get_by_role("heading")
    expect(page.locator("body")).to_have_attribute("data-link", "up")

    booth.stage.show(BLINKING)
    booth.request("set_guest", name=NAME)
    page.evaluate("""() => {
        window.headlines = [];
        const heading = document.querySelector("h1");
        new MutationObserver(() => headlines.push(heading.textContent))
            .observe(heading, { childList: true });
    }""")
    rejected = booth.snap(countdown_s=3)
    expect(headline).to_have_text(rejected["advice"][0]["advice"])
    assert {"3", "2", "1"} & set(page.evaluate("headlines"))

    booth.stage.show(Scene())
    booth.stage.press()
    expect(headline).to_have_text(f"Here you are, {NAME}")
    expect(page.locator("#viewer")).to_have_attribute("data-state", "shown")
    before = picture(page)
    wait_until(lambda: share_changed(before, picture(page)) > 0.02)  # it turns by itself

    booth.cli("forget", booth.status()["last_take"]["id"])
    expect(page.locator("#viewer")).to_be_hidden()
    assert (
        page.locator("body").get_attribute("data-scene") == "stand"
    )  # and not the advice of the take before


def test_a_damaged_avatar_is_never_served(visit, booth):
    take = booth.request("wait", id=booth.request("preset", name="Bo")["id"])
    booth.until_idle()
    page = visit(f"{booth.console_url}/#gallery")
    address = page.get_by_role("link", name="Download Bo").get_attribute("href")
    glb = Path(take["glb"])
    damaged = glb.read_bytes()[:-1] + b"!"
    glb.write_bytes(damaged)
    response = page.request.get(f"{booth.console_url}/{address}")
    assert response.status == 409 and "damaged" in response.json()["error"]["cause"]


def test_a_fault_is_named_and_the_page_outlives_the_daemon(visit, booth):
    page = open_console(visit, booth, "#gallery")
    booth.stage.inject("top", "unplugged")
    expect(page.locator("#notices")).to_contain_text("Camera 'top'")
    expect(page.locator("#devices")).to_contain_text("Camera top faulty")
    expect(page.locator("#capture")).to_be_disabled()
    booth.stage.clear("top")

    assert booth.stop() == 0
    expect(page.locator("#offline")).to_be_visible()
    booth.start()
    expect(page.locator("#condition")).to_have_text("Ready")
    expect(page.locator("#offline")).to_be_hidden()

    booth.request("preset", name="Noor")
    booth.request("preset", name="Émile")
    expect(page.locator(".card h3").first).to_have_text("Émile")
    page.get_by_label("Search").fill("noo")
    expect(page.locator(".card h3")).to_have_text(["Noor"])


def test_the_gallery_turns_its_pages_and_explains_a_failed_take(visit, tmp_path):
    with Store(tmp_path / "data") as store:
        for number in range(30):
            add_take(store, name=f"Guest {number}")
            store.fail(store.claim(), "top.jpg is truncated.")
    with simulated_daemon(tmp_path) as booth:
        page = open_console(visit, booth, "#gallery")
        expect(page.locator(".card")).to_have_count(24)
        button(page, "Older").click()
        expect(page.locator(".card")).to_have_count(6)
        button(page, "Newer").click()
        expect(page.locator(".card")).to_have_count(24)
        page.locator(".card-picture").first.click()
        await_take(page, "Guest 29", "Failed")
        expect(page.get_by_text("top.jpg is truncated.")).to_be_visible()
