"""The first attempt on callbacks, which looks for a kink as soon as it begins to stall."""

from nlsolve.barrier.stall_watch import StallWatch
from nlsolve.barrier.start import Start
from nlsolve.local.attempt import Attempts, Outcome
from nlsolve.local.hidden_kinks.signs import unless_on_plateau
from nlsolve.options.table import Options
from nlsolve.result import Status

_FIRST_LOOK, _PER_VARIABLE = 20, 2  # iterations without progress


def first_attempt(attempts: Attempts, start: Start, options: Options, patience: float) -> Outcome:
    """Iterates that zigzag across a kink would take all of the patience, and many calls."""
    watch = StallWatch(patience)
    watch.pause_after(_FIRST_LOOK + _PER_VARIABLE * len(start.x))
    outcome = attempts.run(start, options, watch)
    if outcome.status is Status.ITERATION_LIMIT and watch.go_on():
        from nlsolve.local.hidden_kinks.bundle import finish_on_kink

        if found := finish_on_kink(attempts, outcome, options):
            return found
        if not attempts.progress.limit_reached():
            outcome = attempts.resume(outcome, watch)
    return unless_on_plateau(attempts, outcome)
