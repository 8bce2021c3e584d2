# SPDX-License-Identifier: GPL-3.0-or-later
"""Messages on the wire: JSON, with numpy arrays after it as raw bytes. docs/bridge.md has the layout."""

import json
import math
import struct
from typing import Any

import numpy as np

from .websocket import BINARY, TEXT

Message = dict[str, Any]
ARRAY_TYPES = ("uint8", "int32", "float32", "float64")


class ProtocolError(Exception):
    """A message that breaks the protocol."""


def encode(message: Message) -> tuple[bytes, int]:
    """The payload and its WebSocket kind."""
    chunks: list[bytes | memoryview] = []
    size = 0

    def refer(array: Any) -> Message:
        nonlocal size
        if not isinstance(array, np.ndarray) or array.dtype.name not in ARRAY_TYPES:
            raise TypeError(f"a {type(array).__name__} cannot be sent")
        reference = {"$array": array.dtype.name, "offset": size, "length": array.size}
        chunks.extend((array.ravel().view(np.uint8).data, bytes(-array.nbytes % 8)))
        size += array.nbytes + len(chunks[-1])
        return reference

    text = json.dumps(message, default=refer, allow_nan=False).encode()
    if not chunks:
        return text, TEXT
    text += b" " * (-(len(text) + 4) % 8)
    return b"".join([struct.pack("<I", len(text)), text, *chunks]), BINARY


def decode(payload: bytes, kind: int) -> Message:
    start = 4 + int.from_bytes(payload[:4], "little") if kind == BINARY else len(payload)
    if start > len(payload):
        raise ProtocolError("the message is cut short")

    def finite(word: str) -> float:
        if not math.isfinite(number := float(word)):
            raise ValueError(f"{word[:40]} is not a finite number")
        return number

    def resolve(value: Message) -> Any:
        if "$array" not in value:
            return value
        offset, length = value.get("offset"), value.get("length")
        if (
            type(value["$array"]) is not str
            or value["$array"] not in ARRAY_TYPES
            or type(offset) is not int
            or type(length) is not int
            or min(offset, length) < 0
        ):
            raise ValueError("an array reference is malformed")
        return np.frombuffer(payload, value["$array"], length, start + offset)

    try:
        message = json.loads(
            payload[4:start] if kind == BINARY else payload,
            object_hook=resolve,
            parse_float=finite,
            parse_constant=finite,
        )
    except (ValueError, RecursionError, OverflowError) as error:
        raise ProtocolError(f"the message cannot be read: {error}") from error
    if not isinstance(message, dict) or not isinstance(message.get("type"), str):
        raise ProtocolError("the message has no type")
    return message
