"""What to do after a solve that has failed."""

from collections.abc import Iterator
from itertools import chain

from nlsolve.ampl.problem import NlProblem
from nlsolve.result import Result, Status

from .arguments import Request
from .files import is_stream
from .mistakes import quoted

_LIMITS = {
    Status.ITERATION_LIMIT: "max_iter",
    Status.CPU_TIME_LIMIT: "max_cpu_time",
    Status.WALL_TIME_LIMIT: "max_wall_time",
}
_SEARCH_LIMITS = (Status.LIMIT_WITH_POINT, Status.LIMIT_WITHOUT_POINT)
_STOPS = (Status.STOPPED, Status.STOPPED_WITH_POINT, Status.STOPPED_WITHOUT_POINT)
_NAMES = (
    "To see your own names, write .col and .row files: 'option auxfiles rc;' in AMPL, "
    "symbolic_solver_labels=True in Pyomo."
)


def next_steps(
    model: str, request: Request, problem: NlProblem, result: Result, sol: str | None
) -> Iterator[str]:
    """`sol` is the file that has the answer, if one does."""
    status, model = result.status, "MODEL" if is_stream(model) else model
    explain = quoted("nlsolve", "explain", model, *chain(*request.edits))
    resume = quoted("--start", sol) if sol and result.has_point else ""
    if status in (Status.INFEASIBLE, Status.NO_POINT_FOUND):
        yield f"To see which limits clash, and what to change: {explain}"
    elif status is Status.UNBOUNDED:
        yield "Check the objective's sign, or bound what grows: --lower or --upper NAME=VALUE."
    elif status is Status.INVALID_NUMBER:
        yield "Give the variables named a start, or bounds, where the model is defined."
    elif status in _LIMITS or status in _SEARCH_LIMITS:
        limit = _LIMITS.get(status, "the limit")
        yield f"To go on, raise {limit}" + (f", or add {resume}" if resume else ".")
    elif status in _STOPS:
        yield from [f"To go on from this point, add {resume}"] * bool(resume)
    else:
        yield f"To look for bad scaling: {quoted('nlsolve', 'info', model)}"
        yield f"To test whether the limits can all hold: {explain}"
    names, notices = problem.names_and_notices
    if result.diagnosis and not (names.variables or names.rows or notices):
        yield _NAMES
