"""A real `capturectl room`, and a look inside the scene of a page that shows it."""

import json

from tests.support.browser import TIMEOUT_MS
from tests.support.node import WEB
from tests.support.serving import serving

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
# Drawing in software takes both cores. Scenes are still posed every frame, but seldom drawn.
SPARING = """
__THREE_DEVTOOLS__.addEventListener("observe", ({ detail: renderer }) => {
  if (!renderer.isWebGLRenderer) return;
  const { render } = renderer;
  window.draw = () => (renderer.render = (...given) => {
    render.apply(renderer, given);
    window.drawn = renderer.info.render.triangles;
    renderer.render = () => {};
  });
  renderer.render = () => {};
});
"""


def watch(page, condition, *arguments):
    """Call `condition`, a function's source, each frame. Returns what waits until it has held."""
    start = f"""(given) => ({{ held: new Promise((resolve, reject) => {{
      const check = () => (({condition})(...given) ? resolve() : requestAnimationFrame(check));
      setTimeout(() => reject(new Error({json.dumps(f"Never true: {condition}")})), {TIMEOUT_MS});
      check();
    }}) }})"""
    watching = page.evaluate_handle(start, list(arguments))
    return lambda: watching.evaluate("({ held }) => held")


def until(page, condition, *arguments):
    watch(page, condition, *arguments)()


def emulated_headset():
    """A script that makes `window.headset` a Quest 3, by Meta's WebXR emulator."""
    return (
        (WEB / "node_modules/iwer/build/iwer.min.js").read_text()
        + """;
        window.headset = new IWER.XRDevice(IWER.metaQuest3);
        headset.installRuntime({ forceInstall: true });
    """
    )


def running_room(*arguments, **options):
    return serving("room", *arguments, **options)
