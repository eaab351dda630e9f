"""`capturectl status`."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from boothkit.errors import BoothError
from capturectl import control
from capturectl.cli._booth import data_dir_options
from capturectl.cli._output import json_option, print_json


@click.command()
@data_dir_options
@click.option(
    "--wait",
    type=click.FloatRange(min=0),
    default=0,
    metavar="SECONDS",
    help="Give the booth this long to become ready.",
)
@json_option
def command(data_dir: Path, wait: float, as_json: bool) -> None:
    """Say how the booth is. Exit 0 if it is ready, and 1 if not."""
    deadline = time.monotonic() + wait
    while not (state := _ask(data_dir))["ready"] and time.monotonic() < deadline:
        time.sleep(0.1)
    if as_json:
        print_json(state)
    elif "devices" in state:
        click.echo("\n".join(_describe(state)))
    else:
        raise BoothError(state["problems"][0]["cause"], state["problems"][0]["remedy"])
    raise SystemExit(0 if state["ready"] else 1)


def _ask(data_dir: Path) -> dict[str, Any]:
    try:
        with control.Connection(data_dir, timeout_s=10) as daemon:
            return daemon.call("status")
    except BoothError as error:
        problem = {"source": "daemon", "cause": error.cause, "remedy": error.remedy}
        return {"version": control.STATE_VERSION, "ready": False, "problems": [problem]}


def _describe(state: dict[str, Any]) -> Iterator[str]:
    yield "The booth is ready." if state["ready"] else "The booth is not ready."
    for problem in (*state["problems"], *state.get("notices", ())):
        yield f"  {problem['cause']} {problem['remedy']}"
    yield ""
    rows = [(_title(each), _condition(each)) for each in state["devices"]]
    fitter, calibration, store = state["fitter"], state["calibration"], state["store"]
    takes = ", ".join(f"{count} {kind}" for kind, count in store["counts"].items() if count)
    used_gb, free_gb = store["stored_bytes"] / 1e9, store["free_bytes"] / 1e9
    calibrated = calibration and f"{calibration['created']}, {calibration['rms_px']:.2f} px"
    rows += [
        ("fit worker", f"fitting {fitter['take']}" if fitter["take"] else fitter["state"]),
        ("calibration", calibrated or "none"),
        ("hosts", f"{state['hosts']} on port {state['port']}"),
        ("takes", takes or "none"),
        ("disk", f"{used_gb:.2f} GB used, {free_gb:.1f} GB free"),
    ]
    rows += [(f"station {each['name']}", _occupancy(each)) for each in state.get("stations", ())]
    if queue := state.get("queue"):
        rows.append(("queue", f"{len(queue)} waiting"))
    if take := state["last_take"]:
        advice = " ".join(each["advice"] for each in take["advice"])
        rows.append(("last take", f"{take['id']}, {take['state']}. {take['error'] or advice}"))
        if take.get("turnaround"):
            rows.append(("second shot", f"{take['turnaround']}. {take['turnaround_note']}"))
    if failure := state["last_failure"]:
        rows.append(("last press", f"failed. {failure['cause']}"))
    width = max(len(title) for title, _ in rows)
    yield from (f"{title:{width}}  {text}".rstrip() for title, text in rows)


def _condition(device: dict[str, Any]) -> str:
    about = ", ".join(filter(None, (device["driver"], device.get("detail"))))
    return f"{device['state']} ({about}) {device.get('warning') or ''}"


def _occupancy(station: dict[str, Any]) -> str:
    link = "caught up" if station["caught_up"] else "catching up"
    guest = station["guest"] and f"has {station['guest_name'] or station['guest']}"
    return f"{link if station['connected'] else 'not connected'}, {guest or 'free'}"


def _title(device: dict[str, Any]) -> str:
    return "depth sensor" if device["kind"] == "depth" else f"{device['kind']} {device['name']}"
