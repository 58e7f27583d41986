"""The Python function that explains an infeasible model."""

import os
import warnings

from nlsolve.interfaces.prepared import with_options
from nlsolve.model.problem import Problem
from nlsolve.search.conflicts.explanation import Explanation


def explain(problem: Problem | str | os.PathLike[str], /, **options: object) -> Explanation:
    """Find the conflicts of a problem, or of an .nl file, and the least changes that remove them.

    The options are those of `solve`. The time limits hold for the whole search, and a
    `print_level` above 0 shows its progress.
    """
    from nlsolve.search.conflicts.explain import explain_problem

    problem, checked, notices = with_options(problem, options)
    for notice in [*notices, *checked.notices()]:
        warnings.warn(notice.removeprefix("Notice: "), stacklevel=2)
    shown = "print_level" in checked.given and checked.print_level
    return explain_problem(problem, checked, print if shown else lambda _: None, checked.budget())
