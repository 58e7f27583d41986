"""What is known of a function on a box, and of each operator with one argument on an interval."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from nlsolve.expressions import operators as ops

INF = math.inf
_ROUNDING, _TINY = 1e-14, 5e-324


class Shape(NamedTuple):
    """`convex` says that the function's domain within the box is convex too; so does `concave`."""

    convex: bool = False
    concave: bool = False
    low: float = -INF  # of its values
    high: float = INF
    constant: bool = False

    @property
    def affine(self) -> bool:
        return self.convex and self.concave

    def negated(self) -> "Shape":
        return Shape(self.concave, self.convex, -self.high, -self.low, self.constant)


class Atom(NamedTuple):
    """An operator on the interval of its argument."""

    shape: Shape = Shape()
    rising: bool = False
    falling: bool = False
    needs_sign: bool = False  # it is undefined on the interval's negative part, or at 0

    def of(self, inner: Shape) -> Shape:
        """The rules of composition. Where a convex function is positive need not be convex."""
        outer = self.shape._replace(constant=inner.constant)
        if inner.constant:
            return outer._replace(convex=True, concave=True)
        if inner.affine:
            return outer
        if self.needs_sign and not inner.concave:
            return outer._replace(convex=False, concave=False)
        return outer._replace(
            convex=outer.convex
            and ((self.rising and inner.convex) or (self.falling and inner.concave)),
            concave=outer.concave
            and ((self.rising and inner.concave) or (self.falling and inner.convex)),
        )


def hull(values: Iterable[float]) -> tuple[float, float]:
    """An interval that holds the numbers of which these are roundings. A zero must be exact."""
    ends = list(values)
    if any(map(math.isnan, ends)):
        return -INF, INF
    low, high = min(*ends, 1e308), max(*ends, -1e308)
    return low - _ROUNDING * abs(low), high + _ROUNDING * abs(high)


def times(a: float, b: float) -> float:
    """0·∞ is 0, and no other product is."""
    return 0.0 if a == 0 or b == 0 else a * b or math.copysign(_TINY, a * b)


def power(exponent: float, low: float, high: float) -> Atom:
    whole = exponent % 1 == 0
    if exponent == 0 or not math.isfinite(exponent):
        return Atom()
    if low >= 0 or not whole:
        ends = hull(_raised(max(end, 0.0), exponent) for end in (low, high))
        shape = Shape(not 0 < exponent < 1, 0 < exponent <= 1, *ends)
        return Atom(shape, exponent > 0, exponent < 0, low < 0 or (low == 0 and exponent < 0))
    even = exponent % 2 == 0
    if high < 0 or (high == 0 and exponent > 0):
        shape, rising, falling, _ = power(exponent, -high, -low)
        return Atom(shape, falling, rising) if even else Atom(shape.negated(), rising, falling)
    if even:
        most = hull([_raised(max(-low, high), exponent)])[1] if exponent > 0 else INF
        return Atom(Shape(exponent > 0, False, 0.0, most))
    return Atom(Shape(exponent == 1, exponent == 1), rising=exponent > 0)


def exponential(base: float, low: float, high: float) -> Atom:
    ends = hull(_raised(base, end) for end in (low, high))
    return Atom(Shape(True, False, *ends), base >= 1, base <= 1)


def unary(operator: int, low: float, high: float) -> Atom:
    if operator in (ops.SQUARE, ops.SQRT):
        return power(2.0 if operator == ops.SQUARE else 0.5, low, high)
    if operator == ops.EXP:
        return Atom(Shape(True, False, *hull(map(_exp, (low, high)))), rising=True)
    if operator in (ops.LOG, ops.LOG10):
        log = math.log if operator == ops.LOG else math.log10
        ends = hull(log(end) if end > 0 else -INF for end in (low, high))
        return Atom(Shape(False, True, *ends), rising=True, needs_sign=low <= 0)
    if operator == ops.ABS:  # its slope at 0 is taken as 1, so it falls only short of 0
        return Atom(Shape(True, False, max(low, -high, 0.0), max(-low, high)), low >= 0, high < 0)
    if operator == ops.COSH:
        return Atom(Shape(True, False, 1.0, INF), low >= 0, high <= 0)
    if operator in (ops.SINH, ops.TANH, ops.ATAN, ops.ASINH):  # odd, with an inflection at 0
        signs = 0.0 if low >= 0 else -INF, 0.0 if high <= 0 else INF
        convex, concave = (low >= 0, high <= 0) if operator == ops.SINH else (high <= 0, low >= 0)
        return Atom(Shape(convex, concave, *signs), rising=True)
    if operator == ops.LOGISTIC:
        return Atom(Shape(high <= 0, low >= 0, 0.0, 1.0), rising=True)
    if operator in (ops.SIN, ops.COS):  # the curvature has the other sign than the value
        wave: Callable[[float], float] = math.sin if operator == ops.SIN else math.cos
        values = [wave(low), wave((low + high) / 2), wave(high)] if high - low <= math.pi else []
        below, above = (bool(values) and all(s * v >= 0 for v in values) for s in (-1, 1))
        return Atom(Shape(below, above, 0.0 if above else -1.0, 0.0 if below else 1.0))
    return Atom()


def piecewise(slopes: list[float]) -> Atom:
    shape = Shape(slopes == sorted(slopes), slopes == sorted(slopes, reverse=True))
    return Atom(shape, min(slopes) >= 0, max(slopes) <= 0)


def _raised(base: float, exponent: float) -> float:
    try:
        return math.pow(base, exponent) or (_TINY if base else 0.0)
    except (OverflowError, ValueError):  # the latter for 0 to a negative power
        return INF


def _exp(value: float) -> float:
    return INF if value > 709 else math.exp(value) or _TINY
