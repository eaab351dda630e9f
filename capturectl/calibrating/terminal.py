"""The guided calibration at a terminal: the pedal or Enter takes each shot."""

import asyncio
import os
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from boothkit.errors import BoothError, InputError
from calibration.solver import Solution
from capturectl.calibrating.guided import ABANDONED_AFTER_S, GuidedCalibration
from capturectl.calibrating.lenders import Lender

_KEYS = "Press the pedal or Enter for each shot. Type 'done' to finish early; Ctrl-C cancels."


async def calibrate_live(
    booth: Lender, board: str, square_mm: float, out: Path | None
) -> tuple[Solution, dict[str, Any]]:
    """The solution, and its report as JSON."""
    events: asyncio.Queue[str] = asyncio.Queue()

    def changed() -> None:
        if state := guided.state:
            _print(state)
            if state["step"] == "enough" and state["poses"] not in tried_with:
                tried_with.add(state["poses"])
                events.put_nowait("done")

    tried_with: set[int] = set()
    guided = GuidedCalibration(booth, changed)
    click.echo(_KEYS, err=True)
    await guided.start(board, square_mm, out)
    try:
        assert guided.pedal
        guided.pedal.add_done_callback(lambda _: events.put_nowait("ended"))
        _forward_typed_lines(events)
        while guided.solution is None:
            await _act_on(await events.get(), guided)
        assert guided.state
        return guided.solution, guided.state["result"]
    finally:
        await guided.cancel()


async def _act_on(event: str, guided: GuidedCalibration) -> None:
    if event == "ended" and guided.pedal:
        guided.pedal.result()
        raise BoothError(
            f"Nothing was pressed for {ABANDONED_AFTER_S // 60} minutes.", "Start again."
        )
    if event == "press":
        await guided.capture()
    elif event == "done":
        with suppress(InputError):  # the feedback says why, and more poses may mend it
            await guided.finish()


def _print(state: dict[str, Any]) -> None:
    if state["feedback"]:
        click.echo(f"       {state['feedback']}", err=True)
    if state["step"] != "done":
        click.secho(f"[{state['progress']:4.0%}] {state['instruction']}", bold=True, err=True)


def _forward_typed_lines(events: asyncio.Queue[str]) -> None:
    loop = asyncio.get_running_loop()

    def forward() -> None:
        # Unbuffered, since a thread that holds stdin's lock at exit aborts the interpreter.
        with suppress(OSError, RuntimeError), os.fdopen(0, "rb", 0, closefd=False) as keyboard:
            for line in keyboard:
                event = "done" if line.strip().lower() == b"done" else "press"
                loop.call_soon_threadsafe(events.put_nowait, event)

    threading.Thread(target=forward, daemon=True).start()
