"""A real `capturectl room`, and a look inside the scene of a page that shows it."""

import subprocess
import tempfile
from contextlib import contextmanager

from tests.support.cli import COMMAND
from tests.support.node import WEB

# three.js announces each scene to its developer tools, if there are any.
INSPECTOR = """
window.__THREE_DEVTOOLS__ = new EventTarget();
__THREE_DEVTOOLS__.addEventListener("observe", ({ detail }) => {
  if (detail.isScene) window.scene ??= detail;
});
window.part = (id, name) => window.scene?.getObjectByName(id)?.getObjectByName(name);
window.place = (id, bone) => part(id, bone).getWorldPosition(scene.position.clone()).toArray();
window.morph = (id, name) => {
  const { morphTargetDictionary, morphTargetInfluences } = part(id, "HeadMesh").children[0];
  return morphTargetInfluences[morphTargetDictionary[name]];
};
"""


def emulated_headset():
    """A script that makes `window.headset` a Quest 3, by Meta's WebXR emulator."""
    return (
        (WEB / "node_modules/iwer/build/iwer.min.js").read_text()
        + """;
        window.headset = new IWER.XRDevice(IWER.metaQuest3);
        headset.installRuntime({ forceInstall: true });
    """
    )


@contextmanager
def running_room(*arguments, **options):
    """Yields its address. Leaving the block stops it, and fails unless it stopped cleanly."""
    command = [*COMMAND, "room", "--port=0", *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as log:
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=log, text=True, **options
        ) as room:
            try:
                if line := room.stdout.readline():
                    yield line.split()[-1]
            finally:
                room.terminate()
        log.seek(0)
        logged = log.read()
    assert room.returncode == 0, logged
    assert "Traceback" not in logged, logged
