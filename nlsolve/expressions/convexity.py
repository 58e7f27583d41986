"""Proves functions convex or concave on a box, from their expressions.

One sweep gives each node a Shape by the rules of composition. Where those fail, it looks for a
known form: a quadratic, a norm, a log-sum-exp, a monomial, a ratio, an entropy or a perspective.
A function counts as convex on the part of the box where it is defined, which is then a convex set.
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from itertools import filterfalse
from typing import NamedTuple

from nlsolve.expressions import _operators as ops
from nlsolve.expressions._propagation import Intervals
from nlsolve.expressions.nodes import Nodes
from nlsolve.expressions.quadratics import ONE, Form, Product, is_semidefinite
from nlsolve.support.arrays import Box, Vector

_MOST_FACTORS, _MOST_NESTED = 200, 3
_Factors = dict[tuple[int, bool], float]  # exponents, by base and by whether they are positive


class Shape(NamedTuple):
    """`convex` says that the function's domain within the box is convex too; so does `concave`."""

    convex: bool = False
    concave: bool = False
    low: float = -math.inf  # of its values
    high: float = math.inf
    constant: bool = False

    @property
    def affine(self) -> bool:
        return self.convex and self.concave

    def negated(self) -> "Shape":
        return Shape(self.concave, self.convex, -self.high, -self.low, self.constant)


def shapes_of(nodes: Nodes, bounds: Box, slots: Iterable[int]) -> dict[int, Shape]:
    """Of the variables and of those other slots, each of which comes after its arguments."""
    limits = zip(bounds[0].tolist(), bounds[1].tolist(), strict=True)
    leaves = {j: Shape(True, True, low, high, low == high) for j, (low, high) in enumerate(limits)}
    return _Sweep(nodes, Intervals(nodes.tape, 0).ranges(*bounds), leaves, slots).shapes


class _Sweep:
    """The shapes of those slots, as functions of the `leaves`."""

    def __init__(
        self,
        nodes: Nodes,
        ranges: Vector,
        leaves: dict[int, Shape],
        slots: Iterable[int],
        depth: int = 0,
    ) -> None:
        self._nodes, self._ranges, self._leaves, self._depth = nodes, ranges, leaves, depth
        self.shapes = dict(leaves)
        self._forms: dict[int, Form] = {  # of the slots that are affine
            slot: {ONE: leaf.low} if leaf.low == leaf.high else {slot: 1.0}
            for slot, leaf in leaves.items()
        }
        self._factors: dict[int, _Factors] = {}  # of the magnitudes of monomials
        for slot in filterfalse(leaves.__contains__, slots):
            if (value := nodes.constant(slot)) is None:
                (low, high), shape = ranges[slot].tolist(), self._shape(slot)
                self.shapes[slot] = Shape(shape.convex, shape.concave, low, high, shape.constant)
            elif math.isfinite(value):
                self.shapes[slot] = Shape(True, True, value, value, True)
                self._forms[slot] = {ONE: value}
            else:
                self.shapes[slot] = Shape()

    def _operator(self, slot: int) -> int | None:
        return None if slot in self._leaves else self._nodes.operator(slot)

    def _terms(self, slot: int) -> list[tuple[float, int]]:
        return self._nodes.terms(slot) if self._operator(slot) == ops.LINEAR else [(1.0, slot)]

    def _value(self, slot: int) -> float | None:
        form = self._forms.get(slot)
        return form[ONE] if form and len(form) == 1 and ONE in form else None

    def _shape(self, slot: int) -> Shape:
        """Without its range."""
        operator, arguments = self._nodes.operator(slot) or 0, self._nodes.arguments(slot)
        if operator == ops.LINEAR:
            return self._sum(slot)
        a, b, given = arguments[0], arguments[-1], [self.shapes[k] for k in arguments]
        if operator == ops.MULTIPLY:
            return self._product(slot, a, b)
        if operator == ops.DIVIDE:
            return self._quotient(slot, a, b)
        if power := self._as_power(slot):
            shape = _raised(given[0], power[1])
            if not (shape.convex or shape.concave) and power[1] > 0:
                shape = shape._replace(convex=self._is_norm(a, power[1]))
            return self._monomial(slot, shape, [power])
        shape = _composed(operator, given)
        if operator in (ops.LOG, ops.LOG10) and not shape.concave:
            return shape._replace(convex=self._is_sum_of_exponentials(a))
        return shape

    def _as_power(self, slot: int) -> tuple[int, float] | None:
        operator = self._operator(slot)
        if operator in (ops.SQUARE, ops.SQRT):
            return self._nodes.arguments(slot)[0], 2.0 if operator == ops.SQUARE else 0.5
        if operator in (ops.POWER, ops.POWER_CONSTANT):
            base, exponent = self._nodes.arguments(slot)
            return None if (value := self._value(exponent)) is None else (base, value)
        return None

    def _sum(self, slot: int) -> Shape:
        terms = self._nodes.terms(slot)
        if not all(math.isfinite(weight) for weight, _ in terms):
            return Shape()
        parts = [_scaled(weight, self.shapes[k]) for weight, k in terms]
        if all(k in self._forms for _, k in terms):
            self._forms[slot] = _combined((weight, self._forms[k]) for weight, k in terms)
        convex, concave = all(p.convex for p in parts), all(p.concave for p in parts)
        if not (convex or concave):
            convex, concave = (self._has_convex_quadratic(terms, sign) for sign in (1, -1))
        if len(terms) == 1 and terms[0][0] and (factors := self._factors_of(terms[0][1])):
            self._factors[slot] = factors
        return Shape(convex, concave, constant=all(p.constant for p in parts))

    def _products(self, slot: int, weight: float) -> list[Product] | None:
        """The slot as a sum of products of affine forms, if it is one."""
        found: list[Product] = []
        for factor, k in self._terms(slot):
            sides = self._nodes.arguments(k) if self._operator(k) == ops.MULTIPLY else []
            if (power := self._as_power(k)) and power[1] == 2:
                sides = [power[0]] * 2
            if k in self._forms:
                found.append((weight * factor, self._forms[k], {ONE: 1.0}))
            elif sides and all(side in self._forms for side in sides):
                found.append((weight * factor, self._forms[sides[0]], self._forms[sides[1]]))
            else:
                return None
        return found

    def _has_convex_quadratic(self, terms: list[tuple[float, int]], sign: int) -> bool:
        """Are the quadratic terms convex together, and the others each?"""
        products: list[Product] = []
        for weight, k in terms:
            if found := self._products(k, sign * weight):
                products += found
            elif not _scaled(sign * weight, self.shapes[k]).convex:
                return False
        return is_semidefinite(products)

    def _is_norm(self, slot: int, exponent: float) -> bool:
        """Is the slot's power a p-norm of convex magnitudes, raised to 1 or more?"""
        powers = set()
        for weight, k in self._terms(slot):
            base, p = self._as_power(k) or (k, 0.0)
            inner = self.shapes[base]
            if weight >= 0 and self.shapes[k].constant and self.shapes[k].low >= 0:
                continue
            is_size = (inner.convex and inner.low >= 0) or (inner.affine and p % 2 == 0)
            powers.add(p if weight >= 0 and is_size else 0.0)
        if len(powers) == 1 and (p := powers.pop()) >= 1 and p * exponent >= 1:
            return True
        products = self._products(slot, 1.0) if exponent >= 0.5 else None
        return products is not None and is_semidefinite(products, with_constants=True)

    def _is_sum_of_exponentials(self, slot: int) -> bool:
        def is_log_convex(k: int) -> bool:
            if self._operator(k) == ops.EXP:
                return self.shapes[self._nodes.arguments(k)[0]].convex
            return self.shapes[k].constant and self.shapes[k].low >= 0

        return all(weight > 0 and is_log_convex(k) for weight, k in self._terms(slot))

    def _product(self, slot: int, a: int, b: int) -> Shape:
        if a == b:
            return _raised(self.shapes[a], 2.0)
        for one, other in ((a, b), (b, a)):
            if (value := self._value(one)) is not None and other in self._forms:
                self._forms[slot] = _combined([(value, self._forms[other])])
            if self.shapes[one].constant:
                return _by_constant(self.shapes[one], self.shapes[other])
        shape, first, second = Shape(), self._forms.get(a), self._forms.get(b)
        if first and second:
            if first.keys() ^ second.keys() <= {ONE}:  # or else they are not parallel
                convex, concave = (is_semidefinite([(sign, first, second)]) for sign in (1, -1))
                shape = Shape(convex, concave)
        elif first or second:
            scale, other = (a, b) if first else (b, a)
            convex, concave = self._perspective(scale, other)[:2]
            shape = Shape(convex or self._is_entropy(scale, other), concave)
        return self._monomial(slot, shape, [(a, 1.0), (b, 1.0)])

    def _quotient(self, slot: int, a: int, b: int) -> Shape:
        above, below = self.shapes[a], self.shapes[b]
        shape, inverse = Shape(), _raised(below, -1.0)
        if (value := self._value(b)) and a in self._forms:
            self._forms[slot] = _combined([(1 / value, self._forms[a])])
        if above.constant or below.constant:
            shape = _by_constant(*((above, inverse) if above.constant else (below, above)))
        elif a in self._forms and b in self._forms:
            if sign := _remainder_sign(self._forms[a], self._forms[b]):
                convex, concave = _scaled(sign, inverse)[:2]
                shape = shape._replace(convex=convex, concave=concave)
        elif below.concave and below.low >= 0:  # the square of a norm over a positive function
            shape = shape._replace(convex=self._is_norm(a, 0.5))
        return self._monomial(slot, shape, [(a, 1.0), (b, -1.0)])

    def _monomial(self, slot: int, shape: Shape, powers: list[tuple[int, float]]) -> Shape:
        """The shape, with what follows if the slot is a product of powers of positive functions."""
        factors, negative = _Factors(), False
        for base, outer in powers:
            own, is_negative = self._factors_of(base), self.shapes[base].low < 0
            if not (own and outer) or (is_negative and abs(outer) != 1):
                return shape
            # Dividing by a convex function may cut a hole in the domain, whatever is done later.
            if outer < 0 and not all(self.shapes[k].concave or self.shapes[k].low for k, _ in own):
                return shape
            negative ^= is_negative
            for (k, _), inner in own.items():
                if not self.shapes[k].constant:
                    key = k, inner * outer > 0
                    factors[key] = factors.get(key, 0.0) + inner * outer
        if len(factors) > _MOST_FACTORS or not all(abs(p) < 1e9 for p in factors.values()):
            return shape
        self._factors[slot] = factors
        up, down = ([self.shapes[k] for k, rises in factors if rises is s] for s in (True, False))
        degree = math.fsum(factors.values())
        convex = all(base.concave for base in down) and (
            not up or (len(up) == 1 and up[0].convex and degree >= 1)
        )
        concave = not down and degree <= 1 and all(base.concave for base in up)
        if negative:
            convex, concave = concave, convex
        return shape._replace(convex=shape.convex or convex, concave=shape.concave or concave)

    def _factors_of(self, slot: int) -> _Factors:
        shape = self.shapes[slot]
        if slot in self._factors and (shape.low >= 0 or shape.high <= 0):
            return self._factors[slot]
        return {(slot, True): 1.0} if shape.low >= 0 else {}

    def _is_entropy(self, scale: int, other: int) -> bool:
        """Is the product t·log t, or t·log(t/u) with u concave and positive?"""
        if self._operator(other) not in (ops.LOG, ops.LOG10):
            return False
        (argument,) = self._nodes.arguments(other)
        if self._operator(argument) == ops.DIVIDE:
            argument, below = self._nodes.arguments(argument)
            if not (self.shapes[below].concave and self.shapes[below].low >= 0):
                return False
        return self._forms.get(argument) == self._forms[scale]

    def _perspective(self, scale: int, other: int) -> Shape:
        """t·g(v/t) has the curvature of g, if t is positive and t and v are affine."""
        if self.shapes[scale].low < 0 or self._depth == _MOST_NESTED:
            return Shape()
        leaves, inner, pending = dict[int, Shape](), set[int](), [other]
        while pending:
            if (k := pending.pop()) in leaves or k in inner:
                continue
            operator, shape = self._operator(k), self.shapes[k]
            arguments = [] if operator is None else self._nodes.arguments(k)
            if shape.constant:
                leaves[k] = shape
            elif operator is None:
                return Shape()
            elif (
                operator == ops.DIVIDE
                and arguments[0] in self._forms
                and self._forms.get(arguments[1]) == self._forms[scale]
            ):
                leaves[k] = Shape(True, True, shape.low, shape.high)
            else:
                inner.add(k)
                pending += arguments
        sweep = _Sweep(self._nodes, self._ranges, leaves, sorted(inner), self._depth + 1)
        return sweep.shapes[other]


def _composed(operator: int, given: list[Shape]) -> Shape:
    """The rules of composition. Where a convex function is positive need not be convex."""
    convex = concave = True
    operation = ops.OnBox(operator, [(inner.low, inner.high) for inner in given])
    for position, inner in enumerate(given):
        if inner.constant:
            continue
        outer = operation.curvature(position)
        if outer & (ops.NEEDS_LOWER * (not inner.concave) | ops.NEEDS_UPPER * (not inner.convex)):
            return Shape()
        rises, falls = bool(outer & ops.RISING), bool(outer & ops.FALLING)
        keeps = inner.affine or (rises and inner.convex) or (falls and inner.concave)
        turns = inner.affine or (rises and inner.concave) or (falls and inner.convex)
        convex &= keeps and bool(outer & ops.CONVEX)
        concave &= turns and bool(outer & ops.CONCAVE)
    return Shape(convex, concave, constant=all(inner.constant for inner in given))


def _raised(base: Shape, exponent: float) -> Shape:
    return _composed(ops.POWER, [base, Shape(True, True, exponent, exponent, True)])


def _scaled(weight: float, shape: Shape) -> Shape:
    """Of its range, only the signs hold."""
    return shape.negated() if weight < 0 else shape


def _by_constant(constant: Shape, other: Shape) -> Shape:
    signed = other if constant.low >= 0 else other.negated() if constant.high <= 0 else Shape()
    convex, concave = signed.convex or other.affine, signed.concave or other.affine
    return Shape(convex, concave, constant=other.constant)


def _combined(terms: Iterable[tuple[float, Form]]) -> Form:
    total: Form = {}
    for weight, form in terms:
        for key, value in form.items():
            total[key] = total.get(key, 0.0) + weight * value
    return total


def _remainder_sign(above: Form, below: Form) -> int:
    """If the ratio is a constant plus r/below, the sign of r; otherwise 0."""
    keys = [key for key in above.keys() | below.keys() if key != ONE]
    numbers = [*above.values(), *below.values()]
    if not (all(below.get(key) for key in keys) and all(map(math.isfinite, numbers))):
        return 0
    ratios = {Fraction(above.get(key, 0.0)) / Fraction(below[key]) for key in keys}
    if len(ratios) != 1:
        return 0
    rest = Fraction(above.get(ONE, 0.0)) - ratios.pop() * Fraction(below.get(ONE, 0.0))
    return (rest > 0) - (rest < 0)
