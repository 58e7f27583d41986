"""A problem with its checked options, and what its solves keep for each other."""

import copy
import os
import sys
import warnings
from _thread import allocate_lock
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nlsolve.ampl.problem import READING_OPTIONS, NlProblem
from nlsolve.ampl.stub import find_stub
from nlsolve.barrier.filters.base import Filter
from nlsolve.errors import ModelError, OptionError
from nlsolve.linalg.choice import require_factorization
from nlsolve.model.limits import spread_bound
from nlsolve.model.problem import Problem
from nlsolve.model.view import view_of
from nlsolve.options.integers import unused_notices
from nlsolve.options.models import quasi_newton_model
from nlsolve.options.parsing import read_option_file
from nlsolve.options.table import Options
from nlsolve.report.log_files import Callback, open_logs
from nlsolve.result import Result, Solution
from nlsolve.solver import solve
from nlsolve.support._calls import lazy
from nlsolve.support.arrays import Vector, max_norm
from nlsolve.support.keeping import Kept


class Prepared:
    """A problem with checked options. If it is to be solved once, `warm` tells how it starts."""

    def __init__(
        self,
        problem: Problem | str | os.PathLike[str],
        callback: Callback | None,
        options: dict[str, object],
        warm: bool | None,
    ) -> None:
        chosen, self._filter_class = options.get("filter"), None
        if isinstance(chosen, type) and issubclass(chosen, Filter):
            self._filter_class = chosen
            del options["filter"]
        self.problem, self._cold, notices = with_options(problem, options)
        if "wantsol" in self._cold.given:
            raise OptionError("wantsol is an option of the command; solve() writes no .sol file.")
        if self._cold.run_sens or self._cold.compute_red_hessian:
            raise OptionError(
                "run_sens and compute_red_hessian are options of the command; use Sensitivity."
            )
        own = (self._warm if warm else self._cold).notices()
        if own and warm is None:  # only what has no effect with either kind of start
            own = [notice for notice in own if notice in self._warm.notices()]
        self._notices: list[str] = []  # for the log
        if isinstance(self.problem, NlProblem):
            self._notices = self.problem.notices_under(self._cold)
            notices = [n for n in self._notices if n not in self.problem.notices] + notices
        else:
            notices += unused_notices(self._cold.changed, is_discrete=False)
            notices += _unused_step(self._cold)
        for notice in notices + own:
            warnings.warn(notice.removeprefix("Notice: ").removeprefix("Warning: "), stacklevel=3)
        require_factorization(self._cold)
        self._callbacks = [callback] if callback else []
        self._kept, self._busy = Kept() if warm is None else None, allocate_lock()

    @lazy
    def _warm(self) -> Options:
        return Options(**{"warm_start_init_point": True} | self._cold.stated)

    def run(self, start: Result | ArrayLike | None, limits: dict[str, ArrayLike]) -> Result:
        problem = _with_limits(self.problem, limits) if limits else self.problem
        begin = _checked_start(problem, start)
        options = self._warm if isinstance(begin, Solution) else self._cold
        filter_class = self._filter_class
        is_free = self._busy.acquire(blocking=False)  # else another thread has what is kept
        try:
            with open_logs(
                options,
                sys.stdout.write,
                notices=self._notices,
                callbacks=self._callbacks,
                filter_name=filter_class.__name__ if filter_class else "",
                default_level=0,
            ) as log:
                kept, budget = self._kept if is_free else None, options.budget()

                def once(of: Problem, under: Options, at: Solution | Vector | None) -> Result:
                    return solve(
                        of, under, log, budget, start_from=at, filter_class=filter_class, kept=kept
                    )

                if isinstance(problem, NlProblem):
                    return once(problem, options, begin)
                from nlsolve.interfaces.differenced import solve_functions

                return solve_functions(once, problem, options, begin)
        finally:
            if is_free:
                self._busy.release()


def _unused_step(options: Options) -> list[str]:
    if "findiff_perturbation" not in options.given or options.asks_for_differences:
        return []
    return ["findiff_perturbation has no effect: it needs gradient_ or jacobian_approximation."]


def is_pyomo_model(problem: object) -> bool:
    return any(kind.__module__.startswith("pyomo.core.") for kind in type(problem).__mro__)


def read_pyomo_model(model: Any, given: dict[str, object]) -> tuple[Problem, list[Any]]:
    """With its variables in order. The options that apply to reading are taken from `given`."""
    from nlsolve.interfaces.pyomo_model import problem_of

    reading = {name: given.pop(name) for name in READING_OPTIONS if name in given}
    return problem_of(model, Options(**reading))


def with_options(
    problem: Problem | str | os.PathLike[str], given: dict[str, object]
) -> tuple[Problem, Options, list[str]]:
    """The problem, read if need be; its options, with those of a named file; the file's notices."""
    options, notices = Options(**given), list[str]()
    if options.option_file_name:
        from_file, notices = read_option_file(Path(options.option_file_name))
        options = Options(**given | from_file)
    if isinstance(problem, str | os.PathLike):
        return NlProblem.read(find_stub(os.fspath(problem)), options), options, notices
    if not hasattr(problem, "x_start"):
        hint = " Use solve() or SolverFactory for a Pyomo model." * is_pyomo_model(problem)
        raise ModelError(f"{type(problem).__name__} is neither a Problem nor a path.{hint}")
    if not getattr(problem, "has_hessian", True) and "hessian_approximation" not in options.given:
        model = quasi_newton_model(len(problem.x_start), len(problem.c_lower), options.stated)
        options = Options(**options.stated, hessian_approximation=model)
    if late := [name for name in READING_OPTIONS if name in options.given]:
        raise OptionError(f"{late[0]} applies when a file is read: give it to read().")
    return problem, options, notices


def _checked_start(problem: Problem, start: Result | ArrayLike | None) -> Solution | Vector | None:
    n, m = len(problem.x_start), len(problem.c_lower)
    if isinstance(start, Solution) and (len(start.x), len(start.duals)) != (n, m):
        raise ModelError("start is the result of a problem of another size")
    if isinstance(start, Result) and not start.has_point:
        raise ModelError("start is the result of a search that found no point")
    if isinstance(start, Result) and start.resumption:
        reported, last = start.resumption
        return last if np.array_equal(reported, start.x) else start
    if start is None or isinstance(start, Solution):
        return start
    x = spread_bound(start, n, "start")
    if not max_norm(x) < np.inf:
        raise ModelError("start must be a Result, or finite numbers")
    return x


def _with_limits(problem: Problem, limits: dict[str, ArrayLike]) -> Problem:
    changes = {k: spread_bound(v, len(getattr(problem, k)), k) for k, v in limits.items()}
    if not isinstance(problem, NlProblem):
        return view_of(problem, **changes)
    changed = copy.copy(problem)  # its pairs follow its bounds
    vars(changed).update(changes)
    return changed
