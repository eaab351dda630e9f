"""What an operator, a guest and a VR host would each do, done to the simulated booth."""

import asyncio
import json
import math
import shutil
import subprocess
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any, NoReturn

from boothkit.errors import BoothError
from capturectl import control
from capturectl.calibrating.guided import GuidedCalibration
from capturectl.calibrating.lenders import RunningBooth
from capturectl.demo.booth import PATIENCE_S, DemoBooth, running
from capturectl.store import Store
from drivers.simulated.scene import CALIBRATION_SCENES, Guest, Scene

Progress = Callable[[str], None]

SCENE = Scene(guests=(Guest(hair="bob", glasses=True),))


def calibrate(booth: DemoBooth, progress: Progress) -> dict[str, Any]:
    """The guided calibration, on the pedal. Returns its report."""
    progress("Starting the daemon")
    booth.until(lambda state: all(device["state"] == "ready" for device in state["devices"]))
    booth.stage.play(CALIBRATION_SCENES)
    return asyncio.run(_follow_the_guide(booth, progress))


async def _follow_the_guide(booth: DemoBooth, progress: Progress) -> dict[str, Any]:
    changed = asyncio.Event()
    guided = GuidedCalibration(RunningBooth(booth.data_dir), changed.set)
    await guided.start()
    try:
        assert guided.pedal
        guided.pedal.add_done_callback(lambda _: changed.set())
        for _ in CALIBRATION_SCENES:
            changed.clear()
            booth.stage.press()
            await changed.wait()
            if guided.pedal.done() or not guided.state:
                raise BoothError("The calibration lost its devices.", "Run the demo again.")
            progress(f"Calibrating: {guided.state['feedback']}")
        await guided.finish()
        assert guided.state
        return guided.state["result"]
    finally:
        await guided.cancel()


def capture(booth: DemoBooth, out: Path, progress: Progress) -> dict[str, Any]:
    """Press the pedal on the guest. Returns the take, whose files are put in `out`."""
    booth.stage.show(SCENE)
    progress("Waiting for the fit worker")
    booth.until(lambda state: state["ready"] and state["phase"] == "idle")
    host_folder = booth.folder / "host"
    subscribe = ("subscribe", booth.address, "--out", host_folder, "--count", 1, "--json")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with running(*subscribe, "--timeout", PATIENCE_S, **pipes) as host:
        progress("Pressing the pedal")
        booth.stage.press()
        state = booth.until(lambda state: state["last_take"] or state["last_failure"])
        if failure := state["last_failure"]:
            raise BoothError(failure["cause"], failure["remedy"])
        progress("Fitting the avatar")
        take = control.request(booth.data_dir, "wait", id=state["last_take"]["id"])
        if take["state"] != "published":
            advice = " ".join(each["advice"] for each in take["advice"])
            raise BoothError("The simulated guest got no avatar.", take["error"] or advice)
        progress("Receiving it as a VR host")
        received, complaints = host.communicate()
    if host.returncode:
        raise BoothError("The subscriber failed.", complaints.decode(errors="replace").strip())
    glb = Path(json.loads(received)["path"])
    for path in (glb, glb.with_name("avatar.json"), _preview(booth, take["id"])):
        shutil.copyfile(path, out / path.name)
    return take


def _preview(booth: DemoBooth, take_id: str) -> Path:
    """Hosts are not sent it, and the booth renders it once it has a moment."""
    with closing(Store.existing(booth.data_dir)) as store:
        booth.until(lambda _: store.file(take_id, "preview.png"))
        return store.file(take_id, "preview.png") or Path()


def serve(booth: DemoBooth) -> NoReturn:
    """Stand in for the operator's hands: hold up the board whenever a calibration begins."""
    while True:
        booth.until(lambda state: state["phase"] == "lent", math.inf)
        scene = booth.stage.scene()
        booth.stage.play(CALIBRATION_SCENES)
        booth.until(lambda state: state["phase"] != "lent", math.inf)
        booth.stage.show(scene)
