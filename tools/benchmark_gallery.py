"""The console's gallery at 100 guests and at 10,000: python -m tools.benchmark_gallery

Every tenth guest has two takes. The avatars are a few bytes each, since a page of the gallery
reads none of them.
"""

import json
import statistics
import tempfile
import time
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import urlopen

import click
import psutil

from capturectl.store import Store
from tests.support.daemon import simulated_daemon
from tests.support.delivery import fit

_FEW = 100


@click.command(help=__doc__)
@click.option("--guests", default=10_000, show_default=True)
@click.option("--rounds", default=30, show_default=True)
def main(guests: int, rounds: int) -> None:
    few, many = (_measure(count, rounds) for count in (_FEW, guests))
    click.echo(f"{'ms: the daemon, the wait':28}{_FEW:>16,}{guests:>16,}   ratio")
    for name in few:
        cells = "".join(f"{cpu:8.1f}{wall:8.1f}" for cpu, wall in (few[name], many[name]))
        click.echo(f"{name:28}{cells}{many[name][0] / few[name][0]:8.1f}")


def _measure(count: int, rounds: int) -> dict[str, tuple[float, float]]:
    """For each request, the daemon's mean processor time and the median wait, in milliseconds."""
    with tempfile.TemporaryDirectory() as folder:
        ids = _fill(Path(folder, "data"), count)
        requests = {
            "The first page": {},
            "The last page": {"before": ids[24]},
            "A search for one guest": {"search": "orjan"},
            "A search for nobody": {"search": "nobody"},
        }
        with simulated_daemon(Path(folder)) as booth:
            daemon, results = psutil.Process(booth.process.pid), {}
            for name, query in requests.items():
                url = f"{booth.console_url}/api/guests?{urlencode(query)}"
                _wait_ms(url)
                before = sum(daemon.cpu_times()[:2])
                waits = [_wait_ms(url) for _ in range(rounds)]
                cpu_ms = 1000 * (sum(daemon.cpu_times()[:2]) - before) / rounds
                results[name] = cpu_ms, statistics.median(waits)
            return results


def _fill(folder: Path, count: int) -> list[str]:
    """The guests' ids, oldest first."""
    ids = []
    with Store(folder) as store, click.progressbar(range(count), label="Storing guests") as numbers:
        for number in numbers:
            name = f"Guest {number}" if number else "Ørjan"
            ids.append(store.add_take({}, None, name=name, group=f"Party {number // 6}").guest)
            take = fit(store, b"avatar")
            if number % 10 == 0:
                store.store_shot(store.line.retaken(take.id), {}, None)
                fit(store, b"retaken")
            _draw_previews(store)
    return ids


def _draw_previews(store: Store) -> None:
    """Or the daemon would spend the measurement on them."""
    for job in store.unfinished(2):
        store.attach(job, "preview.png", b"preview")


def _wait_ms(url: str) -> float:
    start = time.perf_counter()
    with urlopen(url) as response:
        json.load(response)
    return 1000 * (time.perf_counter() - start)


if __name__ == "__main__":
    main()
