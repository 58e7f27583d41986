"""One solve, from a Problem to a Result. Each stage is a call on the part that owns it."""

import numpy as np

from nlsolve.barrier.filters.base import Filter
from nlsolve.local.solve import Request, solve_locally
from nlsolve.model.problem import Problem, extras_of
from nlsolve.options.table import Options
from nlsolve.result import Observer, Result, Solution
from nlsolve.support.arrays import Vector
from nlsolve.support.budget import Budget
from nlsolve.support.keeping import Kept


@np.errstate(all="ignore")  # overflow and NaN are tested for where they matter
def solve(
    problem: Problem,
    options: Options,
    observer: Observer | None = None,
    budget: Budget | None = None,
    *,
    start_from: Solution | Vector | None = None,
    filter_class: type[Filter] | None = None,
    kept: Kept | None = None,
) -> Result:
    """`kept` is what earlier solves have left, of the same problem with the same options."""
    observer, budget = observer or Observer(), budget or options.budget()
    options = options.for_sense(maximise=problem.maximise)
    request = Request(problem, options, start_from, filter_class, kept)
    if options.global_search or (not options.relax_integrality and extras_of(problem).discrete):
        from nlsolve.search.stages import search

        result = search(request, observer, budget)
        if options.iisfind:
            from nlsolve.search.conflicts.iis import with_integer_conflict

            result = with_integer_conflict(result, request, observer, budget)
    elif options.iisfind:
        from nlsolve.search.conflicts.iis import solve_with_iis

        result = solve_with_iis(request, observer, budget)
    elif options.multistart > 1:
        from nlsolve.search.multistart.search import solve_from_many_starts

        result = solve_from_many_starts(request, observer, budget)
    else:
        result = solve_locally(request, observer, budget)
    observer.end(result)
    return result
