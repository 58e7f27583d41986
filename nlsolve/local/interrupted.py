"""The point to report when a limit or the user has ended a solve: the best, or the last."""

from nlsolve.barrier.forms.conversion import form_of
from nlsolve.barrier.forms.iterate import Iterate
from nlsolve.barrier.forms.reading import solution_at
from nlsolve.barrier.progress import Progress
from nlsolve.local.attempt import Outcome, errors_at
from nlsolve.model.checked import CheckedProblem
from nlsolve.model.limits import excess
from nlsolve.options.table import Options
from nlsolve.result import Resumption
from nlsolve.support.arrays import max_norm
from nlsolve.verdict.residuals import assess


def at_limit(
    model: CheckedProblem, outcome: Outcome, progress: Progress, options: Options
) -> tuple[Outcome, Resumption | None]:
    """The outcome to report, and where a warm start goes on if that is elsewhere."""

    def rank(one: Outcome) -> tuple[bool, float]:
        missed = max_norm(excess(one.solution.constraints, model.c_lower, model.c_upper))
        return (False, one.minimised) if missed <= options.constr_viol_tol else (True, 0.0)

    last = _moved(model, outcome, progress.interrupted) if progress.interrupted else None
    if last and options.point_at_limit == "last":
        return last, None
    if progress.best and not model.extras.pairs:  # of which the rows' limits say too little
        outcome = min(outcome, _moved(model, outcome, progress.best), key=rank)
    return outcome, Resumption(outcome.solution.x.copy(), last.solution) if last else None


def _moved(model: CheckedProblem, outcome: Outcome, iterate: Iterate) -> Outcome:
    """The iterate may be of a stand-in, which begins with the model's variables and rows."""
    form = form_of(iterate)
    found = solution = solution_at(form, iterate)
    if form.problem is not model:
        solution = assess(model, found.x[: len(model.x_start)], found.duals[: len(model.c_lower)])
    minimised = -solution.objective if model.maximise else solution.objective
    errors = errors_at(iterate, found.x, minimised)
    return outcome._replace(solution=solution, minimised=minimised, errors=errors)
