"""Writes each nonlinear function as a linear one of further columns, term by term.

A term that is proved convex becomes a *block*: a column that cuts will hold above it. A product
with an integer becomes linear. Of any other term only an envelope is left, which proves nothing.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeVar

from nlsolve.expressions import _operators as ops
from nlsolve.expressions.convexity import Shape, shapes_of
from nlsolve.expressions.nodes import Nodes
from nlsolve.expressions.quadratics import ONE, Form
from nlsolve.relaxation.products import Products
from nlsolve.relaxation.program import Program, add_to
from nlsolve.relaxation.squares import Quadratic, as_squares, components
from nlsolve.support.arrays import Box

T = TypeVar("T")
CONVEX, LINEARISED, NONCONVEX = range(3)  # what a function is found to be, from best to worst
_MOST_ENTRIES, _MOST_PRODUCTS, _DEEPEST = 500_000, 2000, 40


class Block(NamedTuple):
    """column ≥ weight·g, where g is the node in a slot, or the square of a column."""

    column: int
    weight: float
    source: int
    is_square: bool


class Function(NamedTuple):
    """affine + Σ weight·a·b + Σ weight·slot."""

    affine: Form
    products: list[tuple[float, Form, Form, int]]  # with the slot that each is in
    others: list[tuple[float, int]]

    @property
    def size(self) -> float:
        """Of its largest coefficient."""
        weights = [w for j, w in self.affine.items() if j != ONE]
        weights += [w for w, *_ in self.products] + [w for w, _ in self.others]
        return max(map(abs, weights), default=0.0)


class Terms:
    """`check` is called now and then, and may raise."""

    def __init__(
        self, nodes: Nodes, box: Box, program: Program, slots: list[int], check: Callable[[], None]
    ) -> None:
        self._nodes, self._program, self._check = nodes, program, check
        self._products = Products(program)
        self._fixed = {j: float(box[0][j]) for j in (box[0] == box[1]).nonzero()[0].tolist()}
        self._sums: dict[int, tuple[Form, Form]] = {}
        for slot in self._checked(nodes.under(slots)):
            if nodes.operator(slot) == ops.LINEAR:
                self._sums[slot] = self._flattened(slot)
        self.functions = [self._function(slot) for slot in self._checked(slots)]
        needed = nodes.under(slot for f in self.functions for _, slot in f.others)
        self._shapes = shapes_of(nodes, box, self._checked(needed))
        self._polynomials: dict[int, Form | None] = {}
        self._blocks: dict[tuple[float, int, bool], Block] = {}
        self.chords: list[Block] = []  # the concave terms

    @property
    def blocks(self) -> list[Block]:
        return list(self._blocks.values())

    def under(self, function: Function, factor: float) -> tuple[Form, int]:
        """A form that can be as low as factor·function, and what that is found to be."""
        self._check()
        form, kind = add_to({}, factor, function.affine), CONVEX
        for weight, slot in self._checked(function.others):
            kind = max(kind, self._add_term(form, factor * weight, slot))
        products = [(factor * weight, a, b, slot) for weight, a, b, slot in function.products]
        if all(w > 0 and a is b for w, a, b, _ in products):
            for weight, _, _, slot in products:
                form[self._block(weight, slot, 0.0)] = 1.0
            return form, kind
        if sum(len(a) * len(b) for _, a, b, _ in products) > _MOST_ENTRIES:
            return form | {self._program.column(-math.inf, math.inf): 1.0}, NONCONVEX
        quadratic: Quadratic = {}
        for weight, a, b, _ in self._checked(products):
            for i, left in a.items():
                for j, right in b.items():
                    if ONE in (i, j):
                        add_to(form, weight * left * right, {i if j == ONE else j: 1.0})
                    else:
                        key = (i, j) if i <= j else (j, i)
                        quadratic[key] = quadratic.get(key, 0.0) + weight * left * right
        return form, max(kind, self._add_quadratic(form, quadratic))

    def _checked(self, items: Iterable[T]) -> Iterator[T]:
        for count, item in enumerate(items):
            if count % 256 == 0:
                self._check()
            yield item

    def _parts(self, slot: int) -> tuple[Form, Form]:
        """The slot's affine part, and the weights of the nonlinear nodes in it."""
        if (value := self._fixed.get(slot, self._nodes.constant(slot))) is not None:
            return {ONE: value}, {}
        if slot < self._nodes.variables:
            return {slot: 1.0}, {}
        return self._sums.get(slot) or ({}, {slot: 1.0})

    def _flattened(self, slot: int) -> tuple[Form, Form]:
        affine, curved = Form(), Form()
        for weight, k in self._nodes.terms(slot):
            for total, part in zip((affine, curved), self._parts(k), strict=True):
                add_to(total, weight, part)
        return affine, curved

    def _sides(self, slot: int) -> list[int]:
        """The two factors, if it is a product."""
        operator, arguments = self._nodes.operator(slot), self._nodes.arguments(slot)
        return arguments * 2 if operator == ops.SQUARE else arguments * (operator == ops.MULTIPLY)

    def _function(self, slot: int) -> Function:
        affine, curved = self._parts(slot)
        function = Function(affine, [], [])
        for k, weight in self._checked(curved.items()):
            sides = self._sides(k)
            parts = [self._parts(side) for side in dict.fromkeys(sides)]
            if weight and parts and not any(nonlinear for _, nonlinear in parts):
                function.products.append((weight, parts[0][0], parts[-1][0], k))
            elif weight:
                function.others.append((weight, k))
        return function

    def _block(self, weight: float, source: int, least: float, *, is_square: bool = False) -> int:
        if (key := (weight, source, is_square)) not in self._blocks:
            column = self._program.column(least, math.inf)
            self._blocks[key] = Block(column, weight, source, is_square)
        return self._blocks[key].column

    def _add_term(self, form: Form, weight: float, slot: int) -> int:
        shape: Shape = self._shapes[slot] if weight > 0 else self._shapes[slot].negated()
        least = abs(weight) * shape.low
        if shape.convex:
            form[self._block(weight, slot, least)] = 1.0
            return CONVEX
        if (polynomial := self._polynomial(slot, _DEEPEST)) is not None:
            add_to(form, weight, polynomial)
            return LINEARISED
        form[column := self._program.column(least, math.inf)] = 1.0
        if shape.concave:
            self.chords.append(Block(column, weight, slot, False))
        return NONCONVEX

    def _add_quadratic(self, form: Form, quadratic: Quadratic) -> int:
        kind, products = CONVEX, self._products
        for part in components(quadratic):
            self._check()
            if (squares := as_squares(part, self._check)) is not None:
                for weight, side in squares:
                    j = next(iter(side)) if len(side) == 1 else self._program.column_for(side)
                    add_to(form, 1.0, {self._block(weight, j, 0.0, is_square=True): 1.0})
            elif exact := [key for key in part if products.is_exact(*key)]:
                # The squares of continuous variables may be convex without these.
                for key in self._checked(exact):
                    add_to(form, part.pop(key), products.exact(*key))
                kind = max(kind, LINEARISED, self._add_quadratic(form, part))
            else:
                for (i, j), weight in self._checked(part.items()):
                    if i == j and weight > 0:
                        add_to(form, 1.0, {self._block(weight, j, 0.0, is_square=True): 1.0})
                    else:
                        add_to(form, weight, {products.envelope(i, j): 1.0})
                kind = NONCONVEX
        return kind

    def _polynomial(self, slot: int, depth: int) -> Form | None:
        """A form that equals the slot wherever the integers are whole, if one can be found."""
        if slot not in self._polynomials:
            self._check()
            self._polynomials[slot] = self._multiplied_out(slot, depth) if depth else None
        return self._polynomials[slot]

    def _multiplied_out(self, slot: int, depth: int) -> Form | None:
        nodes, sides = self._nodes, self._sides(slot)
        if nodes.operator(slot) == ops.POWER_CONSTANT:
            base, exponent = nodes.arguments(slot)
            power = nodes.constant(exponent) or 0.0
            sides = [base] * int(power) if power in (1, 3, 4) else []
        total: Form | None = {ONE: 1.0} if sides else None
        for side in sides:
            affine, curved = self._parts(side)
            factor = dict(affine)
            for k, weight in curved.items():
                if (inner := self._polynomial(k, depth - 1)) is None:
                    return None
                add_to(factor, weight, inner)
            assert total is not None
            pairs = (
                [(i, j) for i in total for j in factor]
                if len(total) * len(factor) <= _MOST_PRODUCTS
                else None
            )
            if pairs is None or not all(self._products.is_exact(*pair) for pair in pairs):
                return None
            before, total = total, {}
            for i, j in pairs:
                add_to(total, before[i] * factor[j], self._products.exact(i, j))
        return total
