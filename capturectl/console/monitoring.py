"""/healthz, and /metrics in Prometheus's text format. Neither holds a guest's name."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from typing import Any

from aiohttp import web
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, SummaryMetricFamily

from capturectl.daemon.booth import Booth
from capturectl.store import State

_COUNTERS = {
    "presses": "Pedal presses.",
    "presses_ignored": "Presses that came during a shot, or too soon after another.",
    "shots": "Snapshots stored.",
    "shots_failed": "Shots that stored nothing.",
    "fitted": "Avatars made, refits included.",
    "retakes": "Takes that got advice instead of an avatar.",
    "fits_failed": "Fits that ended in an error.",
}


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
        headers = {"Content-Type": CONTENT_TYPE_PLAIN_0_0_4}
        return web.Response(body=generate_latest(self), headers=headers)

    def collect(self) -> Iterator[Metric]:
        return _families(self._booth.state())


def _families(state: dict[str, Any]) -> Iterator[Metric]:
    counters, store, fitter = state["counters"], state["store"], state["fitter"]
    yield _gauge("ready", "1 if a press would make an avatar.", state["ready"])
    yield _gauge("start_time_seconds", "When the daemon started.", state["started"])
    yield _gauge("hosts", "Connected VR hosts.", state["hosts"])

    labels = ("device", "kind")
    working = _gauge("device_up", "1 while the device is ready.", labels=labels)
    faults = _counter("device_faults", "Times that the device failed.", labels=labels)
    for device in state["devices"]:
        working.add_metric((device["name"], device["kind"]), device["state"] == "ready")
        faults.add_metric((device["name"], device["kind"]), device["faults"])
    yield from (working, faults)
    yield _gauge("fitter_up", "1 while the fit worker is ready.", fitter["state"] == "ready")
    yield _counter("fitter_faults", "Times that the fit worker failed.", fitter["faults"])

    for name, meaning in _COUNTERS.items():
        yield _counter(name, meaning, counters[name])
    yield SummaryMetricFamily(
        "capturectl_latency_seconds",
        "From the press to the finished avatar.",
        count_value=counters["latency_count"],
        sum_value=counters["latency_sum_s"],
    )

    takes = _gauge("takes", "Takes in the store.", labels=("state",))
    for each in State:
        takes.add_metric((each,), store["counts"].get(each, 0))
    yield takes
    yield _gauge("stored_bytes", "What the takes occupy.", store["stored_bytes"])
    yield _gauge("disk_free_bytes", "Room left for more.", store["free_bytes"])

    if calibration := state["calibration"]:
        yield _gauge("calibration_rms_pixels", "Its reprojection error.", calibration["rms_px"])
        with suppress(ValueError):  # the file may have been edited
            made = datetime.fromisoformat(calibration["created"]).timestamp()
            yield _gauge("calibration_time_seconds", "When the calibration was made.", made)


def _gauge(name: str, meaning: str, value: float | None = None, **labels: Any) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"capturectl_{name}", meaning, value, **labels)


def _counter(
    name: str, meaning: str, value: float | None = None, **labels: Any
) -> CounterMetricFamily:
    return CounterMetricFamily(f"capturectl_{name}_total", meaning, value, **labels)
