# SPDX-License-Identifier: GPL-3.0-or-later
"""What Blender's arithmetic nodes compute, by the names of their modes."""

import math
from collections.abc import Callable
from functools import partial

from .formula import Scalar, Vector, apply, clamp, divide, dot, mix


def _floor(a: Scalar) -> Scalar:
    return apply("floor", a)


def _fraction(a: Scalar) -> Scalar:
    return a - _floor(a)


def _abs(a: Scalar) -> Scalar:
    return apply("max", a, 0 - a)


def _sign(a: Scalar) -> Scalar:
    return apply("less", 0, a) - apply("less", a, 0)


def _truncate(a: Scalar) -> Scalar:
    return _sign(a) * _floor(_abs(a))


def _root(a: Scalar) -> Scalar:
    return apply("power", a, 0.5)


def length(a: Vector) -> Scalar:
    return _root(dot(a, a))


def _wrap(a: Scalar, high: Scalar, low: Scalar) -> Scalar:
    return low + (high - low) * _fraction(divide(a - low, high - low))


def _smooth_min(a: Scalar, b: Scalar, distance: Scalar) -> Scalar:
    near = divide(apply("max", distance - _abs(a - b), 0), distance)
    return apply("min", a, b) - near * near * near * distance * (1 / 6)


# The Math node's, and those of Vector Math that work on each component.
MATH: dict[str, Callable[..., Scalar]] = {
    "ADD": lambda a, b: a + b,
    "SUBTRACT": lambda a, b: a - b,
    "MULTIPLY": lambda a, b: a * b,
    "DIVIDE": divide,
    "MULTIPLY_ADD": lambda a, b, c: a * b + c,
    "POWER": partial(apply, "power"),
    "LOGARITHM": lambda a, b: divide(apply("log", a), apply("log", b)),
    "SQRT": _root,
    "INVERSE_SQRT": lambda a: divide(1, _root(a)),
    "ABSOLUTE": _abs,
    "EXPONENT": partial(apply, "power", math.e),
    "MINIMUM": partial(apply, "min"),
    "MAXIMUM": partial(apply, "max"),
    "LESS_THAN": partial(apply, "less"),
    "GREATER_THAN": lambda a, b: apply("less", b, a),
    "SIGN": _sign,
    "COMPARE": lambda a, b, c: 1 - apply("less", apply("max", c, 2**-23), _abs(a - b)),
    "SMOOTH_MIN": _smooth_min,
    "SMOOTH_MAX": lambda a, b, c: 0 - _smooth_min(0 - a, 0 - b, c),
    "ROUND": lambda a: _floor(a + 0.5),
    "FLOOR": _floor,
    "CEIL": lambda a: 0 - _floor(0 - a),
    "TRUNC": _truncate,
    "FRACT": _fraction,
    "FRACTION": _fraction,
    "MODULO": lambda a, b: b * (divide(a, b) - _truncate(divide(a, b))),
    "FLOORED_MODULO": lambda a, b: b * _fraction(divide(a, b)),
    "WRAP": _wrap,
    "SNAP": lambda a, b: b * _floor(divide(a, b)),
    "PINGPONG": lambda a, b: _abs(_fraction(divide(a - b, 2 * b)) * 2 * b - b),
    "SINE": partial(apply, "sin"),
    "COSINE": lambda a: apply("sin", a + math.pi / 2),
    "TANGENT": lambda a: divide(apply("sin", a), apply("sin", a + math.pi / 2)),
    "ARCSINE": lambda a: apply("atan2", a, _root(1 - a * a)),
    "ARCCOSINE": lambda a: apply("atan2", _root(1 - a * a), a),
    "ARCTANGENT": lambda a: apply("atan2", a, 1),
    "ARCTAN2": partial(apply, "atan2"),
    "RADIANS": lambda a: a * (math.pi / 180),
    "DEGREES": lambda a: a * (180 / math.pi),
}
VECTOR_MATH: dict[str, Callable[..., Scalar | Vector]] = {
    "LENGTH": length,
    "DISTANCE": lambda a, b: length(tuple(x - y for x, y in zip(a, b, strict=True))),
    "DOT_PRODUCT": dot,
    "CROSS_PRODUCT": lambda a, b: tuple(a[i - 2] * b[i - 1] - a[i - 1] * b[i - 2] for i in range(3)),
    "SCALE": lambda a, factor: tuple(x * factor for x in a),
    "NORMALIZE": lambda a: tuple(divide(x, length(a)) for x in a),
}
# The Mix node's: one channel of the result, from those of its two colours and the factor.
BLENDS: dict[str, Callable[[Scalar, Scalar, Scalar], Scalar]] = {
    "MIX": mix,
    "ADD": lambda a, b, t: a + b * t,
    "SUBTRACT": lambda a, b, t: a - b * t,
    "MULTIPLY": lambda a, b, t: mix(a, a * b, t),
    "SCREEN": lambda a, b, t: 1 - (1 - b * t) * (1 - a),
    "DIFFERENCE": lambda a, b, t: mix(a, _abs(a - b), t),
    "DARKEN": lambda a, b, t: mix(a, apply("min", a, b), t),
    "LIGHTEN": lambda a, b, t: mix(a, apply("max", a, b), t),
}
# The Map Range node's: the share of the new range, from that of the old one and the number of steps.
EASINGS: dict[str, Callable[..., Scalar]] = {
    "LINEAR": lambda t: t,
    "STEPPED": lambda t, steps: divide(_floor(t * (steps + 1)), steps),
    "SMOOTHSTEP": lambda t: (s := clamp(t)) * s * (3 - 2 * s),
    "SMOOTHERSTEP": lambda t: (s := clamp(t)) * s * s * (s * (6 * s - 15) + 10),
}
GRADIENTS: dict[str, Callable[[Vector], Scalar]] = {
    "LINEAR": lambda p: p[0],
    "QUADRATIC": lambda p: (x := apply("max", p[0], 0)) * x,
    "EASING": lambda p: EASINGS["SMOOTHSTEP"](p[0]),
    "DIAGONAL": lambda p: (p[0] + p[1]) * 0.5,
    "RADIAL": lambda p: apply("atan2", p[1], p[0]) * (0.5 / math.pi) + 0.5,
    "SPHERICAL": lambda p: 1 - length(p),
    "QUADRATIC_SPHERE": lambda p: (x := apply("max", 1 - length(p), 0)) * x,
}


def checker(point: Vector) -> Scalar:
    """1 on the first colour. The small shift keeps a face that lies on a boundary to one side of it, as in Cycles."""
    return 2 * _fraction(sum((_floor((x + 1e-6) * 0.999999) for x in point), 0.0) * 0.5)


def rotate(vector: Vector, angles: Vector, is_inverse: bool = False) -> Vector:
    """About X, then Y, then Z."""
    out = list(vector)
    for axis in (2, 1, 0) if is_inverse else (0, 1, 2):
        if angle := angles[axis]:
            sine, cosine = MATH["SINE"](0 - angle if is_inverse else angle), MATH["COSINE"](angle)
            a, b = out[axis - 2], out[axis - 1]
            out[axis - 2], out[axis - 1] = cosine * a - sine * b, sine * a + cosine * b
    return tuple(out)


def mapping(kind: str, vector: Vector, location: Vector, angles: Vector, scale: Vector) -> Vector:
    def each(operation: str, a: Vector, b: Vector) -> Vector:
        return tuple(map(MATH[operation], a, b))

    if kind == "TEXTURE":
        return each("DIVIDE", rotate(each("SUBTRACT", vector, location), angles, is_inverse=True), scale)
    turned = rotate(each("DIVIDE" if kind == "NORMAL" else "MULTIPLY", vector, scale), angles)
    if kind == "NORMAL":
        return tuple(divide(x, length(turned)) for x in turned)
    return each("ADD", turned, location) if kind == "POINT" else turned
