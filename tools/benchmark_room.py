"""How soon an avatar is in the room once a booth has published it, and gone once it is forgotten.

python -m tools.benchmark_room [AVATAR.glb]

It needs the tests' helpers and Chromium. Drawing in software would take every core, so the page
draws only the frame that first holds each avatar.
"""

import statistics
import tempfile
import time
from pathlib import Path

import click

from fitting.options import FitOptions
from fitting.sources.preset import preset_avatar
from tests.support.browser import chromium, open_page
from tests.support.delivery import Station
from tests.support.pages import build_pages
from tests.support.room import INSPECTOR, running_room

_COUNT = 7
_APART_S = 2  # the page rests after a frame that was drawn in software
_STOPWATCH = """
window.moments = {};
__THREE_DEVTOOLS__.addEventListener("observe", ({ detail: renderer }) => {
  if (!renderer.isWebGLRenderer) return;
  const render = renderer.render.bind(renderer);
  renderer.render = (scene, camera) => {
    const ids = scene.children.map(({ name }) => name);
    for (const id in moments) if (!ids.includes(id)) moments[id].gone ??= Date.now();
    const id = ids.find((name) => !moments[name]);
    if (id === undefined) return;
    const placed = Date.now();
    render(scene, camera);
    const gl = renderer.getContext();
    gl.readPixels(0, 0, 1, 1, gl.RGBA, gl.UNSIGNED_BYTE, new Uint8Array(4)); // waits for it
    moments[id] = { placed, drawn: Date.now() };
  };
});
"""


@click.command(help=__doc__)
@click.argument("avatar", required=False, type=click.Path(exists=True, path_type=Path))
def main(avatar: Path | None) -> None:
    glb = avatar.read_bytes() if avatar else preset_avatar("benchmark", FitOptions()).glb
    build_pages("room")
    taken: dict[str, list[float]] = {"placed": [], "drawn": [], "gone": []}
    with tempfile.TemporaryDirectory() as folder:
        station = Station(Path(folder))
        with (
            running_room(station.address) as url,
            chromium() as browser,
            open_page(browser, viewport={"width": 640, "height": 400}) as page,
        ):
            page.add_init_script(INSPECTOR + _STOPWATCH)
            page.goto(url)
            page.get_by_text("Nobody is here yet").wait_for()

            def moment_s(guest: str, name: str) -> float:
                read = f"() => moments['{guest}']?.{name}"
                while not (milliseconds := page.evaluate(read)):
                    time.sleep(0.1)
                return milliseconds / 1000

            guests = []
            for _ in range(_COUNT):
                time.sleep(_APART_S)
                guests.append(station.publish(glb).id)
                published_s = time.time()
                for name in ("placed", "drawn"):
                    taken[name].append(moment_s(guests[-1], name) - published_s)
            time.sleep(_APART_S)
            for guest in guests:
                asked_s = time.time()
                station.store.forget(guest)
                station.publisher.wake()
                taken["gone"].append(moment_s(guest, "gone") - asked_s)
        station.stop()
    for name, seconds in taken.items():
        each = " ".join(f"{value:.2f}" for value in seconds)
        click.echo(f"{name:7} median {statistics.median(seconds):.2f} s   ({each})")


if __name__ == "__main__":
    main()
