"""Runs a test's Python snippet: {"code", "data"} comes on standard input, and its `result` leaves as JSON."""

import contextlib
import json
import math
import sys

import numpy as np


def plain(value):
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return json.dumps(value)
    return value


request = json.load(sys.stdin)
scope = {"data": request["data"], "np": np, "result": None}
sys.dont_write_bytecode = True
with contextlib.redirect_stdout(sys.stderr):
    exec(request["code"], scope)
json.dump(plain(scope["result"]), sys.stdout)
