"""Outer approximation: the master chooses the integers, and the model's answer adds cuts to it."""

import math
from collections.abc import Generator
from contextlib import ExitStack, closing

import numpy as np

from nlsolve.model.domain import Domain
from nlsolve.relaxation.milp import MixedProgram
from nlsolve.result import Result
from nlsolve.search.integers.ledger import Ledger, Turns
from nlsolve.search.integers.master import Master
from nlsolve.search.integers.subproblems import Subproblems
from nlsolve.support.arrays import Vector

_ROOT_ROUNDS, _FIXED_ROUNDS = 40, 8
_MOST_NODES = 1_000_000  # of one master, whose tree HiGHS keeps in memory
# Of the tolerance on the gap: a rise that counts, and the master's own.
_PROGRESS, _SHARE = 0.01, 0.8
_LEAST_PATIENCE = 100  # nodes
# A master is solved many times, and its solutions matter less than its bound.
_FOR_MASTERS: dict[str, bool | float] = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_allow_restart": False,
    "mip_find_analytic_centre": False,
    "mip_pscost_minreliable": 2,
}


class OuterApproximation:
    """For a model whose relaxation is exact. `bound` is what this search alone has proved."""

    def __init__(
        self, domain: Domain, master: Master, subproblems: Subproblems, ledger: Ledger
    ) -> None:
        self._domain, self._master, self._relaxation = domain, master, master.relaxation
        self._subproblems, self._ledger = subproblems, ledger
        self._finals: set[bytes] = set()  # the choices with which masters have ended
        self._touched: Result | None = None  # the best point that has its cuts
        self._best_choices: Vector | None = None  # the master's, for the best that it has found
        self._has_excluded = False
        self.bound = -math.inf

    def turns(self) -> Turns:
        """Ends when there is no gap, or no way to narrow it."""
        ledger, master = self._ledger, self._master
        ledger.stage = "master"
        if self._relaxation.blocks:
            root = master.probe(self._domain.box, _ROOT_ROUNDS)
            if root.z is not None:
                self._raise_bound(root.value)
                if self._domain.propagated(self._relaxation.fixed(root.z)):  # its rounding
                    self._try(root.z)
            yield
        while not master.is_full and (yield from self._round()):
            ledger.show()
            yield

    def _raise_bound(self, bound: float) -> None:
        """Choices that have been excluded are no better than the best point, or the cutoff."""
        bound = min(bound, self._ledger.value, self._ledger.given_cutoff)
        self.bound = max(self.bound, bound)
        self._ledger.raise_bound(bound)

    def _round(self, *, presolve: bool = True) -> Generator[None, None, bool]:
        """Solve one master. Can another do better?"""
        ledger = self._ledger
        cutoff, bound, program = ledger.cutoff, self.bound, self._program(presolve)
        last = yield from self._follow(program)
        if program.status == "infeasible":
            if presolve:  # that verdict gets a second opinion
                return (yield from self._round(presolve=False))
            if self._has_excluded or not (ledger.best or ledger.spare):
                self._raise_bound(math.inf)
        if last is None or program.status != "optimal":
            return program.status == "stopped" and program.nodes < _MOST_NODES
        key = self._domain.key(self._relaxation.fixed(last))
        is_new = key not in self._finals or ledger.cutoff < cutoff
        self._finals.add(key)
        has_risen = self.bound > bound + _PROGRESS * ledger.tolerance(self.bound)
        return is_new or has_risen or self._exclude(last)

    def _follow(self, program: MixedProgram) -> Generator[None, None, Vector | None]:
        """Try the solutions of a master as they come, and return the last."""
        ledger, master = self._ledger, self._master
        last, patience = None, math.inf

        def note_bound() -> None:
            if program.bound < math.inf:
                self._raise_bound(min(master.value_of(program.bound), master.value_at(last)))

        with closing(master.search(program)) as events, ExitStack() as stack:
            stack.callback(note_bound)
            for z in events:
                ledger.stage, last = "master", last if z is None else z
                note_bound()
                if z is not None:
                    # With a solution that is too good to be true, it can no longer close the gap.
                    is_misled = self._try(z) and master.value_at(z) < ledger.cutoff
                    patience = (
                        program.nodes + max(program.nodes, _LEAST_PATIENCE)
                        if is_misled
                        else math.inf
                    )
                elif program.nodes >= patience:
                    program.interrupt()
                yield
        return last

    def _program(self, presolve: bool) -> MixedProgram:
        ledger, master, relaxation = self._ledger, self._master, self._relaxation
        ledger.stage, best = "master", ledger.best
        if best and best is not self._touched:
            master.touch(best.x)
        self._touched = best
        program = master.mixed(relaxation.costs, relaxation.bounds)
        if best and len(j := relaxation.integers):
            if j[-1] < relaxation.n:
                program.begin_with(j, best.x[j])
            elif self._best_choices is not None:  # the relaxation has binaries of its own
                program.begin_with(j, np.round(self._best_choices[j]))
        # HiGHS does not know the objective's constant, without which its relative gap is another.
        known = max(self.bound, 0.0) + min(ledger.value, 0.0)  # the optimum is no nearer to 0
        program.prefer(
            mip_rel_gap=0.0 if relaxation.offset else _SHARE * ledger.relative_gap,
            mip_abs_gap=_SHARE * ledger.tolerance(known) * relaxation.scale,
            mip_max_nodes=_MOST_NODES,
            presolve="choose" if presolve else "off",
        )
        if relaxation.blocks:
            program.prefer(**_FOR_MASTERS, mip_heuristic_run_feasibility_jump=best is None)
        return program

    def _try(self, z: Vector) -> bool:
        """Solve the model for the choices in z, if that may pay. Has z been cut off?"""
        master, subproblems, relaxation = self._master, self._subproblems, self._relaxation
        is_cut, box, choices = master.cut_off(z) > 0, relaxation.fixed(z), z
        if subproblems.known(box):
            return is_cut
        if relaxation.blocks:
            probe = master.probe(box, _FIXED_ROUNDS)
            if probe.value >= self._ledger.cutoff:
                return is_cut
            z = z if probe.z is None else probe.z
        if result := subproblems.fixed(box, z[: relaxation.n]):
            master.touch(result.x)
            if result is self._ledger.best:
                self._touched, self._best_choices = result, choices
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
        self._has_excluded = True
        return True
