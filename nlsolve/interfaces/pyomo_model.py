"""A Pyomo model as a Problem, with Pyomo's names."""

import io
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from pyomo.common.errors import InfeasibleConstraintException
from pyomo.repn.plugins.nl_writer import NLWriter
from pyomo.solvers.amplfunc_merge import amplfunc_merge

from nlsolve.ampl.problem import NlProblem
from nlsolve.errors import ModelError
from nlsolve.interfaces.pyomo_pairs import writable_pairs
from nlsolve.interfaces.pyomo_sets import writable_sets
from nlsolve.model.problem import Names
from nlsolve.options.table import Options

_AS_STATED = {"linear_presolve": False, "scale_model": False, "skip_trivial_constraints": False}


def problem_of(
    model: Any, options: Options, name_of: Callable[[Any], str] = lambda part: str(part.name)
) -> tuple[NlProblem, list[Any]]:
    """The problem, and the model's variables in its order."""
    if not getattr(model, "is_constructed", lambda: True)():
        raise ModelError("the Pyomo model is abstract: give the instance that it creates")
    with writable_pairs(model), writable_sets(model):
        try:
            info = NLWriter().write(model, text := io.StringIO(), **_AS_STATED)
        except (InfeasibleConstraintException, ValueError) as error:
            raise ModelError(f"Pyomo cannot write the model: {error}") from error
        if not info.variables:
            raise ModelError("the Pyomo model has no free variable in any row or objective")
        parts = info.variables, info.constraints, info.objectives
        variables, rows, objectives = ([name_of(one) for one in part] for part in parts)
    names = Names(variables, rows, *objectives[:1])
    with _libraries(info.external_function_libraries):
        return NlProblem(text.getvalue().encode(), options, None, lambda: names), info.variables


@contextmanager
def _libraries(paths: list[str]) -> Iterator[None]:
    """ASL looks for imported functions in the environment."""
    if not paths:
        yield
        return
    before = os.environ.get("AMPLFUNC")
    os.environ["AMPLFUNC"] = amplfunc_merge(os.environ, *paths)
    try:
        yield
    finally:
        del os.environ["AMPLFUNC"]
        os.environ.update({} if before is None else {"AMPLFUNC": before})
