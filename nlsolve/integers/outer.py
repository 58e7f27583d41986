"""Outer approximation: the master chooses the integers, and the model's answer adds cuts to it."""

import math
import os
from collections.abc import Iterator
from contextlib import closing

import numpy as np

from nlsolve.integers.domain import Domain
from nlsolve.integers.ledger import Ledger
from nlsolve.integers.master import Master
from nlsolve.integers.milp import MixedProgram
from nlsolve.integers.program import Rows
from nlsolve.integers.subproblems import Subproblems
from nlsolve.model.structure import Box
from nlsolve.support.arrays import Vector

_ROOT_ROUNDS, _FIXED_ROUNDS = 40, 8
_MOST_NODES = 1_000_000  # of one master, whose tree HiGHS keeps in memory
_WITHOUT_SUBSEARCHES = dict.fromkeys(
    (
        f"mip_heuristic_run_{name}"
        for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
    ),
    False,
)
EXTRA = eval(os.environ.get("HX", "{}"))


class OuterApproximation:
    """`bound` holds for all points, unless the model is not convex and choices were excluded."""

    def __init__(
        self, domain: Domain, master: Master, subproblems: Subproblems, ledger: Ledger
    ) -> None:
        self._domain, self._master, self._relaxation = domain, master, master.relaxation
        self._subproblems, self._ledger = subproblems, ledger
        self.bound = -math.inf
        self.is_unbounded = False

    def rounds(self) -> Iterator[None]:
        """Yields after each master. Ends when there is no gap, or no way to narrow it."""
        ledger, master = self._ledger, self._master
        ledger.stage = "master"
        if self._relaxation.blocks:
            self._raise_bound(master.probe(self._domain.box, _ROOT_ROUNDS).value)
            yield
        while not master.is_full and self._round():
            ledger.show()
            yield

    def _raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        self._ledger.raise_bound(bound)

    def _round(self) -> bool:
        """Solve one master. Is the next one going to be different?"""
        ledger, master, relaxation = self._ledger, self._master, self._relaxation
        ledger.count_node()
        ledger.stage = "master"
        cutoff, before, nonzeros = ledger.cutoff, ledger.nodes, master.nonzeros
        program = master.mixed(relaxation.costs, relaxation.bounds)
        self._configure(program, cutoff)

        def follow() -> None:
            ledger.nodes = before + max(program.nodes - 1, 0)
            self._raise_bound(min(master.value_of(program.bound), cutoff))
            ledger.check()

        last = None
        with closing(program.solutions(relaxation.integers, follow)) as solutions:
            for last in solutions:
                self._try(last)
                ledger.check()
        ledger.work += (
            8 + nonzeros / 150 + program.iterations * (0.03 + nonzeros / 1e5) + program.nodes * 0.4
        )
        if os.environ.get("HV"):
            print(
                "master",
                program.status,
                program.nodes,
                program.iterations,
                nonzeros,
                round(ledger.work),
                round(ledger.seconds, 2),
            )
        self.is_unbounded = program.status == "unbounded"
        follow()
        if program.status == "stopped":
            return ledger.nodes_left <= 0
        if last is None or program.status != "optimal":
            return False
        return master.nonzeros > nonzeros or ledger.cutoff < cutoff or self._exclude(last)

    def _configure(self, program: MixedProgram, cutoff: float) -> None:
        ledger, relaxation = self._ledger, self._relaxation
        gap = ledger.tolerance(1e100) / 1e100
        program.prefer(
            objective_bound=cutoff * relaxation.scale - relaxation.offset,
            mip_rel_gap=0.0 if relaxation.offset else gap / 2,
            mip_abs_gap=ledger.tolerance(0.0) * relaxation.scale / 2,
            mip_max_nodes=min(_MOST_NODES, ledger.nodes_left + 1),
        )
        if not relaxation.is_linear:
            program.prefer(**_WITHOUT_SUBSEARCHES)
        program.prefer(**EXTRA)

    def _try(self, z: Vector) -> None:
        """Cut off a solution of the master, and solve the model for its choices if that may pay."""
        master, subproblems, relaxation = self._master, self._subproblems, self._relaxation
        master.cut_off(z)
        box = relaxation.fixed(z)
        if subproblems.known(box):
            return
        if relaxation.is_linear:
            subproblems.fixed_linear(box, z[: relaxation.n])
            return
        probe = master.probe(box, _FIXED_ROUNDS)
        if probe.value >= self._ledger.cutoff:
            return
        start = z if probe.z is None else probe.z
        if result := subproblems.fixed(box, start[: relaxation.n]):
            master.touch(result.x)

    def _exclude(self, z: Vector) -> bool:
        """Cuts no longer separate z, so forbid its choices, if all are binary and it is settled."""
        relaxation = self._relaxation
        j, (lower, upper) = relaxation.integers, relaxation.bounds
        j = j[lower[j] < upper[j]]
        trial = self._subproblems.known(relaxation.fixed(z))
        is_done = trial and trial.is_settled and relaxation.is_convex and relaxation.has_all_sets
        if not (is_done and len(j) and (upper[j] - lower[j] == 1).all()):
            return False
        self._master.add(other_than(z, j, (lower, upper)))
        return True


def other_than(z: Vector, j: "np.ndarray", bounds: Box) -> Rows:
    """The row which says that one of those integers, each at a bound in z, leaves it."""
    whole = np.round(z[j])
    signs = np.where(whole == bounds[0][j], 1.0, -1.0)
    return Rows(np.zeros(len(j), int), j, signs, np.array([1 + signs @ whole]), np.array([np.inf]))
