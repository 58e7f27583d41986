"""Solves a model that has kinks or complementarity, and brings the answer back to its own terms.

Kinks stay as they are written until they hinder the steps: often the answer is far from them all.
"""

from functools import partial
from itertools import count

import numpy as np

from nlsolve.barrier.forms.standard import StandardForm
from nlsolve.barrier.forms.summary import summarise
from nlsolve.barrier.start import Start
from nlsolve.local.attempt import Outcome
from nlsolve.local.nonsmooth.answers import fitted_duals, judge_rewritten, own_solution
from nlsolve.local.nonsmooth.branches import Ending
from nlsolve.local.nonsmooth.homotopy import Homotopy
from nlsolve.local.nonsmooth.jumps import below_a_jump
from nlsolve.local.nonsmooth.stages import Stages
from nlsolve.local.nonsmooth.watchers import Hindered, KinkWatch, OwnTerms
from nlsolve.model.checked import CheckedProblem
from nlsolve.model.limits import excess
from nlsolve.model.problem import Scales
from nlsolve.options.table import Options
from nlsolve.result import Status, Summary
from nlsolve.support._calls import lazy
from nlsolve.support.arrays import Vector, defined, max_norm
from nlsolve.support.scatter import scatter
from nlsolve.transforms.complementarity import with_pairs
from nlsolve.transforms.presolve import Presolve
from nlsolve.transforms.rewriting import Rewriting, padded
from nlsolve.verdict.intervals import refute
from nlsolve.verdict.judge import Judge
from nlsolve.verdict.products import STRONG
from nlsolve.verdict.residuals import assess
from nlsolve.verdict.rounding import ROUNDING
from nlsolve.verdict.tolerances import COLUMN_FACTOR, NEARLY_FEASIBLE

_ON_A_KINK, _SAME_POINT = 1e-6, 1e-3  # of the variables' sizes
_FAR = 30  # times a variable's size
_MOST_DESCENTS = 5


class NonsmoothSolve:
    def __init__(self, stages: Stages, model: CheckedProblem, start: Start) -> None:
        self._stages, self._model, self._start = stages, model, start
        self._refuted = False  # has the model itself contradicted a rewriting?
        self._on_a_kink: Ending | None = None  # a solution as written, which needs confirming
        self._resumed = start  # where the rewriting of the kinks begins
        self._kinks = None if stages.options.kinks == "keep" else model.extras.kinks
        self._judge, self._progress = stages.judge(model), stages.progress
        self._progress.observer = self._view = OwnTerms(
            self._progress.observer, model, partial(_summary, self._judge, stages.options)
        )

    def run(self) -> Ending:
        """The top of a jump is no solution, but there may be one further down."""
        ending = self._from_start()
        for descents in count():
            if not (below := self._below_a_jump(ending.outcome)):
                break
            if (
                descents == _MOST_DESCENTS
                or self._is_final(below)
                or not self._stages.options.retry
            ):
                return below
            self._stages.say("Retry, after the top of a jump: from its lower side.")
            x = below.outcome.solution.x
            self._start = self._resumed = Start(x)
            self._refuted, self._on_a_kink = False, None
            ending = self._from_start()
            if not self._has_left(below.outcome, ending.outcome):
                return Ending(self._failure(below.outcome))
        return ending

    def _has_left(self, below: Outcome, found: Outcome) -> bool:
        """If it is drawn back to the jump, whose top has the switch itself, there is no minimum."""
        x = below.solution.x
        is_away = max_norm((found.solution.x - x) / self._judge.extents(x)) > 10 * _ON_A_KINK
        return found.status is Status.UNBOUNDED or (found.status.solved and is_away)

    def _below_a_jump(self, outcome: Outcome) -> Ending | None:
        model, kinks = self._model, self._model.extras.kinks
        if not (kinks and outcome.status.solved):
            return None
        if (x := below_a_jump(self._judge, kinks, outcome.solution)) is None:
            return None
        solution = assess(model, x, outcome.solution.duals)
        return Ending(self._failure(self._own(outcome._replace(solution=solution))))

    def _from_start(self) -> Ending:
        written = None
        if not (self._rewrites_at_once() and self._smooth):
            written = self._confirmed(self._watched())
            if written and (self._is_final(written) or not self._smooth):
                return written
        rewritten = self._without_kinks(self._smooth, self._resumed)
        if self._refuted and not self._is_final(rewritten):
            # Where a kink has no weight, its variables may have drifted and misled the method.
            start = Start(rewritten.outcome.solution.x)
            rewritten = self._without_kinks(self._rewritten(paired=True), start)
        if self._on_a_kink and _is_no_worse(self._on_a_kink, rewritten, self._judge.sizes):
            return self._on_a_kink
        if self._is_final(rewritten) or not self._stages.options.retry:
            return rewritten
        if not written and rewritten.outcome.status is not Status.INFEASIBLE:
            self._stages.say("Retry, with the kinks as they are written.")
            written = self._confirmed(self._as_written())
        return min(rewritten, written or rewritten, key=_rank)

    def _rewrites_at_once(self) -> bool:
        """If the user says so, a warm start is on a kink, or the model is a linear program."""
        options, x = self._stages.options, self._start.x
        if not self._kinks or options.kinks == "rewrite":
            return True
        if options.warm_start_init_point:
            return self._is_on_a_kink(x)
        if options.hessian_approximation != "exact" or len(self._model.lifted_sparsity.rows):
            return False
        return bool(self._smooth and not self._smooth.products.size)

    def _is_on_a_kink(self, x: Vector) -> bool:
        if not self._kinks:
            return False
        lengths = _ON_A_KINK * self._judge.sizes + ROUNDING * np.abs(x)
        step = lengths * scatter(len(x), 0) * (self._model.x_lower != self._model.x_upper)
        return not np.array_equal(self._kinks.pieces(x - step), self._kinks.pieces(x + step))

    def _confirmed(self, written: Ending | None) -> Ending | None:
        """On a kink the slopes are those of one side, and only a rewriting sees the others."""
        if not (written and written.outcome.status.solved):
            return written
        x = written.outcome.solution.x
        if not (self._is_on_a_kink(x) and self._smooth):
            return written
        self._resumed, self._on_a_kink = Start(x), written
        return Ending(self._failure(written.outcome))

    @lazy
    def _smooth(self) -> Rewriting | None:
        return self._rewritten(paired=False)

    def _rewritten(self, *, paired: bool) -> Rewriting | None:
        if not self._kinks:
            return None
        from nlsolve.transforms.kinks.splitting import without_kinks

        return without_kinks(self._kinks, self._judge, self._progress.meter, paired=paired)

    def _watched(self) -> Ending | None:
        """The ending of the model as it is written, unless its kinks get in the way."""
        progress, observer = self._progress, self._progress.observer
        if self._kinks:
            progress.observer = KinkWatch(
                observer, self._kinks, lambda: not progress.limit_reached() and self._smooth
            )
        try:
            return self._as_written()
        except Hindered as hindered:
            if hindered.x is not None and not self._stages.options.warm_start_init_point:
                self._resumed = Start(hindered.x[: len(self._start.x)])
            return None
        finally:
            progress.observer = observer

    def _as_written(self) -> Ending:
        return self._solve(Rewriting.unchanged(self._model), self._start)

    def _without_kinks(self, smooth: Rewriting | None, start: Start) -> Ending:
        assert smooth
        paired = smooth.products.size
        how = (
            f"smooth constraints, with {paired} complementary pair(s)" if paired else "inequalities"
        )
        self._stages.say(f"Kinks: they are rewritten as {how}.")
        return self._solve(smooth, start)

    def _solve(self, smooth: Rewriting, start: Start) -> Ending:
        stages, model = self._stages, self._model
        rewriting = with_pairs(smooth, model.extras.pairs)
        self._view.is_rewritten = rewriting.problem is not model
        if rewriting.problem is model:
            return Ending(stages.thorough(model, start))
        start = self._lifted(start, rewriting)
        if rewriting.products.size:
            trials = stages.options.pair_trials if model.extras.pairs else 0
            outcome, stationarity = Homotopy(stages, rewriting, start).solve(trials)
        else:
            outcome, stationarity = stages.thorough(rewriting.problem, start), STRONG
        if not (stationarity and outcome.status.solved):
            outcome = self._failure(outcome)
        if smooth.problem is not model and not self._is_confirmed(smooth, outcome):
            self._refuted = True
            stages.say("Kinks: that answer fails the test on the model as it is written.")
            outcome = outcome._replace(status=Status.STEP_FAILED)
        told = outcome.status.solved and model.extras.pairs
        return Ending(self._own(outcome), stationarity if told else None)

    def _lifted(self, start: Start, rewriting: Rewriting) -> Start:
        model, duals = self._model, start.duals
        x = rewriting.lift(np.clip(defined(start.x), model.x_lower, model.x_upper))
        if not self._stages.options.warm_start_init_point:
            return Start(rewriting.centred(x))
        return Start(x, None if duals is None else fitted_duals(rewriting, x, duals))

    def _is_confirmed(self, smooth: Rewriting, outcome: Outcome) -> bool:
        options, at = self._stages.options, outcome.solution
        if not outcome.status.solved:
            return outcome.status is not Status.UNBOUNDED or self._has_run_away(at.x)
        tolerance = max(
            options.unscaled_tol, COLUMN_FACTOR * max(options.tol, options.acceptable_tol)
        )
        x, duals = at.x[: len(self._start.x)], at.duals[: len(smooth.problem.c_lower)]
        answer, _ = judge_rewritten(self._model, smooth, x, duals)
        # Huge multipliers make a gap out of rounding, but the method has tested its own point's.
        same = abs(answer.solution.objective - at.objective) <= tolerance * abs(at.objective)
        stationary = options.mu_target > 0 or (same and answer.accuracy.dual <= tolerance)
        if outcome.is_smoothed:  # the model has no slopes at the tip of a cone
            return same and self._judge.holds(x, tolerance)
        return answer.optimal(tolerance) or (answer.feasible(tolerance) and stationary)

    def _has_run_away(self, lifted: Vector) -> bool:
        """Have the model's own variables gone far, where no bound awaits them and its rows hold?"""
        model, judge = self._model, self._judge
        x = lifted[: len(judge.start)]
        unlimited = np.isinf(np.where(x > judge.start, model.x_upper, model.x_lower))
        far = np.abs(x - judge.start) > _FAR * judge.sizes
        return bool((far & unlimited).any() and max_norm(judge.row_errors(x)) <= NEARLY_FEASIBLE)

    def _failure(self, outcome: Outcome) -> Outcome:
        """With a status that is true of the whole solve, and not just of its last stage."""
        status, limit = outcome.status, self._progress.limit_reached()
        if limit and status not in (Status.UNBOUNDED, Status.INFEASIBLE):
            status = limit
        elif status.solved or status is Status.ITERATION_LIMIT:
            status = Status.STEP_TOO_SMALL
        return outcome._replace(status=status)

    def _own(self, outcome: Outcome) -> Outcome:
        model, m = self._model, len(self._model.c_lower)
        solution = own_solution(model, outcome.solution)
        minimised = -solution.objective if model.maximise else solution.objective
        errors, proof = outcome.errors, None
        if errors:
            violation = max_norm(excess(solution.constraints, model.c_lower, model.c_upper))
            errors = (
                errors[0],
                errors[1]._replace(objective=minimised, constraint_violation=violation),
            )
        if outcome.status is Status.INFEASIBLE:
            proof = refute(self._judge, solution.x, self._stages.options, thorough=True)
        conflict = None if outcome.conflict is None else padded(outcome.conflict, m)
        return Outcome(
            outcome.status, solution, minimised, self._start.x, errors, conflict, proof=proof
        )

    def _is_final(self, ending: Ending) -> bool:
        status = ending.outcome.status
        if status.solved or status is Status.UNBOUNDED or ending.outcome.proof:
            return True
        return self._progress.limit_reached() is not None


def _is_no_worse(written: Ending, rewritten: Ending, sizes: Vector) -> bool:
    """Has the rewriting come back to the same point, with fewer digits?"""
    ours, theirs = written.outcome, rewritten.outcome
    same = max_norm((ours.solution.x - theirs.solution.x) / sizes) <= _SAME_POINT
    return theirs.status.solved and same and ours.minimised <= theirs.minimised


def _rank(ending: Ending) -> tuple[bool, float, float]:
    outcome = ending.outcome
    violation = outcome.solution.residuals.primal
    return not outcome.status.solved, max(violation, Options.unscaled_tol), outcome.minimised


def _summary(judge: Judge, options: Options) -> Summary:
    scales = Scales(1.0, np.ones(len(judge.problem.c_lower)))
    return summarise(StandardForm(Presolve(judge, active=False), options, scales), options)
