# SPDX-License-Identifier: GPL-3.0-or-later
"""Arithmetic on values that are known only at a point of a surface, as a list of steps for the server to carry out."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

FOLDED: dict[str, Callable[[float, float], float]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": lambda a, b: a / b if b else 0,
    "min": min,
    "max": max,
}


@dataclass(eq=False)
class Term:
    """`detail` names the input or the image that it reads."""

    operation: str
    operands: tuple["Scalar", ...] = ()
    detail: Any = None

    def __add__(self, other: "Scalar") -> "Scalar":
        return apply("add", self, other) if other else self

    def __sub__(self, other: "Scalar") -> "Scalar":
        return apply("subtract", self, other) if other else self

    def __rsub__(self, other: "Scalar") -> "Scalar":
        return apply("subtract", other, self)

    def __mul__(self, other: "Scalar") -> "Scalar":
        return self if other == 1 else apply("multiply", self, other) if other else 0.0

    __radd__, __rmul__ = __add__, __mul__


Scalar = float | Term
Vector = tuple[Scalar, ...]


def apply(operation: str, *operands: Scalar) -> Scalar:
    numbers = [each for each in operands if not isinstance(each, Term)]
    if operation in FOLDED and len(numbers) == 2:
        return FOLDED[operation](*numbers)
    return Term(operation, operands)


def divide(a: Scalar, b: Scalar) -> Scalar:
    """0 where `b` is, as in Blender's nodes."""
    return a if b == 1 else apply("divide", a, b)


def clamp(value: Scalar, low: Scalar = 0.0, high: Scalar = 1.0) -> Scalar:
    return apply("min", apply("max", value, low), high)


def mix(a: Scalar, b: Scalar, fraction: Scalar) -> Scalar:
    return a if a == b else a + (b - a) * fraction


def dot(a: Vector, b: Vector) -> Scalar:
    return sum((x * y for x, y in zip(a, b, strict=True)), 0.0)


def mean(vector: Vector) -> Scalar:
    return vector[0] if vector[0] == vector[1] == vector[2] else dot(vector, (1 / 3,) * 3)


def steps_of(result: Scalar) -> list[list[Any]]:
    """Each is an operation, its detail, and the earlier steps that are its operands. The last gives the result."""
    steps: list[list[Any]] = []
    places: dict[Scalar, int] = {}

    def place(value: Scalar) -> int:
        if value not in places:
            if isinstance(value, Term):
                steps.append([value.operation, value.detail, [place(each) for each in value.operands]])
            else:
                steps.append(["constant", float(value), []])
            places[value] = len(steps) - 1
        return places[value]

    place(result)
    return steps
