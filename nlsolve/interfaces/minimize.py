"""`minimize`, with the arguments and the result of SciPy's."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nlsolve.errors import EvaluationError, ModelError, OptionError
from nlsolve.interfaces.differenced import solve_differenced
from nlsolve.interfaces.scipy_arguments import (
    bounds_of,
    constraints_of,
    notice,
    objective_of,
    start_of,
)
from nlsolve.model.limits import excess
from nlsolve.model.pieces import Piece, PiecedProblem
from nlsolve.options.relations import PRESETS
from nlsolve.options.table import canonical
from nlsolve.report.log_files import Callback
from nlsolve.result import Iteration, Result
from nlsolve.support.arrays import max_norm

_RENAMED = {"maxiter": "max_iter", "gtol": "tol"}
_SCIPY_NAMES = """
    ftol xtol xatol fatol barrier_tol maxfun maxfev maxcor maxls iprint verbose return_all workers
    sparse_jacobian factorization_method initial_tr_radius initial_constr_penalty
    initial_barrier_parameter initial_barrier_tolerance
"""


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

    Missing gradients are differences, and a missing Hessian means limited memory. The options are
    nlsolve's, and `maxiter`, `gtol`, `disp`, `eps` and `finite_diff_rel_step`.
    """
    chosen = options_of(options, tol) | more_options
    if method in tuple(PRESETS):
        chosen["method"] = method
    elif method is not None:
        notice(f"method={method!r} has no effect: nlsolve has its own.")
    objective = objective_of(fun, jac, hess, hessp, args, {})
    return minimize_piece(objective, x0, bounds, constraints, callback, chosen)[0]


def options_of(options: Any, tol: Any) -> dict[str, Any]:
    if not isinstance(options, Mapping | None):
        raise OptionError("options must be a dictionary.")
    return ({} if tol is None else {"tol": tol}) | dict(options or {})


def minimize_piece(
    objective: Piece, x0: Any, bounds: Any, constraints: Any, callback: Any, options: dict[str, Any]
) -> tuple[Any, Result]:
    """SciPy's result, and the solver's."""
    x, options = start_of(x0), dict(options)
    step, relative = options.pop("eps", None), options.pop("finite_diff_rel_step", None)
    own = _own_options(options) | ({} if callback is None else {"callback": _adapted(callback)})
    objective, *rows = pieces = [
        p._replace(step=step, relative_step=relative) if p.relative_step is None else p
        for p in (objective, *constraints_of(constraints, len(x)))
    ]
    if (step is not None or relative is not None) and all(p.jacobian for p in pieces):
        notice("eps and finite_diff_rel_step have no effect: no derivative is missing.")
    lacking = [p.name for p in pieces if not (p.hessian or p.is_linear)]
    if lacking and any(p.hessian for p in pieces) and "hessian_approximation" not in own:
        notice(f"hess has no effect: {lacking[0]} has none, so the solve is limited-memory.")
    problem = PiecedProblem(x, bounds_of(bounds, len(x)), objective, rows)
    result = solve_differenced(problem, own)
    return _report(problem, result), result


def _own_options(options: Mapping[str, Any]) -> dict[str, Any]:
    # With no relaxation, no function is called out of bounds.
    own: dict[str, Any] = {"bound_relax_factor": 0.0, "point_at_limit": "last"}
    for name, value in options.items():
        if name == "disp":
            own.setdefault("print_level", 5 * value if isinstance(value, bool) else value)
        elif name in _SCIPY_NAMES.split():
            notice(f"{name} has no effect: it is SciPy's, and does not apply to nlsolve.")
        elif value is not None:
            is_count = name == "maxiter" and isinstance(value, float) and value.is_integer()
            own[canonical(_RENAMED.get(name, str(name)))] = int(value) if is_count else value
    return own


def _adapted(callback: Any) -> Callback:
    """SciPy has callback(x), callback(intermediate_result) and callback(x, state)."""
    if not callable(callback):
        raise ModelError("callback must be a function")
    try:
        parameters = list(inspect.signature(callback).parameters.values())
    except ValueError:  # a built-in function
        parameters = []
    wants_result = [p.name for p in parameters] == ["intermediate_result"]
    required = [p for p in parameters if p.default is p.empty and p.kind < p.VAR_POSITIONAL]
    result_class = _result_class()

    def adapted(iteration: Iteration) -> bool:
        x = iteration.x.copy()
        state = result_class(x=x, fun=iteration.objective, nit=iteration.number)
        try:
            if iteration.number == 0:
                return False
            if len(required) == 2:
                return bool(callback(x, state))
            _ = callback(intermediate_result=state) if wants_result else callback(x)
        except StopIteration:
            return True
        return False

    return adapted


@np.errstate(all="ignore")
def _report(problem: PiecedProblem, result: Result) -> Any:
    gradient, calls = np.full(len(result.x), np.nan), problem.goal.calls
    with suppress(EvaluationError):
        gradient = problem.gradient(result.x)
    outside = excess(result.x, problem.x_lower, problem.x_upper)
    missed = excess(result.constraints, problem.c_lower, problem.c_upper)
    return _result_class()(
        message=result.status.message,
        success=result.status.solved,
        status=result.status.code,
        fun=result.objective,
        x=result.x,
        jac=gradient,
        multipliers=result.duals,
        maxcv=max_norm(np.append(outside, missed)),
        nit=result.iterations,
        nfev=calls["function"],
        njev=calls["jacobian"],
        nhev=calls["hessian"],
    )


class _Fields(dict[str, Any]):
    """Stands in for OptimizeResult where SciPy is not installed."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(name)
        return self[name]


def _result_class() -> Any:
    try:
        from scipy.optimize import OptimizeResult
    except ImportError:
        return _Fields
    return OptimizeResult
