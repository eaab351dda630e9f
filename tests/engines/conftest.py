import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from fitting.export.glb import export_glb
from tests.support.browser import chromium, open_page
from tests.support.node import require_packages
from tests.support.ribbon import with_ribbon

HERE = Path(__file__).parent


class _Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="session")
def avatar():
    """With cut-outs and spring bones, as a guest with long hair has."""
    return export_glb(with_ribbon("high"))


@pytest.fixture(scope="module")
def browser():
    with chromium("--autoplay-policy=no-user-gesture-required") as browser:
        yield browser


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a page that is served from `tmp_path`, with this folder's packages beside it."""
    require_packages(HERE)
    (tmp_path / "node_modules").symlink_to(HERE / "node_modules")
    with (
        ThreadingHTTPServer(("127.0.0.1", 0), partial(_Quiet, directory=tmp_path)) as server,
        open_page(browser, viewport={"width": 400, "height": 300}) as page,
    ):
        threading.Thread(target=server.serve_forever, daemon=True).start()

        def visit(html):
            (tmp_path / "index.html").write_text(f'<!doctype html><body style="margin:0">{html}')
            page.goto(f"http://127.0.0.1:{server.server_port}/")
            return page

        yield visit
        server.shutdown()
