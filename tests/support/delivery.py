"""A store and its publisher, with stand-in avatars, and a network that can be made to fail."""

import os
import socket
import threading
import time
from contextlib import suppress

from capturectl.publisher import Publisher
from capturectl.store import Store
from tests.support.ports import free_ports
from tests.support.waiting import wait_until

PATIENCE_S = 30  # less than a daemon is given: nothing here fits a face


def eventually(condition):
    return wait_until(condition, PATIENCE_S)


def add_take(store, **details):
    return store.add_take({"top.jpg": b"top", "depth.png": b"depth"}, b"calibration", **details)


def fit(store, glb=None, **options):
    """Finish the oldest waiting take."""
    job = store.claim()
    return store.finish(job, glb or os.urandom(2000), {"id": job.id, "height_m": 1.7}, **options)


def publish(store, glb=None, **details):
    add_take(store, **details)
    return fit(store, glb)


def receive(subscriber, count):
    events = [subscriber.receive(PATIENCE_S) for _ in range(count)]
    assert None not in events, subscriber.problems
    return events


def ids(things):
    return [thing.id for thing in things]


class Station:
    """The delivering half of a booth."""

    def __init__(self, folder):
        self.folder = folder
        self.keys = folder / "keys"
        self.store = Store(folder)
        self.port = free_ports(2)
        self.publisher = self._listen()
        self.address = f"tcp://127.0.0.1:{self.port}"

    def _listen(self):
        return Publisher(self.store, port=self.port, keys=self.keys)

    def publish(self, glb=None, **details):
        take = publish(self.store, glb, **details)
        self.publisher.wake()
        return take

    def stop(self):
        self.publisher.close()
        self.store.close()

    def start(self):
        self.store = Store(self.folder)
        self.publisher = self._listen()


class Network:
    """Relays both of a station's ports."""

    def __init__(self, station):
        self.bytes_per_second = None
        self.corrupt_next = False
        self._flows = []
        self._deaf = set()
        port = free_ports(2)
        listeners = [socket.create_server(("127.0.0.1", port + step)) for step in (0, 1)]
        self.address = f"tcp://127.0.0.1:{port}"
        self._listeners = listeners
        for step, listener in enumerate(listeners):
            _in_background(self._accept, listener, station.port + step, step)

    def go_deaf(self, steps=(0, 1)):
        """Today's connections to these ports stay open and carry nothing ever again."""
        self._deaf |= {source for step, source in self._flows if step in steps}

    def cut(self):
        for _, connection in self._flows:
            _hang_up(connection)

    def close(self):
        for each in [*self._listeners, *(connection for _, connection in self._flows)]:
            _hang_up(each)
            each.close()

    def _accept(self, listener, port, step):
        with suppress(OSError):
            while True:
                host, _ = listener.accept()
                booth = socket.create_connection(("127.0.0.1", port))
                self._flows += [(step, host), (step, booth)]
                _in_background(self._relay, host, booth)
                _in_background(self._relay, booth, host)

    def _relay(self, source, target):
        with suppress(OSError):
            while data := bytearray(source.recv(16384)):
                if self.corrupt_next and len(data) == 16384:
                    data[8000] ^= 1
                    self.corrupt_next = False
                if self.bytes_per_second:
                    time.sleep(len(data) / self.bytes_per_second)
                if source not in self._deaf:
                    target.sendall(data)
        if source not in self._deaf:
            _hang_up(target)


def _hang_up(connection):
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)


def _in_background(function, *arguments):
    threading.Thread(target=function, args=arguments, daemon=True).start()
