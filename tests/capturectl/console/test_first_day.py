"""A new booth with a token and approval: signing in, calibrating and the first guest."""

from playwright.sync_api import expect

from drivers.simulated.scene import CALIBRATION_SCENES, Scene
from tests.support.browser import assert_accessible
from tests.support.daemon import simulated_daemon
from tests.support.waiting import PATIENCE_S

TOKEN = "correct horse battery"
SETTINGS = {"console": {"token": TOKEN}, "capture": {"approval": True}}
NO_WEBGL = """
    const getContext = HTMLCanvasElement.prototype.getContext;
    HTMLCanvasElement.prototype.getContext = function (kind, ...rest) {
        return kind.startsWith("webgl") ? null : getContext.call(this, kind, ...rest);
    };
"""


def sign_in(page, token):
    page.get_by_label("Token").fill(token)
    page.keyboard.press("Enter")


def calibrate(page, booth):
    page.get_by_role("link", name="Calibration", exact=True).click()
    page.get_by_label("Inner corners").fill("nine")
    page.get_by_role("button", name="Start calibration").click()
    expect(page.locator("#toast")).to_contain_text("'nine' is not a board size")
    page.get_by_label("Inner corners").fill("9x6")
    with page.expect_download() as board:
        page.get_by_role("link", name="Board to print").click()
    assert board.value.path().read_bytes().startswith(b"%PDF")

    booth.stage.play(CALIBRATION_SCENES)
    page.get_by_role("button", name="Start calibration").click()
    expect(page.locator("#instruction")).to_contain_text("Clear the booth")
    for _ in CALIBRATION_SCENES:
        with page.expect_response("**/calibration/capture") as response:
            page.keyboard.press("Space")
        assert response.value.ok
        expect(page.locator("#capture-pose")).to_have_attribute("aria-busy", "false")
    boards = page.locator(".coverage").first.locator(".board")
    expect(boards).to_have_count(len(CALIBRATION_SCENES) - 1)
    for camera in page.locator(".coverage").all():
        expect(camera.locator("circle")).to_have_count(9 * 6)
        picture = page.request.get(
            f"{booth.console_url}/{camera.locator('image').get_attribute('href')}"
        )
        assert picture.body().startswith(b"\xff\xd8")
    assert_accessible(page, "calibration")
    page.get_by_role("button", name="Solve and save").click()
    expect(page.locator("#step")).to_have_text("Saved and in use")
    assert abs(float(page.locator("#baseline").inner_text()) - 250) < 1
    report = page.request.get(f"{booth.console_url}/api/calibration/report")
    assert "<svg" in report.text()
    page.get_by_role("button", name="Done").click()


def test_from_signing_in_to_the_first_approved_avatar(visit, tmp_path):
    with simulated_daemon(tmp_path, SETTINGS, calibrated=False) as booth:
        page = visit(booth.console_url)
        page.add_init_script(NO_WEBGL)  # an old tablet
        assert page.request.get(f"{booth.console_url}/metrics").status == 401
        sign_in(page, "wrong")
        expect(page.get_by_role("heading")).to_have_text("That is not the token.")
        assert_accessible(page)
        sign_in(page, TOKEN)
        expect(page.locator("#notices")).to_contain_text("not calibrated")
        assert page.request.get(f"{booth.console_url}/healthz").status == 503

        booth.until(lambda state: all(each["state"] == "ready" for each in state["devices"]))
        calibrate(page, booth)
        expect(page.locator("#age")).to_contain_text("Calibrated")
        expect(page.locator("#condition")).to_have_text("Ready")

        booth.stage.show(Scene())
        page.get_by_role("link", name="Booth").click()
        page.get_by_role("button", name="Capture").click()
        expect(page.locator("#take-state")).to_have_text("Awaiting approval")
        expect(page.locator("#viewer img")).to_be_visible()
        assert booth.status()["last_take"]["revision"] == 0
        page.get_by_role("button", name="Approve").click()
        with booth.subscriber() as host:
            assert host.receive(PATIENCE_S).id == booth.status()["last_take"]["id"]
        assert TOKEN not in booth.log
