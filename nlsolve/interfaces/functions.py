"""The Python interface."""

import os
from typing import Any

from numpy.typing import ArrayLike

from nlsolve.ampl.problem import READING_OPTIONS, NlProblem
from nlsolve.ampl.stub import find_stub
from nlsolve.errors import OptionError
from nlsolve.interfaces.prepared import Prepared, is_pyomo_model, read_pyomo_model
from nlsolve.model.problem import Problem
from nlsolve.options.table import Options
from nlsolve.report.log_files import Callback
from nlsolve.result import Result


def read(path: str | os.PathLike[str], **options: object) -> Problem:
    """The problem in an .nl file. The options are `objno`, `evaluator` and `asl_library`."""
    if others := [name for name in options if name not in READING_OPTIONS]:
        raise OptionError(f"{others[0]} is not an option of read().")
    return NlProblem.read(find_stub(os.fspath(path)), Options(**options))


def solve(
    problem: Problem | str | os.PathLike[str] | Any,
    /,
    *,
    callback: Callback | None = None,
    start: Result | ArrayLike | None = None,
    **options: object,
) -> Result:
    """Solve a problem, or the one in an .nl file. Nothing is printed unless `print_level` is set.

    `callback` is given each Iteration, and stops the solve by returning True. `start` is an
    earlier result to warm start from, or a point. The option `filter` may be a subclass of Filter.
    The variables of a Pyomo model get the values of a solution.
    """
    variables: list[Any] = []
    if is_pyomo_model(problem):
        problem, variables = read_pyomo_model(problem, options)
    result = Prepared(problem, callback, options, warm=isinstance(start, Result)).run(start, {})
    for variable, value in zip(variables * result.status.solved, result.x, strict=False):
        variable.set_value(float(value), skip_validation=True)
    return result


class Solver:
    """Keeps what does not change between solves: options, sizes, orderings and buffers.

    The options and the `callback` are those of `solve`.
    """

    def __init__(
        self,
        problem: Problem | str | os.PathLike[str],
        /,
        *,
        callback: Callback | None = None,
        **options: object,
    ) -> None:
        self._prepared = Prepared(problem, callback, options, warm=None)

    def solve(
        self,
        *,
        x_lower: ArrayLike | None = None,
        x_upper: ArrayLike | None = None,
        c_lower: ArrayLike | None = None,
        c_upper: ArrayLike | None = None,
        start: Result | ArrayLike | None = None,
    ) -> Result:
        """Limits that are not given are the problem's own. A Result is a warm start."""
        given = {"x_lower": x_lower, "x_upper": x_upper, "c_lower": c_lower, "c_upper": c_upper}
        return self._prepared.run(start, {k: v for k, v in given.items() if v is not None})
