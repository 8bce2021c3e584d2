"""Feeds byte streams to the add-on's WebSocket client from a mock server, and prints how each one ended.

Standard input is a JSON list of streams in base64. In each, <accept> stands for the right answer to the handshake.
"""

import base64
import faulthandler
import hashlib
import json
import socket
import sys
import tracemalloc
from pathlib import Path

import numpy as np

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).parents[2] / "blender-addon"))

from truthcam import envelope, protocol, websocket  # noqa: E402

MOST_SECONDS, MOST_BYTES = 60, 64 * 2**20


def assert_sound(request):
    assert np.isfinite(request.get("positions") if request.get("positions") is not None else 0).all()
    assert all(1 <= request.get(side, 1) <= 65536 for side in ("width", "height"))
    envelope.encode(request)


def outcomes_of(messages):
    for kind, payload in messages:
        try:
            message = envelope.decode(payload, kind)
            if message["type"] == "reply":
                protocol.check(message, protocol.REPLY, "reply")
            else:
                protocol.check_request(message)
            assert_sound(message)
            yield message["type"]
        except envelope.ProtocolError as error:
            yield f"refused: {error}"


def feed(listener, stream):
    client = websocket.WebSocket(listener.getsockname()[1], "/bridge", "token")
    server, _ = listener.accept()
    outcomes = []
    try:
        client.pump()
        key = server.recv(4096).split(b"Sec-WebSocket-Key: ")[1].split(b"\r\n")[0]
        stream = stream.replace(b"<accept>", base64.b64encode(hashlib.sha1(key + websocket.ACCEPT_SUFFIX).digest()))
        # In pieces, so that headers and payloads arrive cut.
        size = max(61, len(stream) // 50)
        for start in range(0, len(stream), size):
            server.sendall(stream[start : start + size])
            client.wait(1)
            outcomes += outcomes_of(client.pump())
        server.shutdown(socket.SHUT_WR)
        while True:
            client.wait(1)
            outcomes += outcomes_of(client.pump())
    except websocket.ConnectionClosed as error:
        return [*outcomes, f"closed: {error}"]
    finally:
        client.close()
        server.close()


def run(listener, stream):
    faulthandler.dump_traceback_later(MOST_SECONDS, exit=True)
    tracemalloc.reset_peak()
    before = tracemalloc.get_traced_memory()[0]
    try:
        outcomes = feed(listener, base64.b64decode(stream))
    except Exception as error:
        return [f"fault: {error!r}"]
    taken = tracemalloc.get_traced_memory()[1] - before
    return outcomes if taken <= MOST_BYTES else [f"fault: it took {taken} bytes"]


streams = json.load(sys.stdin)
tracemalloc.start()
with socket.create_server(("127.0.0.1", 0)) as mock:
    mock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    json.dump([run(mock, stream) for stream in streams], sys.stdout)
