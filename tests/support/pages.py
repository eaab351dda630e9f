"""The web pages, built from the sources as they are now."""

import functools
import subprocess

from tests.support.node import NODE, WEB, require_packages


@functools.cache
def build_pages(folder):
    require_packages(WEB)
    subprocess.run([NODE, WEB / "build.mjs", folder], check=True)
