"""`Sensitivity`, of a Problem or of a Pyomo model."""

from typing import Any

import numpy as np

from nlsolve.errors import ModelError
from nlsolve.interfaces.functions import solve
from nlsolve.interfaces.prepared import is_pyomo_model
from nlsolve.model.problem import Problem
from nlsolve.options.table import Options
from nlsolve.result import Result
from nlsolve.sensitivity import analysis
from nlsolve.sensitivity.causes import SensitivityError

_SAME_POINT = 1e-2  # of the variables' sizes: another solver's answer may be that rough


class Sensitivity(analysis.Sensitivity):
    """How the solution of a problem depends on its data. The options are those of the solve.

    A variable or a row is given by its name, or by its index among the variables and then the
    rows. A parameter is a fixed variable, or a row, whose limits then move. In a Pyomo model a
    mutable Param is one too, components stand for their names, and the model is never changed.
    Without a `result`, the problem is solved first.
    """

    def __init__(self, problem: Problem | Any, result: Any = None, /, **options: Any) -> None:
        if is_pyomo_model(problem):
            problem, result = _solved_copy(problem, result, options)
        elif result is None:
            result = solve(problem, **options)
        elif not isinstance(result, Result):
            raise ModelError(f"result must be a Result of solve(), not {type(result).__name__}")
        super().__init__(problem, result, **options)


def _solved_copy(model: Any, given: Any, options: dict[str, Any]) -> tuple[Problem, Result]:
    """Pyomo's results need have no multipliers, so a solve from the model's values finds them."""
    from nlsolve.interfaces.pyomo_model import problem_of
    from nlsolve.interfaces.pyomo_parameters import Parametrised

    if given is not None and not _is_solved(given):
        raise SensitivityError("there are no sensitivities, as the model is not solved")
    copy = Parametrised(model)
    problem = problem_of(copy.model, Options(**options), copy.name_of)[0]
    if given is None:
        return problem, solve(problem, **options)
    warm: dict[str, Any] = {"warm_start_init_point": True} | options
    result = solve(problem, **warm)
    sizes = np.abs(result.x) + (1.0 if result.natural_sizes is None else result.natural_sizes)
    if result.status.solved and (np.abs(result.x - problem.x_start) > _SAME_POINT * sizes).any():
        raise SensitivityError(
            "the model's values are not a solution: load the results, or leave them out to have "
            "the model solved"
        )
    return problem, result


def _is_solved(results: Any) -> bool:
    from pyomo.opt import check_optimal_termination

    if isinstance(results, Result):
        return results.status.solved
    if not (hasattr(results, "solver") or hasattr(results, "termination_condition")):
        raise ModelError(f"result must be the results of a solve, not {type(results).__name__}")
    return bool(check_optimal_termination(results))
