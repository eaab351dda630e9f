"""Delivery by the real daemon against bare pyzmq, and its cost as the store grows.

python -m tools.benchmark_delivery fan-out
python -m tools.benchmark_delivery scale
"""

import os
import signal
import statistics
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from multiprocessing import get_context
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

import click
import psutil
import zmq

from boothkit.keys import Credentials, KeyFolder
from capturectl.client import Booth, Subscriber
from capturectl.store import Store
from tests.support.daemon import Daemon, simulated_daemon
from tests.support.ports import free_ports

AVATAR_BYTES = 3_000_000
PATIENCE_S = 900
RECONNECT_EVERY = 7


def stock(data_dir: Path, count: int, size: int, hold: bool = False) -> list[str]:
    """Store stand-in avatars, complete so that the daemon has no work to do on them."""
    ids = []
    with Store(data_dir) as store, click.progressbar(range(count), label="Storing") as steps:
        for _ in steps:
            ids.append(store.add_take({}, None, name="Guest").id)
            job = store.claim()
            assert job is not None
            store.finish(job, os.urandom(size), {"id": job.id}, hold=hold)
            store.attach(job, "preview.png", b"stand-in")
    return ids


@contextmanager
def forked(*tasks: Callable[[Connection], None]) -> Iterator[list[tuple[int, Connection]]]:
    """Each task in a process of its own, with its pid and a pipe to it."""
    context, started = get_context("fork"), []
    try:
        for task in tasks:
            ours, theirs = context.Pipe()
            process = context.Process(target=task, args=(theirs,))
            process.start()
            theirs.close()
            started.append((process, ours))
        yield [(process.pid or 0, pipe) for process, pipe in started]
    finally:
        for process, _ in started:
            process.kill()
            process.join()


def answers(children: Sequence[tuple[int, Connection]]) -> list[Any]:
    if not all(pipe.poll(PATIENCE_S) for _, pipe in children):
        raise click.ClickException("A host never finished.")
    return [pipe.recv() for _, pipe in children]


class Cost(NamedTuple):
    wall_s: float
    processor_s: float  # of senders and hosts together; other work on the machine sways it less


def processor_seconds() -> float:
    return sum(sum(child.cpu_times()[:2]) for child in psutil.Process().children(recursive=True))


def time_bare(hosts: int, avatars: int, key_file: Path | None, keys: KeyFolder) -> Cost:
    """Lossless PUB to SUB with nothing else: no disk, decoding, checksum or copy."""
    endpoint = f"tcp://127.0.0.1:{free_ports(1)}"

    def send(pipe: Connection) -> None:
        payloads = [os.urandom(AVATAR_BYTES) for _ in range(avatars)]
        socket = zmq.Context().socket(zmq.XPUB)
        socket.sndhwm, socket.xpub_verbose = 0, True
        if pair := keys.server_pair():
            socket.curve_secretkey, socket.curve_server = pair[1].encode(), True
        socket.bind(endpoint)
        for _ in range(hosts):
            socket.recv()
        pipe.send("ready")
        pipe.recv()
        for payload in payloads:
            socket.send(payload, copy=False)
        signal.pause()

    def listen(pipe: Connection) -> None:
        socket = zmq.Context().socket(zmq.SUB)
        socket.rcvhwm = 2
        if key_file:
            Credentials.read(key_file).apply(socket)
        socket.subscribe("")
        socket.connect(endpoint)
        for _ in range(avatars):
            socket.recv(copy=False)
        pipe.send(time.monotonic())

    with forked(send, *[listen] * hosts) as children:
        answers(children[:1])
        spent, started = processor_seconds(), time.monotonic()
        children[0][1].send("go")
        return Cost(max(answers(children[1:])) - started, processor_seconds() - spent)


def host(
    booth: Booth, avatars: int, cursor: Path | None = None, stall_at: int | None = None
) -> Callable[[Connection], None]:
    """With a cursor it keeps restarting. With `stall_at` it freezes with a request in flight."""

    def run(pipe: Connection) -> None:
        subscriber, received = Subscriber(booth, cursor=cursor), []
        subscriber.receive(2)
        pipe.send("connected")
        while event := subscriber.receive():
            received.append(event.id)
            if len(received) == stall_at:
                received += [early.id for early in [subscriber.receive(0)] if early]
                os.kill(os.getpid(), signal.SIGSTOP)
            if len(received) >= avatars:
                break
            if cursor and len(received) % RECONNECT_EVERY == 0:
                subscriber.close()
                subscriber = Subscriber(booth, cursor=cursor)
        pipe.send((time.monotonic(), received))

    return run


@contextmanager
def memory_samples(daemon: Daemon) -> Iterator[list[int]]:
    """Resident bytes of the process that publishes: idle first, then every 10 ms."""
    process, done = psutil.Process(daemon.status()["pid"]), threading.Event()
    samples = [process.memory_info().rss]

    def sample() -> None:
        while not done.wait(0.01):
            samples.append(process.memory_info().rss)

    thread = threading.Thread(target=sample)
    thread.start()
    try:
        yield samples
    finally:
        done.set()
        thread.join()


def time_booth(folder: Path, hosts: int, avatars: int, key_file: Path | None) -> tuple[Cost, int]:
    """The time until every host has every avatar, and how many bytes the daemon grew by."""
    daemon = simulated_daemon(folder)
    ids = stock(daemon.data_dir, avatars, AVATAR_BYTES, hold=True)
    booth, troubled = Booth(daemon.address, key_file), hosts // 20
    stalling = [host(booth, avatars, stall_at=1 + n * avatars // troubled) for n in range(troubled)]
    restarting = [host(booth, avatars, cursor=folder / f"{n}.json") for n in range(troubled)]
    healthy = [host(booth, avatars)] * (hosts - 2 * troubled)
    with daemon, forked(*stalling, *restarting, *healthy) as children:
        answers(children)
        daemon.until(lambda state: state["hosts"] == hosts)
        with memory_samples(daemon) as samples:
            spent, started = processor_seconds(), time.monotonic()
            for take_id in ids:
                daemon.request("approve", id=take_id)
            results = answers(children[troubled:])
            # Only now do the stalled hosts wake, so nobody can have been waiting for them.
            for pid, _ in children[:troubled]:
                os.kill(pid, signal.SIGCONT)
            results += answers(children[:troubled])
            cost = Cost(max(end for end, _ in results) - started, processor_seconds() - spent)
    if wrong := sum(received != ids for _, received in results):
        raise click.ClickException(f"{wrong} hosts lost, repeated or reordered avatars.")
    return cost, max(samples) - samples[0]


@click.group()
def main() -> None:
    """Each command fails if its figure is missed."""


@main.command()
@click.option("--hosts", default=100, show_default=True)
@click.option("--avatars", default=100, show_default=True)
@click.option("--curve", is_flag=True, help="Encrypt both sides of the comparison.")
def fan_out(hosts: int, avatars: int, curve: bool) -> None:
    """3 MB avatars to many hosts, of which a tenth stall or keep restarting."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        keys, key_file = KeyFolder(folder / "data/keys"), folder / "host.key" if curve else None
        if key_file:
            keys.issue("host", key_file)
        # On both sides of the booth's run, in case the machine's load is drifting.
        before = time_bare(hosts, avatars, key_file, keys)
        booth, growth = time_booth(folder, hosts, avatars, key_file)
        after = time_bare(hosts, avatars, key_file, keys)
    click.echo(f"All {hosts} hosts got all {avatars} avatars, once and in order.")
    ratios = {}
    for name, ours, *bare in zip(("Wall", "Processor"), booth, before, after, strict=True):
        ratios[name] = ours / statistics.mean(bare)
        bare_s = " and ".join(f"{run:.1f}" for run in bare)
        click.echo(f"{name} time: booth {ours:.1f} s, bare {bare_s} s: {ratios[name]:.2f}x")
    click.echo(f"The daemon grew by at most {growth / 1e6:.0f} MB.")
    if ratios["Wall"] > 1.5 or growth > 200e6:
        raise click.ClickException("The limits are 1.5x and 200 MB.")


def seconds(action: Callable[[], object], repeats: int = 1) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        action()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def time_store(daemon: Daemon, last_ten: list[str]) -> dict[str, float]:
    def recover() -> None:
        with Store(daemon.data_dir) as store:
            store.recover()
            store.sweep()

    def catch_up() -> None:
        with Subscriber(daemon.address, last=10) as subscriber:
            events = [subscriber.receive(PATIENCE_S) for _ in last_ten]
        if [event and event.id for event in events] != last_ten:
            raise click.ClickException("The catch-up gave the wrong avatars.")

    times = {"open, recover and sweep": seconds(recover, 9), "start-up": seconds(daemon.start)}
    with daemon:
        times["status request"] = seconds(daemon.status, 25)
        times["capturectl status"] = seconds(lambda: daemon.cli("status"), 3)
        times["catch up on ten"] = seconds(catch_up, 5)
    return times


@main.command()
@click.option("--stored", default=1000, show_default=True, help="And ten times as many.")
@click.option("--rounds", default=3, show_default=True)
def scale(stored: int, rounds: int) -> None:
    """Start-up, status and catch-up, with a store and with one ten times its size."""
    with tempfile.TemporaryDirectory() as scratch:
        booths = []
        for count in (stored, 10 * stored):
            daemon = simulated_daemon(Path(scratch) / str(count))
            stock(daemon.data_dir, count - 10, size=1000)
            booths.append((daemon, stock(daemon.data_dir, 10, AVATAR_BYTES)))
        timed = [[time_store(*booth) for booth in booths] for _ in range(rounds)]
    ratios = []
    for name in timed[0][0]:
        small, large = (statistics.median(pair[side][name] for pair in timed) for side in (0, 1))
        ratios.append(large / small)
        click.echo(f"{name:24} {small * 1000:8.1f} ms {large * 1000:8.1f} ms {ratios[-1]:6.2f}x")
    if max(ratios) > 2:
        raise click.ClickException("The limit is 2x.")


if __name__ == "__main__":
    main()
