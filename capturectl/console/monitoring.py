"""/healthz, and /metrics in Prometheus's text format. Neither holds a guest's name."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import datetime
from typing import Any

from aiohttp import web

from capturectl.daemon.booth import Booth
from capturectl.store import State

_TEXT_FORMAT = "text/plain; version=0.0.4; charset=utf-8"
_COUNTERS = {
    "presses": "Pedal presses.",
    "presses_ignored": "Presses that came during a shot, or too soon after another.",
    "shots": "Snapshots stored.",
    "shots_failed": "Shots that stored nothing.",
    "fitted": "Avatars made, refits included.",
    "retakes": "Takes that got advice instead of an avatar.",
    "fits_failed": "Fits that ended in an error.",
}

Samples = Mapping[str, float]  # by what follows the metric's name: labels, a suffix or nothing


class MonitoringRoutes:
    def __init__(self, booth: Booth) -> None:
        self._booth = booth

    def routes(self) -> list[web.RouteDef]:
        return [web.get("/healthz", self._health), web.get("/metrics", self._metrics)]

    async def _health(self, request: web.Request) -> web.Response:
        problems = self._booth.problems()
        body = {"ready": not problems, "problems": problems}
        return web.json_response(body, status=503 if problems else 200)

    async def _metrics(self, request: web.Request) -> web.Response:
        text = "".join(_families(self._booth.state()))
        return web.Response(body=text.encode(), headers={"Content-Type": _TEXT_FORMAT})


def _families(state: dict[str, Any]) -> Iterator[str]:
    counters, store, fitter = state["counters"], state["store"], state["fitter"]
    yield _gauge("ready", "1 if a press would make an avatar.", state["ready"])
    yield _gauge("start_time_seconds", "When the daemon started.", state["started"])
    yield _gauge("hosts", "Connected VR hosts.", state["hosts"])

    devices = {_labels(device=d["name"], kind=d["kind"]): d for d in state["devices"]}
    working = {labels: device["state"] == "ready" for labels, device in devices.items()}
    faults = {labels: device["faults"] for labels, device in devices.items()}
    yield _family("device_up", "gauge", "1 while the device is ready.", working)
    yield _family("device_faults_total", "counter", "Times that the device failed.", faults)
    yield _gauge("fitter_up", "1 while the fit worker is ready.", fitter["state"] == "ready")
    yield _counter("fitter_faults_total", "Times that the fit worker failed.", fitter["faults"])

    for name, meaning in _COUNTERS.items():
        yield _counter(f"{name}_total", meaning, counters[name])
    latency = {"_sum": counters["latency_sum_s"], "_count": counters["latency_count"]}
    yield _family("latency_seconds", "summary", "From the press to the finished avatar.", latency)

    takes = {_labels(state=each): store["counts"].get(each, 0) for each in State}
    yield _family("takes", "gauge", "Takes in the store.", takes)
    yield _gauge("stored_bytes", "What the takes occupy.", store["stored_bytes"])
    yield _gauge("disk_free_bytes", "Room left for more.", store["free_bytes"])

    if calibration := state["calibration"]:
        yield _gauge("calibration_rms_pixels", "Its reprojection error.", calibration["rms_px"])
        with suppress(ValueError):  # the file may have been edited
            made = datetime.fromisoformat(calibration["created"]).timestamp()
            yield _gauge("calibration_time_seconds", "When the calibration was made.", made)


def _gauge(name: str, meaning: str, value: float) -> str:
    return _family(name, "gauge", meaning, {"": value})


def _counter(name: str, meaning: str, value: float) -> str:
    return _family(name, "counter", meaning, {"": value})


def _family(name: str, kind: str, meaning: str, samples: Samples) -> str:
    name = f"capturectl_{name}"
    lines = [f"{name}{tail} {float(value):.15g}\n" for tail, value in samples.items()]
    return f"# HELP {name} {meaning}\n# TYPE {name} {kind}\n{''.join(lines)}"


def _labels(**labels: str) -> str:
    escapes = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})
    return "{" + ",".join(f'{k}="{value.translate(escapes)}"' for k, value in labels.items()) + "}"
