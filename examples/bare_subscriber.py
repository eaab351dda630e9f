"""The least a host can be: python bare_subscriber.py tcp://HOST:N. See docs/protocol.md."""

import sys
from pathlib import Path

import msgpack
import zmq

socket = zmq.Context().socket(zmq.SUB)
socket.connect(sys.argv[1])
socket.subscribe("avatar:")
while True:
    _topic, body = socket.recv_multipart()
    avatar = msgpack.unpackb(body)
    Path(f"{avatar['id']}.glb").write_bytes(avatar["glb"])
