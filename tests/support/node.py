"""Running the JavaScript packages that web/package.json pins."""

import shutil
import subprocess
from pathlib import Path

import pytest

WEB = Path(__file__).resolve().parents[2] / "web"


def run_node(script, stdin=b""):
    """The output of a CommonJS script that may `require` those packages."""
    node = shutil.which("node")
    if node is None or not (WEB / "node_modules").is_dir():
        pytest.fail("Node and the packages in web/ are needed: run `npm ci` there")
    done = subprocess.run([node, "-e", script], cwd=WEB, input=stdin, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout


def bundle(source):
    """A module's source and everything that it imports, as one script for a page."""
    script = """
        const stdin = {contents: require("fs").readFileSync(0), resolveDir: process.cwd()};
        const {outputFiles} = require("esbuild").buildSync({stdin, bundle: true, write: false});
        process.stdout.write(outputFiles[0].contents);
    """
    return run_node(script, source.encode()).decode()
