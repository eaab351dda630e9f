import pytest
import zmq

from capturectl.store import Store
from tests.support.delivery import Network, Station


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path / "booth") as store:
        yield store


@pytest.fixture
def station(tmp_path):
    station = Station(tmp_path / "booth")
    yield station
    station.stop()


@pytest.fixture
def network(station):
    network = Network(station)
    yield network
    network.close()


@pytest.fixture
def connect(station):
    """Makes plain sockets to the station."""
    context = zmq.Context()
    sockets = []

    def connect(kind, key=None, **options):
        socket = context.socket(kind)
        if key:
            key.apply(socket)
        for name, value in {"rcvtimeo": 30000, **options}.items():
            setattr(socket, name, value)
        socket.connect(f"tcp://127.0.0.1:{station.port + (kind != zmq.SUB)}")
        sockets.append(socket)
        return socket

    yield connect
    context.destroy(linger=0)
