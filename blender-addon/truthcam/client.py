# SPDX-License-Identifier: GPL-3.0-or-later
"""The conversation with the server: greeting, requests, answers, progress and cancelling. It knows nothing of bpy."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from . import envelope, protocol
from .envelope import Message, ProtocolError
from .websocket import ConnectionClosed, WebSocket

Progress = Callable[[float | None], None]
Handler = Callable[[Message, Progress], Message | None]


@dataclass
class Call:
    """Something asked of the server, as far as it has come."""

    id: int
    fraction: float = 0
    label: str = ""
    warnings: list[str] = field(default_factory=list)
    value: Message | None = None
    error: str | None = None

    @property
    def is_done(self) -> bool:
        return self.value is not None or self.error is not None

    def take(self, reply: Message) -> None:
        self.fraction, self.label = reply.get("fraction", self.fraction), reply.get("label", self.label)
        self.value, self.error = reply.get("value"), reply.get("error")
        if "warning" in reply:
            self.warnings.append(reply["warning"])


class Client:
    def __init__(self, port: int, token: str, blender_version: str, handle: Handler) -> None:
        self.is_welcomed = False
        self.calls: dict[int, Call] = {}
        self._last_call = 0
        self._handle = handle
        self._requests: deque[Message] = deque()
        self._socket = WebSocket(port, "/bridge", token)
        self._send({"type": "hello", "protocol": protocol.VERSION, "blender": blender_version})

    def step(self) -> bool:
        """Exchanges what it can without waiting and answers at most one request. Returns whether more are queued."""
        self._exchange()
        if self._requests:
            self._answer(self._requests.popleft())
            self._exchange()
        return bool(self._requests)

    def call(self, name: str, arguments: Message) -> Call:
        self._last_call += 1
        self._send({"type": "call", "id": self._last_call, "name": name, "arguments": arguments})
        return self.calls.setdefault(self._last_call, Call(self._last_call))

    def abort(self, call: Call) -> None:
        self._send({"type": "abort", "id": call.id})

    def wait(self, seconds: float) -> None:
        self._socket.wait(seconds)

    def close(self) -> None:
        self._socket.close()

    def _send(self, message: Message) -> None:
        self._socket.send(*envelope.encode(message))

    def _exchange(self) -> None:
        while payloads := self._socket.pump():
            for kind, payload in payloads:
                try:
                    self._take(envelope.decode(payload, kind))
                except ProtocolError as error:
                    raise ConnectionClosed(f"the server broke the protocol: {error}") from error

    def _take(self, message: Message) -> None:
        if message["type"] == "welcome":
            self.is_welcomed = True
        elif type(message.get("id")) is not int:
            raise ProtocolError("a request has no id")
        elif message["type"] == "reply":
            protocol.check(message, protocol.REPLY, "reply")
            if call := self.calls.get(message["id"]):
                call.take(message)
                if call.is_done:
                    del self.calls[call.id]
        elif message["type"] != "cancel":
            self._requests.append(message)
        elif any(request["id"] == message["id"] for request in self._requests):
            self._requests = deque(request for request in self._requests if request["id"] != message["id"])
            self._send({"type": "error", "id": message["id"], "message": "cancelled"})

    def _answer(self, request: Message) -> None:
        def report(fraction: float | None) -> None:
            self._send({"type": "progress", "id": request["id"], "fraction": fraction})
            self._exchange()

        try:
            protocol.check_request(request)
            self._send({"type": "result", "id": request["id"], "value": self._handle(request, report) or {}})
        except ConnectionClosed:
            raise
        except Exception as error:
            self._send({"type": "error", "id": request["id"], "message": f"{type(error).__name__}: {error}"})
