"""Nodes that are bounded by a local solve of their continuous relaxation.

That proves something only for a convex model, and then only through its multipliers.
"""

import math
from typing import NamedTuple

import numpy as np

from nlsolve.model.domain import INTEGRAL, Domain
from nlsolve.result import Result, Status
from nlsolve.search.branching import Branching, Step
from nlsolve.search.integers.master import Master
from nlsolve.search.ledger import Ledger
from nlsolve.search.subproblems import Subproblems
from nlsolve.support.arrays import Box, Vector

_MOST_FAILURES = 12  # of relaxations in a row along a branch
_PROOF_ROUNDS = 10
_HUGE = 1e15  # beyond which floating point has no fractions to branch on


class _Node(NamedTuple):
    lower: Vector  # of the discrete variables
    upper: Vector
    parent: Result
    is_root: bool = False
    step: Step | None = None
    failures: int = 0


class ContinuousNodes:
    """`master` is given for a convex model, and proves that a relaxation has no point."""

    stage, plunge = "tree", math.inf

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
        self.proves = master is not None
        self.node_bytes = 16 * (len(domain.variables) + 2 * len(root.x) + len(root.duals)) + 3000

    def root(self) -> _Node:
        (lower, upper), j = self._domain.box, self._domain.variables
        return _Node(lower[j], upper[j], self._root, is_root=True)

    def expand(self, node: _Node, bound: float) -> tuple[float, list[_Node]]:
        domain, ledger, claims, j = (
            self._domain,
            self._ledger,
            self._ledger.claims,
            self._domain.variables,
        )
        stated = domain.box[0].copy(), domain.box[1].copy()
        stated[0][j], stated[1][j] = node.lower, node.upper
        ledger.budget.work += 0.2
        ledger.check()
        if (box := domain.propagated(stated)) is None:
            return math.inf, []
        result, bound = self._relax(node, box, bound)
        solved, value = result.status.solved, ledger.sense * result.objective
        if solved and node.parent.status.solved:
            self._branching.learn(node.step, value - ledger.sense * node.parent.objective)

        def is_done() -> bool:
            """Where the proof falls short of the value, a smaller box would do no better."""
            return (max(bound, value) if solved else bound) >= claims.cutoff

        if is_done():
            return bound, []
        x = np.clip(np.nan_to_num(result.x), *box)
        children = self._branching.children(box, x)
        is_whole = solved and domain.violations(x).max() <= INTEGRAL
        if is_whole or not children or result.status is Status.UNBOUNDED:
            fixed = domain.fixed(x)
            if self._subproblems.known(fixed) is None or not self.proves:
                self._subproblems.fixed(fixed, x)
            if (
                not (children or domain.sets)
                and (own := self._subproblems.known(fixed)) is not None
            ):
                bound = max(bound, own)
        failures = 0 if solved else node.failures + 1
        is_lost = np.abs(x[domain.integers]).max(initial=0) > _HUGE
        if is_done() or is_lost or failures > _MOST_FAILURES + len(domain.sets):
            return bound, []
        parent = result if solved else node.parent
        return bound, [
            _Node(lower[j], upper[j], parent, False, step, failures)
            for (lower, upper), step in children
        ]

    def _relax(self, node: _Node, box: Box, bound: float) -> tuple[Result, float]:
        """The node's solution and its bound. A warm start that fails is followed by a cold one."""
        subproblems, parent = self._subproblems, node.parent
        if node.is_root:
            return parent, self._bound(parent, box, bound, node)
        self._ledger.count_node()
        if parent.status.solved:
            result = subproblems.warm(box, parent)
            if result.status.solved or result.proved_infeasible or self._master:
                bound = self._bound(result, box, bound, node)
                if result.status.solved or bound >= self._ledger.claims.cutoff:
                    return result, bound
        result = subproblems.cold(box, parent.x)
        return result, self._bound(result, box, bound, node)

    def _bound(self, result: Result, box: Box, known: float, node: _Node) -> float:
        if result.proved_infeasible:
            return math.inf
        if self._master and result.status.solved:
            return max(known, self._subproblems.proved_by(result, box))
        if self._master:
            return max(
                known,
                self._master.probe(
                    box, _PROOF_ROUNDS, near=result.x, keep=False, proved=True
                ).bound,
            )
        # Without convexity nothing is claimed, so a branch that seems to have no point is left.
        if result.status is Status.INFEASIBLE and not node.is_root:
            return math.inf
        return self._ledger.sense * result.objective if result.status.solved else known
