"""Nodes that are bounded by intervals and by linear programs, for any model with expressions."""

import math
from typing import NamedTuple

import numpy as np

from nlsolve.model.domain import Domain
from nlsolve.relaxation.boxes import Bounded, Boxes, Warm
from nlsolve.relaxation.growth import bound_by_growth
from nlsolve.relaxation.lifted import Lifted
from nlsolve.relaxation.tightening import tighten
from nlsolve.search.branching import Step
from nlsolve.search.ledger import Ledger
from nlsolve.search.spatial.points import Points
from nlsolve.search.spatial.splitting import Splitting
from nlsolve.search.subproblems import Subproblems
from nlsolve.support.arrays import Indices, Vector, defined
from nlsolve.verdict.judge import Judge

_MARGIN = 1e-10  # of a row's size, by which its limits are widened for the rounding of its data
_CORE = 10.0  # times the variables' natural sizes
_ROOT_ROUNDS, _ROUNDS = 30, 3  # of cuts
_PASSES, _SHRUNK = 12, 0.9  # of tightening; and of a width, for which another pass is made
_NODE_WORK, _PASS_WORK = 0.2, 400.0
_ABOVE = 0.1  # the best value, as a share of it
_MOST_NAMED = 5


class _Node(NamedTuple):
    box: Vector | None  # of all slots; None for the root
    warm: Warm = Warm()
    step: Step | None = None
    estimate: float = math.nan  # of its parent


class SpatialNodes:
    stage, proves, plunge = "spatial", True, 0.3

    def __init__(self, domain: Domain, subproblems: Subproblems, ledger: Ledger) -> None:
        self._domain, self._ledger, self._claims = domain, ledger, ledger.claims
        model, judge = domain.model, Judge(domain.model)
        x = np.clip(ledger.best.x if ledger.best else judge.start, *domain.box)
        margins = _MARGIN * np.minimum(judge.natural.rows, 1.0)
        if ledger.best:  # which must not be cut off
            body = ledger.best.constraints
            margins += 2 * defined(
                np.maximum(np.maximum(model.c_lower - body, body - model.c_upper), 0)
            )
        lifted = self._lifted = Lifted(domain, margins, ledger.check)
        if subproblems.relaxation is None:
            self._claims.objective_size = min(lifted.objective_size, 1.0)
        self._claims.note_checked(lifted.box[-1, 0].item() if lifted.has_points else math.inf)
        reach = _CORE * np.maximum(judge.sizes, np.abs(x))
        reach[domain.integers] = reach[domain.integers].clip(min=_CORE)
        core = np.clip([x - reach, x + reach], *lifted.box[: lifted.n].T)
        self._boxes = Boxes(lifted, core, ledger.budget, ledger.is_spent)
        self._points = Points(domain, subproblems, ledger, self._boxes, judge)
        self._splitting = Splitting(domain, self._boxes)
        self._whole, self._tightened_for = lifted.box.copy(), math.inf  # the root's box and cutoff
        self.node_bytes = 2 * lifted.box.nbytes + 2000

    def root(self) -> _Node:
        return _Node(None)

    def expand(self, node: _Node, bound: float) -> tuple[float, list[_Node]]:
        """A box holds only its points below the cutoff, so no bound is above that."""
        self._ledger.count_node()
        self._ledger.budget.work += _NODE_WORK
        found = self._bounded(node)
        bound = max(bound, found.bound)
        if not math.isnan(found.estimate):
            self._splitting.learn(node.step, found.estimate - node.estimate)
        elif bound >= self._claims.cutoff:
            self._splitting.learn(node.step, self._claims.cutoff - node.estimate)
        if bound < self._claims.cutoff:
            bound = max(bound, self._points.look(has_point=not math.isnan(found.estimate)))
        if bound >= self._claims.cutoff:
            return self._claims.cutoff, []
        gap = min(self._claims.cutoff - found.estimate, abs(found.estimate) + self._boxes.sizes[-1])
        if found.bound == -math.inf and found.estimate >= self._claims.cutoff:
            children = self._splitting.by_width()
        else:
            children = self._splitting.children(gap)
        if not (children or self._boxes.propagate(self._claims.cutoff)):  # it had stopped early
            return self._claims.cutoff, []
        if bound == -math.inf and not self._ledger.obstacle:
            self._name_open_variables()
        return bound, [_Node(box, found.warm, step, found.estimate) for box, step in children]

    def _bounded(self, node: _Node) -> Bounded:
        boxes, box, claims = self._boxes, self._boxes.box, self._claims
        is_open = self._tightened_for == math.inf and claims.cutoff < math.inf
        if (node.box is None or is_open) and not (self._lifted.has_points and self._tighten_root()):
            self._whole[-1] = math.inf, -math.inf
        box[:] = self._whole
        if node.box is not None:
            np.maximum(box[:, 0], node.box[:, 0], out=box[:, 0])
            np.minimum(box[:, 1], node.box[:, 1], out=box[:, 1])
        if (box[:, 0] > box[:, 1]).any() or not boxes.propagate(claims.cutoff):
            return Bounded(math.inf)
        return boxes.bound(claims.cutoff, node.warm, _ROOT_ROUNDS if node.box is None else _ROUNDS)

    def _tighten_root(self) -> bool:
        """For as long as the box shrinks, and within an allowance. False if it has no point."""
        boxes, box, ledger, lifted = self._boxes, self._boxes.box, self._ledger, self._lifted
        box[:], end = self._whole, ledger.budget.work + max(_PASS_WORK, ledger.budget.work / 4)

        def goes_on() -> bool:
            return ledger.budget.work < end

        slots, value = self._splitting.arguments, self._claims.value
        if value < math.inf and len(open_ones := self._open_variables()):
            # A program with no point bounds nothing, so these get theirs above the best value.
            level = value + _ABOVE * (abs(value) + self._claims.objective_size)
            if not (boxes.propagate(level) and tighten(boxes, open_ones, Warm(), goes_on)):
                return False
        for _ in range(_PASSES):
            cutoff = self._tightened_for = self._claims.cutoff
            if not boxes.propagate(cutoff):
                return False
            if bound_by_growth(lifted, ledger.check) and not boxes.propagate(cutoff):
                return False
            before = box[slots].copy()
            found = boxes.bound(cutoff, Warm(), _ROOT_ROUNDS)
            self._claims.note_checked(min(found.bound, cutoff))
            if found.bound >= cutoff:
                return False
            self._points.look(has_point=not math.isnan(found.estimate))
            due = np.append(slots, np.setdiff1d(self._open_variables(), slots))
            if not tighten(boxes, due, found.warm, goes_on):
                return False
            ledger.check()
            widths = np.diff(box[slots]) < _SHRUNK * np.diff(before)
            has_shrunk = widths.any() or (np.isinf(before) != np.isinf(box[slots])).any()
            if not (goes_on() and (has_shrunk or self._claims.cutoff < cutoff)):
                break
        if not boxes.propagate(self._claims.cutoff):
            return False
        self._whole[:] = box
        self._splitting.measure()
        return True

    def _open_variables(self) -> Indices:
        return np.flatnonzero(np.isinf(self._boxes.box[: self._lifted.n]).any(axis=1))

    def _name_open_variables(self) -> None:
        names, open_ones = self._domain.model.extras.names(), self._open_variables().tolist()
        if open_ones:
            listed = ", ".join(map(names.variable, open_ones[:_MOST_NAMED]))
            more = f" and {len(open_ones) - _MOST_NAMED} more" * (len(open_ones) > _MOST_NAMED)
            self._ledger.obstacle = f"A proof needs finite bounds on {listed}{more}."
