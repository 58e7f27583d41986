"""Turns the solutions of linear programs into points of the model, by local solves."""

import math

import numpy as np

from nlsolve.model.domain import INTEGRAL, Domain
from nlsolve.relaxation.boxes import Boxes
from nlsolve.result import Result, Status
from nlsolve.search.ledger import Ledger
from nlsolve.search.subproblems import Subproblems
from nlsolve.support.arrays import Vector, max_norm
from nlsolve.verdict.judge import Judge
from nlsolve.verdict.residuals import assess, pair_violations
from nlsolve.verdict.tolerances import NEARLY_FEASIBLE, STRICTLY_FEASIBLE

# Of the tree's work: what solves may take that are a matter of chance, and those that are likely.
_CHANCE, _CHANCE_WITHOUT_POINT, _LIKELY = 0.08, 0.5, 0.5
_ALLOWANCE = 30.0  # of work, besides


class Points:
    def __init__(
        self, domain: Domain, subproblems: Subproblems, ledger: Ledger, boxes: Boxes, judge: Judge
    ) -> None:
        self._domain, self._subproblems, self._ledger = domain, subproblems, ledger
        self._boxes, self._judge, self._claims = boxes, judge, ledger.claims
        first, model = boxes.lifted.first_output, domain.model
        self._rows = slice(first, first + len(model.c_lower))
        slack = NEARLY_FEASIBLE * boxes.sizes[self._rows]
        self._limits = model.c_lower - slack, model.c_upper + slack
        self._began, self._spent = ledger.budget.work, 0.0  # in solves that brought nothing

    def look(self, *, has_point: bool) -> float:
        """Solve from the box's point if that may pay. Return any bound on the box that follows."""
        domain, ledger, n = self._domain, self._ledger, self._boxes.lifted.n
        lower, upper = self._boxes.box[:n].T
        x = np.clip(self._boxes.point[:n], lower, upper)
        if (lower == upper).all():
            fixed = domain.fixed(x)
            if self._is_likely(x) and self._subproblems.known(fixed) is None:
                self._solve(x, is_likely=True)
            return self._value(x)
        is_whole = (
            max_norm((rounded := np.round(x[domain.integers])) - x[domain.integers]) <= INTEGRAL
        )
        x[domain.integers], before = rounded + 0.0, (ledger.budget.work, self._claims.cutoff)
        is_likely = self._is_likely(x)
        share = _LIKELY if is_likely else _CHANCE if ledger.best else _CHANCE_WITHOUT_POINT
        is_due = self._spent <= _ALLOWANCE + share * (before[0] - self._began - self._spent)
        may_move = len(domain.integers) < n and has_point
        if (is_likely and is_due) or (may_move and ((is_whole and is_due) or self._spent == 0)):
            self._solve(x, is_likely=is_likely)
        elif may_move and is_due and self._spent <= share * (before[0] - self._began) / 3:
            self._solve(x, is_likely=False)
        if is_likely and self._ledger.options.global_search:
            self._take_as_it_is(x)
        if self._claims.cutoff == before[1]:
            self._spent += ledger.budget.work - before[0]
        return -math.inf

    def _is_likely(self, x: Vector) -> bool:
        """Is it nearly a point of the model, and better than the best?"""
        values = self._boxes.lifted.polyhedron.lifted(x)
        if not values[-1] < self._claims.cutoff:
            return False
        rows, (lower, upper) = values[self._rows], self._limits
        return bool((rows >= lower).all() and (rows <= upper).all())

    def _value(self, x: Vector) -> float:
        """Of a box that is one point: infinite unless the rows hold there."""
        value = self._ledger.sense * self._domain.model.objective(x)
        return value if math.isfinite(value) and self._judge.holds(x, NEARLY_FEASIBLE) else math.inf

    def _solve(self, x: Vector, *, is_likely: bool) -> None:
        subproblems, fixed = self._subproblems, self._domain.fixed(x)
        stage, self._ledger.stage = self._ledger.stage, "local"
        is_new = subproblems.known(fixed) is None
        if is_new or not subproblems.is_convex:
            subproblems.fixed(fixed, x, near=is_likely or not is_new, insist=is_likely)
        self._ledger.stage = stage

    def _take_as_it_is(self, x: Vector) -> None:
        """At a cusp, a jump or a degenerate corner, no local solve may pass its test."""
        model, domain = self._domain.model, self._domain
        if not self._ledger.sense * model.objective(x) < self._claims.cutoff:
            return
        found = assess(model, x, np.zeros(len(model.c_lower)))
        pairs = model.extras.pairs
        missed = max_norm(
            np.append(pair_violations(pairs, found) if pairs else [], domain.violations(x))
        )
        missed = max(missed, found.residuals.primal)
        if missed <= STRICTLY_FEASIBLE and self._judge.holds(x, STRICTLY_FEASIBLE):
            self._ledger.offer(Result(**vars(found), status=Status.BEST_FOUND), domain.fixed(x))
