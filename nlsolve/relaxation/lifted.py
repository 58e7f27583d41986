"""A model's lifted tape, with the rows that its structure implies."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from nlsolve.expressions import _operators as ops
from nlsolve.expressions._propagation import WHOLE, Intervals
from nlsolve.expressions.convexity import shapes_of
from nlsolve.expressions.nodes import Nodes
from nlsolve.expressions.quadratics import ONE, Form
from nlsolve.model.domain import Domain
from nlsolve.relaxation._lifting import Lifting
from nlsolve.relaxation._polyhedron import Polyhedron
from nlsolve.relaxation.program import add_to
from nlsolve.relaxation.squares import Quadratic, as_squares, components
from nlsolve.support.arrays import EPSILON, Mask, Vector

_ROUNDS = 20
_MOST_NODES = 20_000  # for what is looked for in Python
_MOST_TERMS = 200  # of an equality that is multiplied by a variable
_MOST_PRODUCTS = 1000  # that come of multiplying out
_FEW = 10  # variables of a convex quadratic, whose products are kept beside its squares
_COMPOSITES = (ops.MULTIPLY, ops.DIVIDE, ops.LOG, ops.LOG10, ops.SQRT, ops.POWER_CONSTANT)

Row = tuple[float, Form, float]


class Lifted:
    """The tape's outputs are the model's rows, then implied ones, and last what is minimised.

    `box` has the range of each slot, and the limits of the rows are those of their slots. They
    are wider by the `margins`, so that rounding in the data cuts off no point.
    """

    def __init__(self, domain: Domain, margins: Vector, check: Callable[[], None]) -> None:
        model, (lower, upper) = domain.model, domain.box
        assert model.expressions
        self.n, m, given = len(lower), len(margins), model.expressions.tape
        is_integer = np.isin(np.arange(self.n), domain.integers)
        is_binary = is_integer & (lower >= 0) & (upper <= 1)
        ranges = Intervals(given, 0).ranges(lower, upper)
        lifting = Lifting(given, ranges, is_binary.tolist(), check)
        limits = (model.c_lower - margins).tolist(), (model.c_upper + margins).tolist()
        rows = list(zip(limits[0], lifting.outputs, limits[1], strict=False))
        goal = add_to({}, -1.0 if model.maximise else 1.0, (*lifting.outputs[m:], {})[0])
        self.objective_size = max((abs(goal[k]) for k in goal if k != ONE), default=0.0) or 1.0
        rows.append((-math.inf, goal, math.nextafter(math.inf, 0)))
        if len(given.operators) <= _MOST_NODES:
            equalities = np.flatnonzero(model.c_lower == model.c_upper).tolist()
            reach = np.maximum(np.abs(lower), np.abs(upper))
            implied = list(_multiplied_out(lifting, rows))
            implied += _multiplied(lifting, [rows[i] for i in equalities], is_binary, reach)
            implied += _squared(lifting, rows, check)
            for _, form, _ in rows:
                _complete_squares(lifting, form, reach)
            rows[-1:-1] = implied

        tape = self.tape = lifting.tape([form for _, form, _ in rows])
        check()
        self.intervals = Intervals(tape, 0)
        self.intervals.traits[: self.n] = WHOLE * is_integer
        self.intervals.ranges(lower, upper)
        self.box, self.first_output = self.intervals.memory, len(self.intervals.memory) - len(rows)
        ends = np.array([(low, high) for low, _, high in rows])
        sides = np.isfinite(ends[:, 1]) + 2 * np.isfinite(ends[:, 0])
        if pairs := model.extras.pairs:  # whose rows the search will hold at 0
            sides[pairs.rows] = 3
        self.polyhedron = Polyhedron(self.intervals, sides.astype(np.uint8))
        self.box[self.first_output :] = ends
        self.box[-1, 1] = math.inf
        check()
        self.has_points = self.intervals.tighten(_ROUNDS)
        if self.has_points and len(tape.operators) <= _MOST_NODES:
            self._find_blocks()

    def _find_blocks(self) -> None:
        """Norms, entropies and their kind, whose tangents say more than their parts' estimators."""
        nodes, n, first = Nodes(self.tape), self.n, self.tape.first_node
        suspects = [
            slot
            for slot in range(first, self.first_output)
            if nodes.operator(slot) in _COMPOSITES
            and (nodes.operator(slot) == ops.DIVIDE or max(nodes.arguments(slot)) >= first)
        ]
        shapes = shapes_of(nodes, (self.box[:n, 0], self.box[:n, 1]), nodes.under(suspects))
        for slot in suspects:
            box = [(shapes[k].low, shapes[k].high) for k in nodes.arguments(slot)]
            own = ops.OnBox(nodes.operator(slot) or 0, box).curvature(0)
            for is_convex, holds in (True, shapes[slot].convex), (False, shapes[slot].concave):
                if holds and not own & (ops.CONVEX if is_convex else ops.CONCAVE):
                    self.polyhedron.add_block(slot, is_convex, nodes.under([slot]))


def _multiplied_out(lifting: Lifting, rows: list[Row]) -> Iterator[Row]:
    """Where products of sums have terms in common, their row gets the terms in their place."""
    allowance = _MOST_PRODUCTS
    for _, form, _ in rows:
        factors = {
            node: [lifting.sums.get(k, {k: 1.0}) for k in lifting.pairs[node]]
            for node in form
            if node in lifting.pairs
        }
        sums = {node: (a, b) for node, (a, b) in factors.items() if len(a) * len(b) > 1}
        size = sum(len(a) * len(b) for a, b in sums.values())
        if size > allowance or all(len(set(lifting.pairs[node])) == 1 for node in sums):
            continue
        terms = [
            {(min(i, j), max(i, j)) for i in a for j in b if ONE not in (i, j)}
            for a, b in factors.values()
        ]
        hides_square = any(a != b and (a.keys() & b.keys()) - {ONE} for a, b in sums.values())
        if len(set().union(*terms)) == sum(map(len, terms)) and not hides_square:
            continue
        allowance -= size
        for node, (a, b) in sums.items():
            expanded = Form()
            for (i, p), (j, q) in product(a.items(), b.items()):
                add_to(expanded, p * q, lifting.times({i: 1.0}, {j: 1.0}))
            add_to(form, form.pop(node), expanded)
            yield 0.0, add_to(expanded, -1.0, {node: 1.0}), 0.0


def _multiplied(
    lifting: Lifting, equalities: list[Row], is_binary: Mask, reach: Vector
) -> Iterator[Row]:
    """Each equality times a factor, if all the products are nodes already (Sherali and Adams)."""
    partners: defaultdict[int, dict[int, int]] = defaultdict(dict)
    for node, (i, j) in lifting.pairs.items():
        partners[i][j] = partners[j][i] = node
    for j in [j for j in partners if 0 <= j < len(is_binary) and is_binary[j]]:
        partners[j][j] = j
    definitions = [(0.0, form | {node: -1.0}, 0.0) for node, form in lifting.sums.items()]
    for low, form, high in (*equalities, *definitions):
        terms = [j for j in form if j != ONE]
        if not (1 < len(terms) <= _MOST_TERMS and all(j in partners for j in terms)):
            continue
        for k in sorted(set(partners[terms[0]]).intersection(*(partners[j] for j in terms))):
            times = {k: form.get(ONE, 0.0) - (low + high) / 2}
            for j in terms:
                add_to(times, form[j], {partners[j][k]: 1.0})
            size = reach[k] if k < len(reach) and reach[k] < math.inf else 1.0
            yield (low - high) * size, times, (high - low) * size


def _complete_squares(lifting: Lifting, form: Form, reach: Vector) -> None:
    """Intervals know nothing of x² − 2x for a free x, but all of (x − 1)² − 1."""
    for node in [node for node in form if node in lifting.pairs]:
        (i, j), weight = lifting.pairs[node], form[node]
        if i == j and 0 <= j < len(reach) and reach[j] == math.inf and weight and form.get(j):
            side = {j: 1.0, ONE: form.pop(j) / (2 * form.pop(node))}
            add_to(form, weight, lifting.times(side, side) | {ONE: -(side[ONE] ** 2)})


def _squared(lifting: Lifting, rows: list[Row], check: Callable[[], None]) -> Iterator[Row]:
    """A convex quadratic is at least its sum of squares, whose tangents leave no gap."""
    for low, form, high in rows:
        nodes = {lifting.pairs[k]: k for k in form if k in lifting.pairs}
        if all(i == j for i, j in nodes):
            continue
        for sign in [1.0] * (high < math.inf) + [-1.0] * (low > -math.inf):
            for part in components({pair: sign * form[k] for pair, k in nodes.items()}):
                if len(part) == 1 or (squares := _squares(lifting, part, check)) is None:
                    continue
                products = {nodes[pair]: weight for pair, weight in part.items()}
                if len(part) > _FEW**2 / 2 and math.isinf(high - low):
                    add_to(add_to(form, -sign, products), sign, squares)
                else:
                    yield 0.0, add_to(products, -1.0, squares), math.inf


def _squares(lifting: Lifting, quadratic: Quadratic, check: Callable[[], None]) -> Form | None:
    """A little is taken off the diagonal, for the rounding of the factorisation."""
    if (squares := as_squares(quadratic, check)) is None:
        return None
    diagonal = [(weight, {i: 1.0}) for (i, j), weight in quadratic.items() if i == j]
    error, total = 16 * len(diagonal) ** 2 * EPSILON, Form()
    for weight, side in (*squares, *((-error * weight, side) for weight, side in diagonal)):
        add_to(total, weight, lifting.times(side, side))
    return total
