# SPDX-License-Identifier: GPL-3.0-or-later
"""A WebSocket client (RFC 6455) for the loopback bridge. It never blocks and uses no threads: call `pump` often."""

import base64
import hashlib
import os
import select
import socket
import struct
from collections import deque

import numpy as np

CONTINUATION, TEXT, BINARY, CLOSE, PING, PONG = 0, 1, 2, 8, 9, 10
LARGEST_MESSAGE = 2**31 - 1
ACCEPT_SUFFIX = b"258EAFA5-E914-47DA-95CA-C5AB0DC85B11"


class ConnectionClosed(Exception):
    """The connection was refused, has ended, or broke the protocol."""


def masked(payload: bytes, key: bytes) -> bytes:
    if not any(key):
        return payload
    words = np.frombuffer(payload + bytes(-len(payload) % 4), np.uint32)
    return (words ^ np.frombuffer(key, np.uint32)).tobytes()[: len(payload)]


class WebSocket:
    def __init__(self, port: int, path: str, token: str) -> None:
        key = base64.b64encode(os.urandom(16))
        self._accept = base64.b64encode(hashlib.sha1(key + ACCEPT_SUFFIX).digest())
        self._is_upgraded = False
        self._incoming = bytearray()
        self._outgoing: deque[memoryview] = deque()
        self._waiting: list[memoryview] = []
        self._fragments: list[bytes] = []
        self._fragment_kind = 0
        self._fragment_bytes = 0
        try:
            # On loopback this answers at once, either way.
            self._socket = socket.create_connection(("127.0.0.1", port), timeout=2)
        except OSError as error:
            raise ConnectionClosed(f"nothing answers on port {port} ({error})") from error
        self._socket.setblocking(False)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        request = (
            f"GET {path} HTTP/1.1\r\nHost: 127.0.0.1:{port}\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
            f"Sec-WebSocket-Key: {key.decode()}\r\nSec-WebSocket-Version: 13\r\nAuthorization: Bearer {token}\r\n\r\n"
        )
        self._outgoing.append(memoryview(request.encode()))

    def send(self, payload: bytes, kind: int = BINARY) -> None:
        """Queues a message; `pump` sends it."""
        size = len(payload)
        if size < 126:
            header = struct.pack("!BB", 0x80 | kind, 0x80 | size)
        elif size < 2**16:
            header = struct.pack("!BBH", 0x80 | kind, 0x80 | 126, size)
        else:
            header = struct.pack("!BBQ", 0x80 | kind, 0x80 | 127, size)
        # Masks guard proxies, and loopback has none. A key of zero saves both ends a pass over a large mesh.
        key = os.urandom(4) if size < 2**20 else bytes(4)
        queue = self._outgoing if self._is_upgraded else self._waiting
        queue.extend(memoryview(part) for part in (header + key, masked(payload, key)) if part)

    def wait(self, seconds: float) -> None:
        """Sleeps until `pump` has something to do, or for `seconds`."""
        select.select([self._socket], [self._socket] if self._outgoing else [], [], seconds)

    def pump(self) -> list[tuple[int, bytes]]:
        """Moves what bytes it can each way, and returns the messages that are now whole, with their kinds."""
        has_ended = not self._receive()
        messages = self._read_frames() if self._is_upgraded or self._read_handshake() else []
        if not messages and (has_ended or not self._flush()):
            raise ConnectionClosed("the server closed the connection")
        return messages

    def close(self) -> None:
        self.send(struct.pack("!H", 1000), CLOSE)
        self._flush()
        self._socket.close()

    def _flush(self) -> bool:
        try:
            while self._outgoing:
                rest = self._outgoing[0][self._socket.send(self._outgoing[0]) :]
                if rest:
                    self._outgoing[0] = rest
                else:
                    self._outgoing.popleft()
        except OSError as error:
            return isinstance(error, BlockingIOError)
        return True

    def _receive(self) -> bool:
        try:
            while chunk := self._socket.recv(1 << 20):
                self._incoming += chunk
        except OSError as error:
            return isinstance(error, BlockingIOError)
        return False

    def _read_handshake(self) -> bool:
        head, end, rest = bytes(self._incoming).partition(b"\r\n\r\n")
        if not end:
            if len(head) > 65536:
                raise ConnectionClosed("the server does not speak HTTP")
            return False
        status, *lines = head.split(b"\r\n")
        headers = {name.lower(): value.strip() for name, _, value in (line.partition(b":") for line in lines)}
        if status.split()[1:2] != [b"101"] or headers.get(b"sec-websocket-accept") != self._accept:
            raise ConnectionClosed(f"the server refused the connection: {status[:100].decode('latin-1')}")
        self._incoming = bytearray(rest)
        self._outgoing.extend(self._waiting)
        self._waiting.clear()
        self._is_upgraded = True
        return True

    def _take_frame(self) -> tuple[int, bytes] | None:
        """The first byte and the payload of the next frame, if all of it has come."""
        data = self._incoming
        if len(data) < 2:
            return None
        if data[0] & 0x70 or data[1] & 0x80:
            raise ConnectionClosed("the server sent a frame with a mask or an unknown extension")
        if data[0] & 0x08 and (data[1] > 125 or not data[0] & 0x80):
            raise ConnectionClosed("the server sent a control frame that is long or in pieces")
        start = {126: 4, 127: 10}.get(data[1], 2)
        if len(data) < start:
            return None
        size = int.from_bytes(data[2:start], "big") if start > 2 else data[1]
        if size + self._fragment_bytes > LARGEST_MESSAGE:
            raise ConnectionClosed("the server sent a message of more than 2 GB")
        if len(data) < start + size:
            return None
        with memoryview(data) as view:
            frame = data[0], bytes(view[start : start + size])
        del data[: start + size]
        return frame

    def _read_frames(self) -> list[tuple[int, bytes]]:
        messages = []
        while frame := self._take_frame():
            first, payload = frame
            kind = first & 0x0F
            if kind == CLOSE:
                raise ConnectionClosed(payload[2:].decode(errors="replace") or "the server closed the connection")
            if kind == PING:
                self.send(payload, PONG)
            elif kind in (TEXT, BINARY, CONTINUATION) and (kind == CONTINUATION) == bool(self._fragments):
                self._fragment_kind = kind or self._fragment_kind
                self._fragments.append(payload)
                self._fragment_bytes += len(payload)
                if first & 0x80:
                    messages.append((self._fragment_kind, b"".join(self._fragments)))
                    self._fragments.clear()
                    self._fragment_bytes = 0
            elif kind != PONG:
                raise ConnectionClosed(f"the server sent an unexpected frame of kind {kind}")
        return messages
