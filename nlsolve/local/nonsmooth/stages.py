"""Runs of the method on the smooth problems that stand in for one model."""

from nlsolve.barrier.filters.base import Filter
from nlsolve.barrier.progress import Progress
from nlsolve.barrier.stall_watch import StallWatch
from nlsolve.barrier.start import Start
from nlsolve.local.attempt import Attempts, Outcome
from nlsolve.local.retry import solve_smooth
from nlsolve.local.runaway import confirm_unbounded
from nlsolve.model.checked import CheckedProblem
from nlsolve.options.table import Options
from nlsolve.result import Iteration, Solution, Status
from nlsolve.verdict.judge import Judge
from nlsolve.verdict.memory import judge_of

_PATIENCE, _SETTLED, _LONG_SETTLED = 100, 2, 12  # iterations
_SMALL, _ROUGH = 1e-6, 1e-3


class Stages:
    """They share the count of iterations and the user's limits."""

    def __init__(
        self, options: Options, progress: Progress, filter_class: type[Filter] | None
    ) -> None:
        self.options, self.progress, self._filter_class = options, progress, filter_class

    @property
    def may_change_filter(self) -> bool:
        given = self.options.changed
        chosen = self._filter_class or any(name.startswith(("filter", "kkt_")) for name in given)
        return self.options.retry and not chosen and not self.progress.limit_reached()

    def judge(self, problem: CheckedProblem) -> Judge:
        return Judge(problem, stated_sizes=self.options.nlp_scaling_method == "user-scaling")

    def say(self, text: str) -> None:
        self.progress.observer.message(text)

    def thorough(self, problem: CheckedProblem, start: Start, **changes: object) -> Outcome:
        """With the retries."""
        attempts = Attempts(judge_of(problem, self.options), self.progress, self._filter_class)
        return _released(solve_smooth(attempts, start, self.options.replace(**changes)))

    def brief(self, problem: CheckedProblem, start: Start, **changes: object) -> Outcome:
        """One attempt, which gives up at a stall."""
        return self._attempt(problem, start, self.options.replace(**changes), StallWatch(_PATIENCE))

    def rough(
        self, problem: CheckedProblem, start: Start, tol: float, **changes: object
    ) -> Outcome:
        """One attempt, whose answer is only a start for the next, and need pass no test."""
        watch = _Roughly(tol)
        if self.options.mu_target:  # which would keep both sides of each product from 0
            changes["mu_target"] = 0
        outcome = self._attempt(problem, start, self.options.replace(tol=tol, **changes), watch)
        if watch.arrived and outcome.status is Status.ITERATION_LIMIT:
            return outcome._replace(status=Status.ACCEPTABLE, feasible=True)
        return outcome

    def _attempt(
        self, problem: CheckedProblem, start: Start, options: Options, watch: StallWatch
    ) -> Outcome:
        attempts = Attempts(self.judge(problem), self.progress, self._filter_class)
        return _released(confirm_unbounded(attempts, attempts.run(start, options, watch), options))


class _Roughly(StallWatch):
    """Also runs out after a few iterations with small errors; sooner if μ is down to `tol`."""

    def __init__(self, tol: float) -> None:
        super().__init__(_PATIENCE)
        self._tol, self._settled, self.arrived = tol, 0, False

    @property
    def exhausted(self) -> bool:
        return self.arrived or super().exhausted

    def observe(self, iteration: Iteration) -> None:
        super().observe(iteration)
        small = max(iteration.mu, iteration.primal_infeasibility) <= _SMALL
        near = small and iteration.dual_infeasibility <= _ROUGH and not iteration.restoration
        self._settled = self._settled + 1 if near else 0
        self.arrived = self._settled >= (_SETTLED if iteration.mu <= self._tol else _LONG_SETTLED)


def _released(outcome: Outcome) -> Outcome:
    """Without its factorisation. A problem may be solved with no iterate at all."""
    return outcome.released()._replace(feasible=outcome.feasible or outcome.status.solved)


def start_at(solution: Solution) -> Start:
    return Start(solution.x, solution.duals, solution.z_lower, solution.z_upper)
