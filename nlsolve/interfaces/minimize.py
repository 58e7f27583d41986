"""`minimize`, with the arguments and the result of SciPy's."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nlsolve.errors import EvaluationError
from nlsolve.interfaces.functions import solve
from nlsolve.interfaces.scipy_arguments import (
    bounds_of,
    constraints_of,
    notice,
    objective_of,
    start_of,
)
from nlsolve.interfaces.scipy_callbacks import adapted, largest_violation, result_class
from nlsolve.interfaces.scipy_options import as_options_ask, options_of, own_options
from nlsolve.model.pieces import Piece, PiecedProblem
from nlsolve.options.relations import PRESETS
from nlsolve.result import Result


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    method: str | None = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
    **more_options: Any,
) -> Any:
    """Minimise fun(x, *args), as `scipy.optimize.minimize` does, to which it may be the `method`.

    Missing gradients are differences, and a missing Hessian is a quasi-Newton model. The options
    are nlsolve's, and `maxiter`, `gtol`, `disp`, `eps` and `finite_diff_rel_step`.
    """
    chosen = options_of(options, tol) | more_options
    if method in tuple(PRESETS):
        chosen["method"] = method
    elif method is not None:
        notice(f"method={method!r} has no effect: nlsolve has its own.")
    objective = objective_of(fun, jac, hess, hessp, args, {})
    return minimize_piece(objective, x0, bounds, constraints, callback, chosen)[0]


def minimize_piece(
    objective: Piece, x0: Any, bounds: Any, constraints: Any, callback: Any, options: dict[str, Any]
) -> tuple[Any, Result, PiecedProblem]:
    """SciPy's result, the solver's, and the problem."""
    x, options = start_of(x0), dict(options)
    step, relative = options.pop("eps", None), options.pop("finite_diff_rel_step", None)
    own = own_options(options)
    objective, *rows = pieces = [
        p._replace(step=step, relative_step=relative) if p.relative_step is None else p
        for p in as_options_ask(objective, constraints_of(constraints, len(x)), own)
    ]
    if (step is not None or relative is not None) and all(p.jacobian for p in pieces):
        notice("eps and finite_diff_rel_step have no effect: no derivative is missing.")
    lacking = [p.name for p in pieces if not (p.hessian or p.is_linear)]
    if lacking and any(p.hessian for p in pieces) and "hessian_approximation" not in own:
        notice(f"hess has no effect: {lacking[0]} has none, so the solve is quasi-Newton.")
    problem = PiecedProblem(x, bounds_of(bounds, len(x)), objective, rows)
    result = solve(
        problem, callback=None if callback is None else adapted(callback, problem), **own
    )
    return _report(problem, result), result, problem


@np.errstate(all="ignore")
def _report(problem: PiecedProblem, result: Result) -> Any:
    gradient, calls = np.full(len(result.x), np.nan), problem.goal.calls
    with suppress(EvaluationError):
        gradient = problem.gradient(result.x)
    if problem.goal.differences:  # which may not leave the bounds
        gradient[problem.x_lower == problem.x_upper] = np.nan
    return result_class()(
        message=result.status.message,
        success=result.status.solved,
        status=result.status.code,
        fun=result.objective,
        x=result.x,
        jac=gradient,
        multipliers=result.duals,
        maxcv=largest_violation(problem, result.x, result.constraints),
        nit=result.iterations,
        nfev=calls["function"],
        njev=calls["jacobian"],
        nhev=calls["hessian"],
    )
