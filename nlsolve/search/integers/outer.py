"""Outer approximation: the master chooses the integers, and the model's answer adds cuts to it."""

import math
from collections.abc import Generator
from contextlib import ExitStack, closing

import numpy as np

from nlsolve.model.domain import Domain
from nlsolve.relaxation.highs import Settings
from nlsolve.relaxation.milp import FOR_BOUNDS, WITHOUT_FIRST_POINT, Milp, MixedSearch, Report
from nlsolve.relaxation.program import stacked
from nlsolve.relaxation.ranges import Scaling
from nlsolve.result import Result
from nlsolve.search.integers.master import Master
from nlsolve.search.ledger import Ledger, Turns
from nlsolve.search.subproblems import Subproblems
from nlsolve.support.arrays import Vector

_ROOT_ROUNDS, _FIXED_ROUNDS = 40, 8
_MOST_NODES = 1_000_000  # of one master, whose tree HiGHS keeps in memory
# Of the tolerance on the gap: a rise that counts, and the master's own.
_PROGRESS, _SHARE = 0.01, 0.8
_LEAST_PATIENCE = 100  # nodes
_DOUBT = "HiGHS's bound is not believed, as the model's numbers are of very different sizes."


class OuterApproximation:
    """For a model whose relaxation is exact. `bound` is HiGHS's, whether it is believed or not."""

    def __init__(
        self, domain: Domain, master: Master, subproblems: Subproblems, ledger: Ledger
    ) -> None:
        self._domain, self._master, self._relaxation = domain, master, master.relaxation
        self._subproblems, self._ledger, self._claims = subproblems, ledger, ledger.claims
        self._finals: set[bytes] = set()  # the choices with which masters have ended
        self._touched: Result | None = None  # the best point that has its cuts
        self._best_choices: Vector | None = None  # the master's, for the best that it has found
        self._excluded = math.inf  # the least proved bound of the choices that are forbidden
        self.bound = -math.inf
        self.is_doubted = False
        self.is_finished = False  # by HiGHS's word, there is no better point

    def turns(self) -> Turns:
        """Ends when there is no gap, or no way to narrow it."""
        ledger, master = self._ledger, self._master
        ledger.stage = "master"
        if self._relaxation.blocks:
            root = master.probe(self._domain.box, _ROOT_ROUNDS, proved=True)
            self._claims.note_checked(root.bound)
            if root.z is not None:
                self.bound = root.value
                if self._domain.propagated(self._relaxation.fixed(root.z)):  # its rounding
                    self._try(root.z)
            yield
        while not master.is_full and (yield from self._round()) and not self.is_finished:
            ledger.show()
            yield

    def _round(self) -> Generator[None, None, bool]:
        """Solve one master. Can another do better?"""
        claims, cutoff, bound = self._claims, self._claims.cutoff, self.bound
        report, last = yield from self._follow(milp := self._program())
        if report.status == "unbounded" and not self._ledger.best:  # any point would help
            yield from self._follow(milp._replace(costs=0 * milp.costs), tells_bound=False)
        self.is_finished = report.status == "infeasible" or (
            claims.value < math.inf and self.bound >= claims.value - claims.tolerance(claims.value)
        )
        if last is None or report.status != "optimal":
            return report.status == "stopped" and report.nodes < _MOST_NODES
        key = self._domain.key(self._relaxation.fixed(last))
        is_new = key not in self._finals or claims.cutoff < cutoff
        self._finals.add(key)
        has_risen = self.bound > bound + _PROGRESS * claims.tolerance(self.bound)
        return is_new or has_risen or self._exclude(last)

    def _follow(
        self, milp: Milp, *, tells_bound: bool = True
    ) -> Generator[None, None, tuple[Report, Vector | None]]:
        """Try the solutions of a master as they come, and return the last."""
        ledger, master, scaling = self._ledger, self._master, self._master.scaled(milp)
        search, last, patience = MixedSearch(scaling.milp, ledger.budget), None, math.inf

        def note_bound() -> None:
            if tells_bound and abs(bound := search.report.bound) < math.inf:
                bound = min(master.value_of(bound / scaling.factor), master.value_at(last))
                self._note(min(bound, self._excluded), scaling, search.report)

        with closing(master.turns(search, scaling.units)) as events, ExitStack() as stack:
            stack.callback(note_bound)
            for z in events:
                ledger.stage, last, nodes = "master", last if z is None else z, search.report.nodes
                if z is not None:
                    # With a solution that is too good to be true, it can no longer close the gap.
                    is_misled = self._try(z) and master.value_at(z) < self._claims.cutoff
                    patience = nodes + max(nodes, _LEAST_PATIENCE) if is_misled else math.inf
                elif nodes >= patience:
                    search.is_interrupted = True
                note_bound()
                yield
        return search.report, last

    def _note(self, bound: float, scaling: Scaling, report: Report) -> None:
        """Whether the numbers are well ranged depends on the optimum, which a point tells best."""
        claims, best, remarks = self._claims, self._ledger.best, self._ledger.remarks
        self.bound = max(self.bound, bound)
        size = max(abs(claims.value if best else bound), claims.objective_size)
        x = best.x if best else np.zeros(0)
        if not report.is_altered and scaling.is_well_ranged(size * self._relaxation.scale, x):
            if best or bound < claims.given_cutoff:
                claims.note_believed(bound)
        else:
            self.is_doubted = best is not None
            remarks += [_DOUBT] * (_DOUBT not in remarks)

    def _program(self) -> Milp:
        ledger, claims, relaxation = self._ledger, self._claims, self._relaxation
        ledger.stage, best, start = "master", ledger.best, None
        if best and best is not self._touched:
            self._master.touch(best.x)
        self._touched = best
        if best and len(j := relaxation.integers):
            if j[-1] < relaxation.n:
                start = best.x[j]
            elif self._best_choices is not None:  # the relaxation has binaries of its own
                start = np.round(self._best_choices[j])
        # HiGHS does not know the objective's constant, without which its relative gap is another.
        known = max(self.bound, 0.0) + min(claims.value, 0.0)  # the optimum is no nearer to 0
        relative = 0.0 if relaxation.offset else _SHARE * ledger.options.relative_gap
        gaps = relative, _SHARE * claims.tolerance(known) * relaxation.scale
        settings: Settings = {"mip_max_nodes": _MOST_NODES}
        if relaxation.blocks:
            settings |= FOR_BOUNDS | (WITHOUT_FIRST_POINT if best else {})
        return Milp(
            relaxation.costs,
            relaxation.bounds,
            stacked([]),
            relaxation.integers,
            settings,
            gaps,
            start,
        )

    def _try(self, z: Vector) -> bool:
        """Solve the model for the choices in z, if that may pay. Has z been cut off?"""
        master, subproblems, relaxation = self._master, self._subproblems, self._relaxation
        is_cut, box, choices = master.cut_off(z) > 0, relaxation.fixed(z), z
        if subproblems.known(box) is not None:
            return is_cut
        if relaxation.blocks:
            probe = master.probe(box, _FIXED_ROUNDS)
            if probe.value >= self._claims.cutoff:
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
        bound = self._subproblems.known(relaxation.fixed(z))
        is_binary = relaxation.is_convex and relaxation.has_all_sets and widths.max(initial=0) == 1
        if not is_binary or bound is None or bound < self._claims.cutoff:
            return False
        self._master.add(relaxation.other_than(z))
        self._excluded = min(self._excluded, bound)
        return True
