import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from drivers import usb
from tests.drivers.fakes.sysfs import Sysfs

PLUGIN = Path(__file__).parent / "plugin/capturectl_newest.py"
METADATA = {
    "METADATA": "Metadata-Version: 2.1\nName: capturectl-newest\nVersion: 1.0\n",
    "WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
    "RECORD": "",
    "entry_points.txt": "[capturectl.cameras]\n"
    "newest = capturectl_newest:NewestCamera\n"
    "hotfolder = capturectl_newest:NewestCamera\n"
    "broken = capturectl_newest:Missing\n",
}


@pytest.fixture(scope="session")
def plugin_site(tmp_path_factory):
    """A folder for PYTHONPATH, into which pip has installed an out-of-tree camera driver."""
    folder = tmp_path_factory.mktemp("plugin")
    wheel = folder / "capturectl_newest-1.0-py3-none-any.whl"
    with zipfile.ZipFile(wheel, "w") as archive:
        archive.write(PLUGIN, PLUGIN.name)
        for name, text in METADATA.items():
            archive.writestr(f"capturectl_newest-1.0.dist-info/{name}", text)
    install = ["install", "-q", "--no-index", "--disable-pip-version-check", "--target"]
    subprocess.run([sys.executable, "-m", "pip", *install, folder / "site", wheel], check=True)
    return folder / "site"


@pytest.fixture
def sysfs(tmp_path, monkeypatch):
    monkeypatch.setattr(usb, "SYSFS", tmp_path / "sys")
    return Sysfs(tmp_path / "sys")
