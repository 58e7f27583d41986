"""cyipopt's `minimize_ipopt`."""

from collections.abc import Callable, Mapping
from typing import Any

from nlsolve.cyipopt.one_sided import one_sided_rows
from nlsolve.cyipopt.options import decoded, with_option_file
from nlsolve.cyipopt.statuses import INVALID_NUMBER, info_of, info_of_failure
from nlsolve.errors import ModelError, OptionError
from nlsolve.interfaces.minimize import minimize_piece
from nlsolve.interfaces.scipy_arguments import objective_of, start_of
from nlsolve.interfaces.scipy_callbacks import result_class
from nlsolve.interfaces.scipy_options import options_of
from nlsolve.model.pieces import UndefinedStart


def minimize_ipopt(
    fun: Callable[..., Any],
    x0: Any,
    args: Any = (),
    kwargs: Mapping[str, Any] | None = None,
    method: Any = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[Any, Any] | None = None,
) -> Any:
    """`nlsolve.minimize` with `kwargs` and Ipopt's statuses. A `method` is left to SciPy."""
    if not isinstance(kwargs, Mapping | None):
        raise ValueError("kwargs must be a dictionary")
    if method is not None:
        from scipy.optimize import minimize

        fun, jac, hess, hessp = (_with_keywords(f, kwargs) for f in (fun, jac, hess, hessp))
        rows = constraints if isinstance(constraints, list | tuple) else [constraints]
        rows = [_for_scipy(row) for row in rows if row is not None]
        return minimize(
            fun, x0, args, method, jac, hess, hessp, bounds, rows, tol, callback, options
        )
    try:
        chosen = {decoded(name): decoded(v) for name, v in options_of(options, tol).items()}
        chosen.setdefault("mu_strategy", "adaptive")  # cyipopt's default, though not Ipopt's
        objective = objective_of(fun, jac, hess, hessp, args, kwargs or {})
        found, result, problem = minimize_piece(
            objective, x0, bounds, constraints, callback, with_option_file(chosen)
        )
        info = info_of(result) | one_sided_rows(problem, result)
    except UndefinedStart:
        info = info_of_failure(INVALID_NUMBER, start_of(x0), 0)
        found = result_class()(x=info["x"], fun=info["obj_val"], nit=0)
    except (ModelError, OptionError) as error:
        raise ValueError(str(error)) from None
    status = info["status"]
    found.update(info=info, status=status, success=status == 0, message=info["status_msg"])
    return found


def _with_keywords(function: Any, keywords: Mapping[str, Any] | None) -> Any:
    if not (keywords and callable(function)):
        return function
    return lambda *arguments: function(*arguments, **keywords)


def _for_scipy(constraint: Any) -> Any:
    if not isinstance(constraint, Mapping):
        return constraint
    keywords = constraint.get("kwargs")
    return {key: _with_keywords(v, keywords) for key, v in constraint.items() if key != "kwargs"}
