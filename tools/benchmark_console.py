"""What open pages add to a take: python -m tools.benchmark_console

Takes alternate between having no page and having several. The pages are stood in for by clients
that make their requests, so that a browser's own work on this machine is not counted.
"""

import asyncio
import statistics
from pathlib import Path
from typing import NoReturn

import aiohttp
import click
import psutil

from calibration.file import save_calibration
from capturectl import control
from capturectl.demo.booth import DemoBooth, demo_booth
from drivers.simulated.booth import true_calibration

_FRAME_S = 0.1
_BETWEEN_TAKES_S = 1.0


@click.command(help=__doc__)
@click.option("--rounds", default=15, show_default=True)
@click.option("--pages", default=3, show_default=True)
def main(rounds: int, pages: int) -> None:
    with demo_booth(None) as booth:
        save_calibration(true_calibration(), Path(booth.until(bool)["calibration_path"]))
        booth.until(lambda state: state["ready"])
        _take(booth)  # renders the simulated photographs
        pairs = [[asyncio.run(_round(booth, n)) for n in (0, pages)] for _ in range(rounds)]
    for column, label in enumerate(("No page", f"{pages} pages")):
        latency, load = map(statistics.median, zip(*(pair[column] for pair in pairs), strict=True))
        click.echo(f"{label}: {latency:.3f} s a take; between takes, {load:.0f}% of a core")
    ratios = [watched[0] / alone[0] for alone, watched in pairs]
    low, median, high = statistics.quantiles(ratios)
    click.echo(f"Ratio: {median:.2f} (quartiles {low:.2f} and {high:.2f})")


async def _round(booth: DemoBooth, pages: int) -> tuple[float, float]:
    """Seconds from press to published, and the daemon's CPU percentage before the press."""
    booth.until(lambda state: not state["fitter"]["unfinished"])
    daemon = psutil.Process(booth.daemon.pid)
    async with aiohttp.ClientSession(booth.console_url) as client, asyncio.TaskGroup() as group:
        tasks = [group.create_task(job(client)) for job in pages * (_follow, _watch_depth)]
        load = await asyncio.to_thread(daemon.cpu_percent, _BETWEEN_TAKES_S)
        latency_s = await asyncio.to_thread(_take, booth)
        for task in tasks:
            task.cancel()
    return latency_s, load


def _take(booth: DemoBooth) -> float:
    take = control.request(booth.data_dir, "snap")
    return control.request(booth.data_dir, "wait", id=take["id"])["latency_s"]["total"]


async def _follow(client: aiohttp.ClientSession) -> None:
    async with client.ws_connect("/api/live") as socket:
        async for _ in socket:
            pass


async def _watch_depth(client: aiohttp.ClientSession) -> NoReturn:
    while True:
        async with client.get("/api/depth") as response:
            await response.read()
        await asyncio.sleep(_FRAME_S)


if __name__ == "__main__":
    main()
