"""The Python interface."""

import os
import sys
import warnings
from pathlib import Path

from nlsolve.ampl.problem import READING_OPTIONS, NlProblem
from nlsolve.ampl.stub import find_stub
from nlsolve.errors import ModelError, OptionError
from nlsolve.filters.base import Filter
from nlsolve.linalg.choice import require_factorization
from nlsolve.model.problem import Problem
from nlsolve.options.parsing import read_option_file
from nlsolve.options.table import Options
from nlsolve.report.log_files import Callback, open_logs
from nlsolve.result import Result
from nlsolve.solver import solve as solve_problem


def read(path: str | os.PathLike[str], **options: object) -> Problem:
    """The problem in an .nl file. The options are `objno`, `evaluator` and `asl_library`."""
    if others := [name for name in options if name not in READING_OPTIONS]:
        raise OptionError(f"{others[0]} is not an option of read().")
    return NlProblem.read(find_stub(os.fspath(path)), Options(**options))


def solve(
    problem: Problem | str | os.PathLike[str],
    /,
    *,
    callback: Callback | None = None,
    start: Result | None = None,
    **options: object,
) -> Result:
    """Solve a problem, or the one in an .nl file. Nothing is printed unless `print_level` is set.

    `callback` is given each Iteration, and stops the solve by returning True. `start` is an
    earlier result to warm start from. The option `filter` may also be a subclass of Filter.
    """
    chosen, filter_class = options.get("filter"), None
    if isinstance(chosen, type) and issubclass(chosen, Filter):
        filter_class = chosen
        del options["filter"]
    if start is not None:
        options.setdefault("warm_start_init_point", True)
    if not getattr(problem, "has_hessian", True):
        options.setdefault("hessian_approximation", "limited-memory")
    notices: list[str] = []
    if name := Options(**options).option_file_name:
        from_file, notices = read_option_file(Path(name))
        options |= from_file
    checked = Options(**options)
    if "wantsol" in checked.given:
        raise OptionError("wantsol is an option of the command; solve() writes no .sol file.")
    if checked.run_sens or checked.compute_red_hessian:
        raise OptionError(
            "run_sens and compute_red_hessian are options of the command; use Sensitivity."
        )

    if isinstance(problem, str | os.PathLike):
        problem = NlProblem.read(find_stub(os.fspath(problem)), checked)
    elif late := [name for name in READING_OPTIONS if name in checked.given]:
        raise OptionError(f"{late[0]} applies when a file is read: give it to read().")
    sizes = len(problem.x_start), len(problem.c_lower)
    if start is not None and (len(start.x), len(start.duals)) != sizes:
        raise ModelError("start is the result of a problem of another size")
    notices += checked.notices()
    if isinstance(problem, NlProblem) and problem.warning:
        warnings.warn(problem.warning.removeprefix("Warning: "), stacklevel=2)
    for notice in notices:
        warnings.warn(notice.removeprefix("Notice: "), stacklevel=2)
    require_factorization(checked)
    with open_logs(
        checked,
        sys.stdout.write,
        notices=problem.notices if isinstance(problem, NlProblem) else (),
        callbacks=[callback] if callback else [],
        filter_name=filter_class.__name__ if filter_class else "",
        default_level=0,
    ) as log:
        if checked.iisfind:
            from nlsolve.conflicts.iis import solve_with_iis

            return solve_with_iis(
                problem, checked, log, start_from=start, filter_class=filter_class
            )
        return solve_problem(problem, checked, log, start_from=start, filter_class=filter_class)
