from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from tests.support.browser import TIMEOUT_MS, chromium, open_page
from tests.support.pages import build_pages


@pytest.fixture(scope="module")
def browser():
    build_pages("console")
    build_pages("takehome")
    expect.set_options(timeout=TIMEOUT_MS)
    with chromium() as browser:
        yield browser


@pytest.fixture
def visit(browser):
    """Opens addresses. The avatar holds still unless asked: drawing it in software is slow."""
    violations = []

    def note(message):
        if "Content Security Policy" in message.text or "TrustedHTML" in message.text:
            violations.append(message.text)

    def visit(url, **options):
        usual = {"reduced_motion": "reduce", "viewport": {"width": 1024, "height": 700}}
        page = pages.enter_context(open_page(browser, **usual | options))
        page.on("console", note)
        page.goto(url)
        return page

    with ExitStack() as pages:
        yield visit
    assert not violations
