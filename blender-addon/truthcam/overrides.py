# SPDX-License-Identifier: GPL-3.0-or-later
"""Settings that hold for a while."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def override(owner: Any, **values: Any) -> Iterator[None]:
    """Only what differs is set, since Blender takes every assignment as a change and prepares the scene anew."""
    before = {name: getattr(owner, name) for name, value in values.items() if getattr(owner, name) != value}
    try:
        for name in before:
            setattr(owner, name, values[name])
        yield
    finally:
        for name, value in before.items():
            setattr(owner, name, value)
