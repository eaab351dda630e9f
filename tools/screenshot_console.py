"""Retake docs/images/console.png, of the simulated guest: python -m tools.screenshot_console"""

import io
from pathlib import Path

import click
from PIL import Image
from playwright.sync_api import Page

from capturectl.client import Subscriber
from capturectl.demo import steps
from capturectl.demo.booth import PATIENCE_S, demo_booth
from capturectl.demo.steps import SCENE
from tests.support.browser import chromium

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "console.png"
MOST_BYTES = 400_000


@click.command(help=__doc__)
def main() -> None:
    with demo_booth(None) as booth:
        steps.calibrate(booth, click.echo)
        booth.stage.show(SCENE)
        booth.until(lambda state: state["ready"] and state["phase"] == "idle")
        with Subscriber([booth.address]) as host, chromium() as browser:
            page = browser.new_page(
                viewport={"width": 1440, "height": 900}, reduced_motion="reduce"
            )
            page.set_default_timeout(1000 * PATIENCE_S)
            page.goto(booth.console_url)
            page.get_by_label("Next guest").fill("Simulated guest")
            page.get_by_label("Group", exact=True).fill("Demo")
            page.locator("#capture").click()
            host.receive(PATIENCE_S)
            _pose(page)
            png = _shrunk(page.screenshot())
    PICTURE.parent.mkdir(exist_ok=True)
    PICTURE.write_bytes(png)
    click.echo(f"{PICTURE}: {len(png) // 1000} kB")


def _pose(page: Page) -> None:
    for ready in ("#viewer[data-state=shown]", "#landmarks", "#live[data-pose=good]"):
        page.locator(ready).wait_for()
    page.get_by_label("Smile").check()
    page.locator("#viewer canvas").press("ArrowLeft")
    page.get_by_role("heading", name="capturectl").click()  # takes the focus ring away


def _shrunk(png: bytes) -> bytes:
    """Colours are made coarser only as far as it takes to fit."""
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    for step in (1, 2, 3, 4):
        file = io.BytesIO()
        levels = [value - value % step for value in range(256)]
        picture.point(3 * levels).save(file, "PNG", optimize=True)
        if file.tell() < MOST_BYTES:
            return file.getvalue()
    raise click.ClickException(f"The picture does not fit in {MOST_BYTES} bytes.")


if __name__ == "__main__":
    main()
