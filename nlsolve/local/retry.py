"""Which retry follows which failure. Each is for one likely cause."""

from contextlib import suppress

import numpy as np

from nlsolve.barrier.stall_watch import StallWatch
from nlsolve.barrier.start import Start
from nlsolve.local.attempt import Attempts, Outcome
from nlsolve.local.near_miss import solve_nearly
from nlsolve.local.redraws import redraw_violated_rows
from nlsolve.local.runaway import confirm_unbounded, follow_runaway
from nlsolve.local.saddle import leave_saddles
from nlsolve.local.series import Series, Settled
from nlsolve.local.starts import NEAR_START, Starts
from nlsolve.options.relations import Values
from nlsolve.options.table import Options
from nlsolve.result import Status
from nlsolve.transforms.units import Sizing, Units

_RESERVE = 0.25  # of the iterations, for a stalled attempt to go on with
_WHOLE_MODEL: Values = {"presolve": False, "root_finding": False, "inertia_correction": "uniform"}
_CLASSIC: Values = {"filter": "classic", "inertia_correction": "uniform"}
_AS_IPOPT: Values = {
    **_CLASSIC,
    "mu_strategy": "monotone",
    "proximal_weight": 0.0,
    "bound_relax_factor": 1e-8,
}
_STAY_FEASIBLE: Values = {**_CLASSIC, **NEAR_START, "theta_max_fact": 1e-2}


def solve_smooth(attempts: Attempts, start: Start, options: Options) -> Outcome:
    if not options.retry:
        return confirm_unbounded(attempts, attempts.run(start, options, StallWatch()), options)
    series = Series(attempts, start, options)
    # Far out, where the objective was still falling: see whether that goes on.
    first = series.outcomes[0]
    outcome = _beyond(attempts, first, options)
    if not (outcome.status.solved or (outcome is not first and outcome.is_final)):
        # Iterates that diverged: feasible points beside them may show the model to be unbounded.
        series.outcomes[0] = follow_runaway(attempts, first, options)
        if outcome is not first:
            series.outcomes.append(outcome)
        with suppress(Settled):
            _retry(series, start)
        # Rows that clash only in the last digits of their data: move their limits that little.
        outcome = solve_nearly(attempts, series.best, start, options) or series.conclude()
        if outcome.solution is not first.solution:
            outcome = _beyond(attempts, outcome, options)
    # A solution that is a saddle point: go down from it.
    return confirm_unbounded(attempts, leave_saddles(attempts, outcome), options)


def _beyond(attempts: Attempts, outcome: Outcome, options: Options) -> Outcome:
    if not (outcome.phase and outcome.feasible) or outcome.status is Status.UNBOUNDED:
        return outcome
    if (fit := attempts.problem.extras.fit) and fit.settled_by(outcome.solution.x):
        return outcome
    descent, x = outcome.phase.divergence.descent, outcome.solution.x
    if attempts.progress.limit_reached() or not descent.was_falling(x, options.acceptable_tol):
        return outcome
    from nlsolve.local.profile import Profile

    return Profile(attempts, outcome, descent, options).follow()


def _retry(series: Series, start: Start) -> None:
    """In order, until a solution, a proof or a limit leaves no use for more and raises Settled."""
    from nlsolve.local.implied_start import from_implied_bounds
    from nlsolve.local.smoothing import Smoothing
    from nlsolve.local.vertical import solve_with_vertical_fixed

    problem, progress, options = series.attempts.problem, series.attempts.progress, series.options
    units, x_start = Units(series.attempts.judge, options), series.outcomes[0].x_start
    starts = Starts((problem.x_lower, problem.x_upper), x_start, units.variables, 0, units.origin)

    # Callbacks may have a kink, at which no slope vanishes.
    if problem.extras.has_callbacks:
        from nlsolve.local.hidden_kinks.bundle import finish_on_kink

        series.remedy(finish_on_kink)

    # A root that has come to 0 has no slope to go by: x^0.6 at a bound, or a norm.
    series.remedy(solve_with_vertical_fixed)
    smoothing = Smoothing()
    series.remedy(smoothing.if_vanished)

    # Local infeasibility among bounded variables, as in a packing: one piece may be misplaced.
    redraw_violated_rows(series, starts)

    # The rows may imply bounds far from the start, as stages of geometric growth do.
    if moved := from_implied_bounds(series.attempts, series.best, x_start):
        within = Start(moved.problem.x_start)
        series.retry("from the bounds that the rows imply", within, {}, attempts=moved)

    # Any failure: the guess at the sizes, or a simplification, may have misled the method.
    sizing = Sizing.NATURAL if units.trusted else Sizing.OWN
    where = f"in {sizing.value}" if units.automatic else "from the same start"
    series.retry(where, start, _WHOLE_MODEL, sizing)

    # The tip of a cone can also throw the iterates far from it.
    series.remedy(smoothing.from_start)

    # The start may lie in the wrong basin.
    series.retry("from a random start", Start(starts.point(2, None)), _CLASSIC)

    # Products, quotients and logarithms degenerate at the usual start of 0, and not at 1.
    series.retry("from all variables at 1", Start(np.ones(len(start.x))), _AS_IPOPT, Sizing.OWN)

    # A failure after a feasible point: stay close to feasibility this time.
    if series.best.feasible:
        series.retry("from the best feasible point", Start(series.best.solution.x), _STAY_FEASIBLE)

    # Infeasibility, or iterations to spare: two more starts, further out and on opposite sides.
    far = starts.point(1, None)
    for x in far, 2 * x_start - far:
        has_spare = progress.iterations_left > _RESERVE * options.max_iter
        if series.best.status is Status.INFEASIBLE or has_spare:
            series.retry("from a random start", Start(x), _CLASSIC)
