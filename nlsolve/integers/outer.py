"""Outer approximation: the master chooses the integers, and the model's answer adds cuts to it."""

import math
import os
from collections.abc import Generator
from contextlib import closing

from nlsolve.integers.domain import Domain
from nlsolve.integers.ledger import Ledger, Turns
from nlsolve.integers.master import Master
from nlsolve.integers.milp import MixedProgram
from nlsolve.integers.subproblems import Subproblems
from nlsolve.support.arrays import Vector

_ROOT_ROUNDS, _FIXED_ROUNDS = 40, 8
_MOST_NODES = 1_000_000  # of one master, whose tree HiGHS keeps in memory
_PROGRESS = 0.01  # of the tolerance on the gap
_LEAST_PATIENCE = int(os.environ.get("PAT", 100))  # nodes
# A master is solved many times, and its solutions matter less than its bound.
_FOR_MASTERS: dict[str, bool | float] = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 2,
} | eval(os.environ.get("HX", "{}"))


class OuterApproximation:
    """For a model whose relaxation is exact. `bound` is what this search alone has proved."""

    def __init__(
        self, domain: Domain, master: Master, subproblems: Subproblems, ledger: Ledger
    ) -> None:
        self._domain, self._master, self._relaxation = domain, master, master.relaxation
        self._subproblems, self._ledger = subproblems, ledger
        self._finals: set[bytes] = set()  # the choices with which masters have ended
        self.bound = -math.inf

    def turns(self) -> Turns:
        """Ends when there is no gap, or no way to narrow it."""
        ledger, master = self._ledger, self._master
        ledger.stage = "master"
        if self._relaxation.blocks:
            root = master.probe(self._domain.box, _ROOT_ROUNDS)
            if root.z is not None:
                self._raise_bound(root.value)
                self._try(root.z)
            yield
        while not master.is_full and (yield from self._round()):
            ledger.show()
            yield

    def _raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        self._ledger.raise_bound(bound)

    def _round(self, *, presolve: bool = True) -> Generator[None, None, bool]:
        """Solve one master. Can another do better?"""
        ledger, master, relaxation = self._ledger, self._master, self._relaxation
        ledger.stage, cutoff, bound = "master", ledger.cutoff, self.bound
        program = self._program(cutoff, presolve)
        last, patience = None, math.inf
        try:
            with closing(master.search(program)) as events:
                for z in events:
                    self._raise_bound(
                        min(master.value_of(program.bound), cutoff, master.value_at(last))
                    )
                    if z is None:
                        if program.nodes >= patience:
                            program.interrupt()
                        yield
                        ledger.stage = "master"
                        continue
                    is_cut = self._try(last := z)
                    # With a solution that is too good to be true, it can no longer close the gap.
                    is_misled = is_cut and master.value_at(z) < ledger.cutoff
                    patience = (
                        program.nodes + max(program.nodes, _LEAST_PATIENCE)
                        if is_misled
                        else math.inf
                    )
        finally:
            if program.status != "infeasible":
                self._raise_bound(
                    min(master.value_of(program.bound), cutoff, master.value_at(last))
                )
        if os.environ.get("HV"):
            print(
                "master",
                program.status,
                program.nodes,
                program.iterations,
                master.nonzeros,
                round(ledger.work),
                round(ledger.seconds, 2),
            )
        if program.status == "infeasible":
            if presolve and not ledger.best:  # a verdict of infeasibility gets a second opinion
                return (yield from self._round(presolve=False))
            self._raise_bound(cutoff)
        if last is None or program.status != "optimal":
            return program.status == "stopped" and program.nodes < _MOST_NODES
        key = self._domain.key(relaxation.fixed(last))
        is_new = key not in self._finals or ledger.cutoff < cutoff
        self._finals.add(key)
        return (
            is_new
            or self._exclude(last)
            or self.bound > bound + _PROGRESS * ledger.tolerance(self.bound)
        )

    def _program(self, cutoff: float, presolve: bool) -> MixedProgram:
        ledger, relaxation = self._ledger, self._relaxation
        program = self._master.mixed(relaxation.costs, relaxation.bounds)
        program.prefer(
            objective_bound=cutoff * relaxation.scale - relaxation.offset,
            # HiGHS does not know the objective's constant.
            mip_rel_gap=0.0 if relaxation.offset else ledger.relative_gap / 2,
            mip_abs_gap=ledger.tolerance(0.0) * relaxation.scale / 2,
            mip_max_nodes=_MOST_NODES,
            presolve="choose" if presolve else "off",
        )
        if relaxation.blocks:
            program.prefer(**_FOR_MASTERS)
        return program

    def _try(self, z: Vector) -> bool:
        """Solve the model for the choices in z, if that may pay. Has z been cut off?"""
        master, subproblems, relaxation = self._master, self._subproblems, self._relaxation
        is_cut, box = master.cut_off(z) > 0, relaxation.fixed(z)
        if subproblems.known(box):
            return is_cut
        if relaxation.blocks:
            probe = master.probe(box, _FIXED_ROUNDS)
            if probe.value >= self._ledger.cutoff:
                return is_cut
            z = z if probe.z is None else probe.z
        if result := subproblems.fixed(box, z[: relaxation.n]):
            master.touch(result.x)
        return is_cut

    def _exclude(self, z: Vector) -> bool:
        """Cuts have not separated z, so forbid its choices, if all are binary and it is settled."""
        relaxation = self._relaxation
        widths = (relaxation.bounds[1] - relaxation.bounds[0])[relaxation.integers]
        trial = self._subproblems.known(relaxation.fixed(z))
        is_done = trial and trial.is_settled and relaxation.is_convex and relaxation.has_all_sets
        if not (is_done and widths.max(initial=0) == 1):
            return False
        self._master.add(relaxation.other_than(z))
        return True
