"""One run of the barrier method, with fixed options and from a given start."""

from typing import NamedTuple

import numpy as np

from nlsolve.barrier.filters import FILTERS
from nlsolve.barrier.filters.base import Filter
from nlsolve.barrier.forms.conversion import form_of
from nlsolve.barrier.forms.iterate import Iterate
from nlsolve.barrier.forms.reading import scaled_errors, unscaled_errors
from nlsolve.barrier.forms.standard import StandardForm
from nlsolve.barrier.forms.summary import summarise
from nlsolve.barrier.main_phase import MainPhase
from nlsolve.barrier.progress import Progress
from nlsolve.barrier.stall_watch import PATIENCE, StallWatch
from nlsolve.barrier.start import Start, usable_point
from nlsolve.errors import EvaluationError
from nlsolve.model.checked import CheckedProblem
from nlsolve.model.limits import excess
from nlsolve.options.table import Options
from nlsolve.result import Errors, Finding, Solution, Status
from nlsolve.support.arrays import Vector, max_norm, one_norm, some
from nlsolve.transforms.presolve import Presolve
from nlsolve.transforms.units import Sizing, Units, describe_scaling
from nlsolve.verdict.intervals import refute
from nlsolve.verdict.judge import Judge
from nlsolve.verdict.residuals import assess
from nlsolve.verdict.tolerances import FEASIBLE

_LEAST_PATIENCE = 100  # iterations


class Outcome(NamedTuple):
    status: Status
    solution: Solution
    minimised: float  # the objective, negated if it is maximised
    x_start: Vector
    errors: tuple[Errors, Errors] | None = None  # None if there was nothing to iterate on
    conflict: Vector | None = None  # for each row, its weight in an infeasibility
    violation: float = 0.0  # the sum over the unscaled rows
    phase: MainPhase | None = None
    iterate: Iterate | None = None
    feasible: bool = False
    proof: Finding | None = None  # of infeasibility
    sizes: Vector | None = None  # the natural ones of the variables
    is_final: bool = False  # a failure that no retry can overturn
    is_smoothed: bool = False  # solved, with subgradients: of smoothed roots, or from planes

    def released(self) -> "Outcome":
        """Without its factorisation, so that it cannot go on."""
        return self._replace(phase=None, iterate=None)


def errors_at(iterate: Iterate, x: Vector, minimised: float) -> tuple[Errors, Errors]:
    """Scaled and unscaled. The objective is that of the point written, x."""
    form = form_of(iterate)
    outside = excess(x, form.problem.x_lower, form.problem.x_upper)
    return (
        scaled_errors(form, iterate)._replace(
            objective=minimised * form.objective_scale,
            bound_violation=max_norm(outside[form.free] / form.units),
        ),
        unscaled_errors(form, iterate)._replace(
            objective=minimised, bound_violation=max_norm(outside)
        ),
    )


class Attempts:
    """Runs on one problem, which share the count of iterations and the user's limits."""

    def __init__(self, judge: Judge, progress: Progress, filter_class: type[Filter] | None) -> None:
        self.problem, self.progress, self._filter_class = judge.problem, progress, filter_class
        self.judge = judge
        self.has_own_filter = filter_class is not None
        self._sense = -1.0 if judge.problem.maximise else 1.0

    def run(
        self, start: Start, options: Options, watch: StallWatch, sizing: Sizing = Sizing.BEST
    ) -> Outcome:
        """If it stalls, the status is ITERATION_LIMIT and the run can be resumed."""
        problem, progress = self.problem, self.progress
        crossed = some(problem.x_lower > problem.x_upper) or some(problem.c_lower > problem.c_upper)
        judge, observer = self.judge, progress.observer
        units = Units(judge, options, sizing)
        presolve = Presolve(judge, active=options.presolve and not crossed)
        x = start.x if crossed else usable_point(presolve, start.x, units, options, observer)
        form = StandardForm(presolve, options, units.scales(x), units.lengths)
        proof = None
        if progress.next_number == 0 and observer.is_listening:
            for change in units.automatic and describe_scaling(form.scales), presolve.describe():
                if change:
                    observer.transformed(change)
            observer.start(summarise(form, options))
        if progress.next_number == 0:
            # A warm start is seldom of an infeasible model, and a proof can wait until it seems so.
            is_warm = start.duals is not None and options.warm_start_init_point
            proof = None if crossed or is_warm else refute(judge, x, options)
        if crossed or proof or form.first_slack == 0:
            status = Status.INFEASIBLE if crossed or proof else None
            return self._without_iterating(x, presolve, options, status)._replace(proof=proof)
        if self.has_own_filter:  # which would otherwise not be asked
            options = options.replace(root_finding=False)
        filter_class = self._filter_class or FILTERS[options.filter]
        try:
            phase = MainPhase(
                form, units, judge, start._replace(x=x), filter_class, options, progress
            )
        except EvaluationError:
            return self._without_iterating(x, presolve, options, Status.INVALID_NUMBER)
        progress.stall_watch = watch
        return self._outcome(phase, x, *phase.run())

    def on(self, problem: CheckedProblem) -> "Attempts":
        """Runs on a variant of the problem, within the same limits."""
        return Attempts(Judge(problem), self.progress, self._filter_class)

    def affordable(self, patience: int = PATIENCE) -> float:
        """No attempt may idle away more than half of the iterations that the limits leave."""
        return max(_LEAST_PATIENCE, min(patience, self.progress.iterations_left / 2))

    def resume(self, stalled: Outcome, watch: StallWatch | None = None) -> Outcome:
        assert stalled.phase is not None
        self.progress.stall_watch = watch or StallWatch()
        return self._outcome(stalled.phase, stalled.x_start, *stalled.phase.resume())

    def _without_iterating(
        self, x: Vector, presolve: Presolve, options: Options, status: Status | None
    ) -> Outcome:
        x = np.clip(x, self.problem.x_lower, self.problem.x_upper)
        solution = assess(self.problem, x, presolve.duals(x, np.zeros(presolve.kept.sum())))
        violation = solution.residuals.primal
        if status is None and violation == np.inf:
            status = Status.INVALID_NUMBER
        elif status is None:
            feasible = self.judge.holds(x, min(options.tol, options.unscaled_tol))
            status = Status.OPTIMAL if feasible else Status.INFEASIBLE
        return Outcome(status, solution, self._sense * solution.objective, x)

    def _outcome(
        self, phase: MainPhase, x_start: Vector, status: Status, iterate: Iterate
    ) -> Outcome:
        solution = phase.solution(iterate)
        minimised = self._sense * solution.objective
        errors = errors_at(iterate, solution.x, minimised)
        violation = one_norm(
            excess(solution.constraints, self.problem.c_lower, self.problem.c_upper)
        )
        feasible = status.solved or (
            status is not Status.INFEASIBLE and self.judge.holds(solution.x, FEASIBLE)
        )
        found = Outcome(status, solution, minimised, x_start, errors, violation=violation)
        if status is Status.INFEASIBLE and (weights := phase.conflict()) is not None:
            from nlsolve.local.linear_conflict import checked_conflict

            status, is_final, proof = checked_conflict(self.judge, solution, weights, phase.options)
            conflict = weights / phase.form.scales.rows if status is Status.INFEASIBLE else None
            found = found._replace(status=status, conflict=conflict, is_final=is_final, proof=proof)
        sizes = self.judge.sizes
        return found._replace(phase=phase, iterate=iterate, feasible=feasible, sizes=sizes)
