"""SciPy's callbacks, and the results that they are shown."""

import inspect
import time
from typing import Any

import numpy as np

from nlsolve.errors import ModelError
from nlsolve.model.limits import excess
from nlsolve.model.pieces import PiecedProblem
from nlsolve.report.log_files import Callback
from nlsolve.result import Iteration
from nlsolve.support.arrays import Vector, max_norm


def adapted(callback: Any, problem: PiecedProblem) -> Callback:
    """SciPy has callback(x), callback(intermediate_result) and callback(x, state)."""
    if not callable(callback):
        raise ModelError("callback must be a function")
    try:
        parameters = list(inspect.signature(callback).parameters.values())
    except ValueError:  # a built-in function
        parameters = []
    wants_result = [p.name for p in parameters] == ["intermediate_result"]
    required = [p for p in parameters if p.default is p.empty and p.kind < p.VAR_POSITIONAL]
    began = time.perf_counter()

    class State(result_class()):  # type: ignore[misc]
        def __missing__(self, name: str) -> Any:
            """The derivatives cost calls, so they are found only when asked for."""
            if name == "grad":
                return problem.gradient(self["x"])
            if name == "jac":
                return problem.split(row_matrix(problem, self["x"]))
            raise KeyError(name)

    def state(iteration: Iteration) -> Any:
        fields = _fields(problem, iteration)
        return State(**fields, execution_time=time.perf_counter() - began)

    def tell(iteration: Iteration) -> bool:
        x = iteration.x.copy()
        try:
            if iteration.number == 0:
                return False
            if len(required) == 2:
                return bool(callback(x, state(iteration)))
            _ = callback(intermediate_result=state(iteration)) if wants_result else callback(x)
        except StopIteration:
            return True
        return False

    if wants_result or len(required) == 2:
        problem.extras = problem.extras._replace(looks_inside=True)
    return tell


def _fields(problem: PiecedProblem, iteration: Iteration) -> dict[str, Any]:
    """Those of trust-constr that have a meaning here, or those of least_squares."""
    x, calls = iteration.x.copy(), problem.goal.calls
    fields = {
        "x": x,
        "nit": iteration.number,
        "niter": iteration.number,
        "njev": calls["jacobian"],
        "nhev": calls["hessian"],
        "constr_violation": iteration.primal_infeasibility,
        "optimality": iteration.dual_infeasibility,
        "barrier_parameter": iteration.mu,
        "tr_radius": iteration.step.norm * iteration.step.alpha_primal,  # the step's length
    }
    if iteration.look_inside:
        inside = iteration.look_inside()
        rows = problem.split(inside.constraints)
        fields |= {"constr": rows, "v": problem.split(0.0 - inside.duals)}
        fields |= {"lagrangian_grad": inside.lagrangian_gradient}
        fields |= {"optimality": max_norm(inside.lagrangian_gradient)}
    return fields | problem.progress_at(x, iteration.objective)


def row_matrix(problem: PiecedProblem, x: Vector) -> Vector:
    matrix = np.zeros((len(problem.c_lower), len(x)))
    matrix[problem.jacobian_sparsity] = problem.jacobian(x)
    return matrix


def largest_violation(problem: PiecedProblem, x: Vector, rows: Vector) -> float:
    outside = excess(x, problem.x_lower, problem.x_upper)
    return max_norm(np.append(outside, excess(rows, problem.c_lower, problem.c_upper)))


class _Fields(dict[str, Any]):
    """Stands in for OptimizeResult where SciPy is not installed."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None


def result_class() -> Any:
    try:
        from scipy.optimize import OptimizeResult
    except ImportError:
        return _Fields
    return OptimizeResult
