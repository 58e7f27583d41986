"""The linear relaxation of a model, and what building it proves about convexity."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from nlsolve.expressions._propagation import Intervals
from nlsolve.expressions.evaluator import Evaluator
from nlsolve.expressions.nodes import Nodes
from nlsolve.expressions.quadratics import ONE, Form
from nlsolve.model.discrete import OrderedSet
from nlsolve.model.domain import Domain
from nlsolve.relaxation.program import Program, Rows, add_to, rows_of, stacked
from nlsolve.relaxation.terms import CONVEX, LINEARISED, NONCONVEX, Function, Terms
from nlsolve.support.arrays import Box, Vector

_ROUNDS = 10
_FAR = 1e15  # an implied bound beyond this is of no use
_LARGEST_COST, _ROUNDING = 1e6, 1e-12


class Relaxation:
    """Minimise (costsᵀz + offset)/scale subject to `rows`, and to the cuts on the `blocks`.

    No point of the model is cut off. If it `is_exact`, enough cuts leave no other point either.
    """

    def __init__(self, domain: Domain, evaluator: Evaluator, check: Callable[[], None]) -> None:
        model = self._model = domain.model
        self.n, m = len(model.x_start), len(model.c_lower)
        self.nodes, self._domain = Nodes(evaluator.tape), domain
        self.box = self._implied_box(evaluator)
        program = self._program = Program(domain.rounded(self.box), domain.integers)
        is_linear = evaluator.plain_rows[0]
        linear = self.tangents(np.zeros(self.n)).only(is_linear)
        program.find_whole(linear)
        curved = np.flatnonzero(~is_linear).tolist()
        slots = [self.nodes.outputs[i] for i in (*curved, *range(m, len(self.nodes.outputs)))]
        # Convexity is needed between the integers too, so it is proved without their rounding.
        terms = Terms(self.nodes, self.box, program, slots, check)
        objective = terms.functions[-1] if len(slots) > len(curved) else Function({}, [], [])
        self._sense, size = -1.0 if model.maximise else 1.0, objective.size or 1.0
        self.scale = 1 / size if size < 1 else min(1.0, _LARGEST_COST / size)
        self.objective_size = min(size, 1.0)
        self.kinds = np.full(m + 1, CONVEX)  # of the rows, and of the objective
        costs, self.kinds[m] = terms.under(objective, self._sense * self.scale)
        pulls, self.convex_sides = (
            self._pulls(objective),
            np.tile(is_linear, (2, 1)),
        )  # lower, upper
        for i, function in zip(curved, terms.functions, strict=False):
            self._add_row(terms, i, function, pulls)
        self._steps = [self._add_set(ordered) for ordered in domain.sets]

        self.blocks, self.chords = terms.blocks, terms.chords
        self.bounds: Box = np.array(program.lower), np.array(program.upper)
        self.integers = np.array(sorted(program.integers), int)
        self.offset, self.costs = costs.pop(ONE, 0.0), np.zeros(len(program.lower))
        self.costs[list(costs)] = list(costs.values())
        self._definitions = rows_of(program.definitions)
        rows = stacked([linear, rows_of(program.rows)])
        largest = rows.largest()
        self.rows = rows.scaled(1 / np.where(largest > 0, np.minimum(largest, 1.0), 1.0))

        worst = NONCONVEX if model.extras.pairs else self.kinds.max()
        self.is_convex, self.is_exact = bool(worst == CONVEX), bool(worst <= LINEARISED)
        self.is_linear = self.is_convex and not self.blocks and not len(curved)

    def lifted(self, x: Vector) -> Vector:
        """x with the further columns on which blocks depend. The others are 0."""
        z, (rows, columns, values, *_) = np.zeros(len(self.costs)), self._definitions
        z[: self.n] = x
        z[self._program.defined] = np.bincount(rows, values * x[columns], self._definitions.count)
        return z

    def implied_bounds(self, box: Box) -> Box:
        """Of all columns, at the lifted points of the model in that box."""
        (lower, upper), (rows, columns, values, *_) = np.array(self.bounds), self._definitions
        lower[: self.n], upper[: self.n] = np.clip(box, lower[: self.n], upper[: self.n])
        terms = np.sort(values * np.array([lower, upper])[:, columns], axis=0)
        least, most, size = (
            np.bincount(rows, t, self._definitions.count)
            for t in (*terms, np.abs(terms).max(axis=0))
        )
        j = self._program.defined
        lower[j], upper[j] = least - _ROUNDING * size, most + _ROUNDING * size
        ranges, squares = Intervals(self.nodes.tape, 0).ranges(*box), np.maximum(lower**2, upper**2)
        for column, weight, source, is_square in self.blocks:
            most = weight * (squares[source] if is_square else ranges[source, int(weight > 0)])
            upper[column] = max(most + _ROUNDING * abs(most), lower[column])
        return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)

    def tangents(self, x: Vector) -> Rows:
        """The model's rows, linearised at x."""
        model = self._model
        (rows, columns), slopes = model.jacobian_sparsity, model.jacobian(x)
        rest = model.constraints(x) - np.bincount(rows, slopes * x[columns], len(model.c_lower))
        return Rows(rows, columns, slopes, model.c_lower - rest, model.c_upper - rest)

    def _implied_box(self, evaluator: Evaluator) -> Box:
        model, (lower, upper) = self._model, self._domain.box
        narrowed = evaluator.narrow((lower, upper), (model.c_lower, model.c_upper), _ROUNDS)
        if narrowed is None:  # perhaps only by rounding in the data
            return lower, upper
        low, high = narrowed
        return np.where(np.abs(low) < _FAR, low, lower), np.where(np.abs(high) < _FAR, high, upper)

    def _pulls(self, objective: Function) -> Form:
        """The costs of the continuous variables that only one row holds back from falling."""
        model, domain = self._model, self._domain
        is_alone = np.bincount(model.jacobian_sparsity.columns, minlength=self.n) == 1
        is_alone[domain.variables] = False
        is_alone[self._curved_variables(objective)] = False
        pulls = {}
        for j, cost in objective.affine.items():
            side = int(self._sense * cost < 0)
            if j != ONE and cost and is_alone[j]:
                stated, implied = domain.box[side][j], self.box[side][j]
                if math.isinf(stated) or stated != implied:
                    pulls[j] = self._sense * cost
        return pulls

    def _curved_variables(self, function: Function) -> list[int]:
        slots = [term[3] for term in function.products] + [slot for _, slot in function.others]
        return [slot for slot in self.nodes.under(slots) if slot < self.n]

    def _add_row(self, terms: Terms, i: int, function: Function, pulls: Form) -> None:
        lower, upper = self._model.c_lower[i], self._model.c_upper[i]
        if lower == upper and (pulled := pulls.keys() & function.affine.keys()):
            # A row that defines a term of the objective binds on one side only.
            for j in sorted(pulled - set(self._curved_variables(function)))[:1]:
                if push := pulls[j] * function.affine[j]:
                    lower, upper = (lower, math.inf) if push > 0 else (-math.inf, upper)
        size = function.size or 1.0
        for sign, limit in ((1.0, upper), (-1.0, -lower)):
            if limit < math.inf:
                factor = 1 / min(size, 1.0)
                form, kind = terms.under(function, sign * factor)
                self._program.row(-math.inf, form, factor * limit)
                self.kinds[i] = max(self.kinds[i], kind)
                self.convex_sides[int(sign > 0), i] = kind == CONVEX

    def _add_set(self, ordered: OrderedSet) -> list[int]:
        """Binary k says that the nonzero members begin at place k or later; the first is always 1.

        A branch on one of them halves the set. They cannot hold an unbounded member.
        """
        program, members, width = self._program, ordered.members.tolist(), ordered.width
        if len(members) <= width or not all(map(program.is_bounded, members)):
            return []
        count = len(members) - width + 1
        steps = [program.column(float(k == 0), 1.0, integer=True) for k in range(count)]
        for earlier, later in pairwise(steps):
            program.row(0.0, {earlier: 1.0, later: -1.0}, math.inf)
        for place, j in enumerate(members):
            may_move = {steps[max(place - width + 1, 0)]: 1.0}
            may_move |= dict.fromkeys(steps[place + 1 : place + 2], -1.0)
            program.row(-math.inf, add_to({j: 1.0}, -program.upper[j], may_move), 0.0)
            if program.lower[j]:
                program.row(0.0, add_to({j: 1.0}, -program.lower[j], may_move), math.inf)
        return steps

    @property
    def has_all_sets(self) -> bool:
        pairs = zip(self._steps, self._domain.sets, strict=True)
        return all(steps or len(members) <= width for steps, (members, width) in pairs)

    def other_than(self, z: Vector) -> Rows:
        """The row which says that one of the integers that z has at a bound leaves it."""
        j, (lower, upper) = self.integers, self.bounds
        whole = np.round(z[j])
        signs = 1.0 * (whole == lower[j]) - (whole == upper[j])
        limits = np.array([1 + signs @ whole]), np.array([np.inf])
        return Rows(np.zeros(len(j), int), j, signs, *limits)

    def fixed(self, z: Vector) -> Box:
        """The model's box for the discrete choices in z."""
        firsts = [int((z[steps] > 0.5).sum()) - 1 if steps else None for steps in self._steps]
        return self._domain.fixed(z[: self.n], firsts=firsts)


def relaxation_of(domain: Domain, check: Callable[[], None]) -> Relaxation | None:
    """None if the expressions are hidden, as when ASL evaluates them."""
    expressions = domain.model.expressions
    return Relaxation(domain, expressions, check) if expressions else None
