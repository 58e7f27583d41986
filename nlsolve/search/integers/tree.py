"""Branch and bound on the continuous relaxation. Its bounds hold only if that is convex."""

import heapq
import math
from itertools import count
from typing import NamedTuple

import numpy as np

from nlsolve.model.domain import INTEGRAL, Domain
from nlsolve.result import Result, Status
from nlsolve.search.integers.branching import Branching, Step
from nlsolve.search.integers.ledger import Ledger, Turns
from nlsolve.search.integers.master import Master
from nlsolve.search.integers.subproblems import Subproblems
from nlsolve.support.arrays import Box, Vector

MEMORY = 100e6  # bytes for open nodes, beyond which the search goes depth first
_MOST_FAILURES = 12  # of relaxations in a row along a branch
_PROOF_ROUNDS = 10
_HUGE = 1e15  # beyond which floating point has no fractions to branch on


class _Node(NamedTuple):
    bound: float
    number: int
    lower: Vector  # of the discrete variables
    upper: Vector
    parent: Result
    step: Step | None = None
    failures: int = 0


class Tree:
    """`master` is given for a convex model, and confirms that a relaxation has no point."""

    def __init__(
        self,
        domain: Domain,
        subproblems: Subproblems,
        ledger: Ledger,
        master: Master | None,
        root: Result,
    ) -> None:
        self._domain, self._subproblems, self._ledger = domain, subproblems, ledger
        self._master, self._root, self._branching = master, root, Branching(domain)
        self._numbers = count()
        self._heap: list[_Node] = []
        self._stack = [self._node(domain.box, -math.inf, root)]
        self._floor = math.inf  # the least bound of the nodes that are closed or given up
        size = 8 * (2 * len(domain.variables) + 3 * len(root.x) + 2 * len(root.duals)) + 3000
        self._most_open = MEMORY / size
        self.diverged: Result | None = None  # a relaxation that branching could not bound

    @property
    def bound(self) -> float:
        return min([self._floor, *(node.bound for node in (*self._heap[:1], *self._stack))])

    def turns(self) -> Turns:
        """Yields after each node. It dives from the best open node for as long as it can."""
        ledger = self._ledger
        while self._stack or self._heap:
            node = self._stack.pop() if self._stack else heapq.heappop(self._heap)
            if node.bound >= ledger.cutoff:
                self._close(node.bound)
                continue
            ledger.stage = "tree"
            children = self._expand(node)
            for child in children[1:]:
                if len(self._heap) < self._most_open:
                    heapq.heappush(self._heap, child)
                else:
                    self._stack.append(child)
            self._stack += children[:1]
            if self._master:
                ledger.raise_bound(self.bound)
            yield
        if self._master:
            ledger.raise_bound(self.bound)

    def _node(
        self, box: Box, bound: float, parent: Result, step: Step | None = None, failures: int = 0
    ) -> _Node:
        j = self._domain.variables
        return _Node(bound, -next(self._numbers), box[0][j], box[1][j], parent, step, failures)

    def _close(self, bound: float) -> list[_Node]:
        self._floor = min(self._floor, bound)
        return []

    def _expand(self, node: _Node) -> list[_Node]:
        domain, ledger = self._domain, self._ledger
        stated = domain.box[0].copy(), domain.box[1].copy()
        stated[0][domain.variables], stated[1][domain.variables] = node.lower, node.upper
        ledger.budget.work += 0.2
        ledger.check()
        if (box := domain.propagated(stated)) is None:
            return []
        if node.number:
            ledger.count_node()
        result, bound = (
            self._relax(node, box) if node.number else self._judged(self._root, box, node)
        )
        if result.status.solved:
            self._branching.learn(node.step, bound - node.bound)
        if bound >= ledger.cutoff:
            return self._close(bound)
        x = np.clip(np.nan_to_num(result.x), *box)
        children = self._branching.children(box, x)
        is_whole = result.status.solved and domain.violations(x).max() <= INTEGRAL
        if is_whole or not children or result.status is Status.UNBOUNDED:
            fixed = domain.fixed(x)
            if not (self._subproblems.known(fixed) and self._master):
                self._subproblems.fixed(fixed, x)
            trial = self._subproblems.known(fixed)
            if bound >= ledger.cutoff:
                return self._close(bound)
            if not children and trial and trial.is_settled and not domain.sets:
                return self._close(trial.value)
        failures = 0 if result.status.solved else node.failures + 1
        if (
            not children
            or failures > _MOST_FAILURES + len(domain.sets)
            or np.abs(x[domain.integers]).max(initial=0) > _HUGE
        ):
            if result.status is Status.UNBOUNDED:
                self.diverged = result
            return self._close(bound)
        parent = result if result.status.solved else node.parent
        return [self._node(child.box, bound, parent, child.step, failures) for child in children]

    def _relax(self, node: _Node, box: Box) -> tuple[Result, float]:
        """The node's solution and its bound. A warm start that fails is followed by a cold one."""
        subproblems, parent = self._subproblems, node.parent
        if parent.status.solved:
            result = subproblems.warm(box, parent)
            if result.status.solved or result.proved_infeasible or self._master:
                result, bound = self._judged(result, box, node)
                if result.status.solved or bound >= self._ledger.cutoff:
                    return result, bound
        return self._judged(subproblems.cold(box, parent.x), box, node)

    def _judged(self, result: Result, box: Box, node: _Node) -> tuple[Result, float]:
        if result.status.solved:
            value = self._ledger.sense * result.objective
            return result, max(value, node.bound) if self._master else value
        if result.proved_infeasible:
            return result, math.inf
        if self._master:
            probe = self._master.probe(box, _PROOF_ROUNDS, near=result.x, keep=False)
            return result, max(node.bound, probe.value)
        # Without convexity nothing is claimed, so a branch that seems to have no point is left.
        is_left = result.status is Status.INFEASIBLE and node.number
        return result, math.inf if is_left else node.bound
