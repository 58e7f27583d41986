"""The Python function that explains an infeasible model."""

import os
import warnings
from collections.abc import Iterable
from typing import Any

from nlsolve.interfaces.prepared import is_pyomo_model, read_pyomo_model, with_options
from nlsolve.model.lookup import spelt_out
from nlsolve.model.problem import Problem
from nlsolve.search.conflicts.explanation import Explanation


def explain(
    problem: Problem | str | os.PathLike[str] | Any,
    /,
    *,
    protect: str | Iterable[Any] = (),
    relative: bool = False,
    **options: object,
) -> Explanation:
    """Find the least changes that make a model feasible, and its conflicts.

    It is a Problem, the path of an .nl file, or a Pyomo model, which is left as it is.
    The limits of the variables and rows that `protect` names, or matches with * and ?, are never
    changed. If `relative`, each change counts as a share of its limit.

    The options are those of `solve`. The time limits hold for the whole search, and a
    `print_level` above 0 shows its progress.
    """
    from nlsolve.search.conflicts.costs import Wishes
    from nlsolve.search.conflicts.explain import explain_problem

    if is_pyomo_model(problem):
        problem = read_pyomo_model(problem, options)[0]
    problem, checked, notices = with_options(problem, options)
    for notice in [*notices, *checked.notices()]:
        warnings.warn(notice.removeprefix("Notice: "), stacklevel=2)
    shown = "print_level" in checked.given and checked.print_level
    wishes = Wishes(list(spelt_out(protect)), relative)
    say = print if shown else lambda _: None
    return explain_problem(problem, checked, say, checked.budget(), wishes)
