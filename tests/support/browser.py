"""Headless Chromium, with WebGL drawn in software."""

import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

from tests.support.node import WEB

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_FLAGS = ("--use-angle=swiftshader", "--enable-unsafe-swiftshader")
TIMEOUT_MS = 120_000


@contextmanager
def chromium(*flags):
    """A Playwright browser: the Chromium on PATH, since Playwright's own needs a download."""
    path = next(filter(None, map(shutil.which, _NAMES)), None)
    if path is None:
        pytest.fail("Chromium is needed on PATH: install your system's chromium package")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=[*_FLAGS, *flags])
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def open_page(browser, **options):
    """A page in a context of its own. An exception that its scripts leave uncaught fails it."""
    with browser.new_context(**options) as context:
        context.set_default_timeout(TIMEOUT_MS)
        page, errors = context.new_page(), []
        page.on("pageerror", lambda error: errors.append(str(error)))
        yield page
        assert not errors


def assert_accessible(page, name=None):
    """Run all of axe-core's rules. With $SCREENSHOTS set to a folder, the page is saved there."""
    if name and (folder := os.environ.get("SCREENSHOTS")):
        page.screenshot(path=f"{folder}/{name}.png")
    if not page.evaluate("'axe' in window"):
        page.evaluate((WEB / "node_modules/axe-core/axe.min.js").read_text("utf-8"))
    results = page.evaluate("axe.run({ resultTypes: ['violations'], preload: false })")
    faults = [
        (rule["id"], node["target"], node["failureSummary"])
        for rule in results["violations"]
        for node in rule["nodes"]
    ]
    assert not faults, "\n".join(map(str, faults))
