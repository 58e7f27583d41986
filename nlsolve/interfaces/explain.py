"""The Python function that explains an infeasible model."""

import os
import warnings
from pathlib import Path

from nlsolve.ampl.problem import READING_OPTIONS, NlProblem
from nlsolve.ampl.stub import find_stub
from nlsolve.conflicts.explanation import Explanation
from nlsolve.errors import OptionError
from nlsolve.model.problem import Problem
from nlsolve.options.parsing import read_option_file
from nlsolve.options.table import Options


def explain(problem: Problem | str | os.PathLike[str], /, **options: object) -> Explanation:
    """Find the conflicts of a problem, or of an .nl file, and the least changes that remove them.

    The options are those of `solve`. The time limits hold for the whole search, and a
    `print_level` above 0 shows its progress.
    """
    from nlsolve.conflicts.explain import explain_problem

    if not getattr(problem, "has_hessian", True):
        options.setdefault("hessian_approximation", "limited-memory")
    notices: list[str] = []
    if name := Options(**options).option_file_name:
        from_file, notices = read_option_file(Path(name))
        options |= from_file
    checked = Options(**options)
    if isinstance(problem, str | os.PathLike):
        problem = NlProblem.read(find_stub(os.fspath(problem)), checked)
    elif late := [name for name in READING_OPTIONS if name in checked.given]:
        raise OptionError(f"{late[0]} applies when a file is read: give it to read().")
    for notice in [*notices, *checked.notices()]:
        warnings.warn(notice.removeprefix("Notice: "), stacklevel=2)
    shown = "print_level" in checked.given and checked.print_level
    return explain_problem(problem, checked, print if shown else lambda _: None)
