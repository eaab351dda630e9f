"""The web pages, built from the sources as they are now."""

import functools
import subprocess
from pathlib import Path

WEB = Path(__file__).resolve().parents[2] / "web"


@functools.cache
def build_pages(folder):
    assert (WEB / "node_modules").is_dir(), "run `npm ci --prefix web` first"
    subprocess.run(["node", WEB / "build.mjs", folder], check=True)
