"""The Python function that explains an infeasible model."""

import os
import warnings
from collections.abc import Iterable

from nlsolve.interfaces.prepared import with_options
from nlsolve.model.problem import Problem
from nlsolve.search.conflicts.explanation import Explanation


def explain(
    problem: Problem | str | os.PathLike[str],
    /,
    *,
    protect: str | Iterable[str] = (),
    relative: bool = False,
    **options: object,
) -> Explanation:
    """Find the least changes that make a problem or an .nl file feasible, and its conflicts.

    The limits of the variables and rows that `protect` names, or matches with * and ?, are never
    changed. If `relative`, each change counts as a share of its limit.

    The options are those of `solve`. The time limits hold for the whole search, and a
    `print_level` above 0 shows its progress.
    """
    from nlsolve.search.conflicts.costs import Wishes
    from nlsolve.search.conflicts.explain import explain_problem

    problem, checked, notices = with_options(problem, options)
    for notice in [*notices, *checked.notices()]:
        warnings.warn(notice.removeprefix("Notice: "), stacklevel=2)
    shown = "print_level" in checked.given and checked.print_level
    wishes = Wishes([protect] if isinstance(protect, str) else list(protect), relative)
    say = print if shown else lambda _: None
    return explain_problem(problem, checked, say, checked.budget(), wishes)
