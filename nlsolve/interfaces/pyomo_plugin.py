"""The solver "nlsolve" in both of Pyomo's factories: its Ipopt interfaces, without the process.

This is imported along with Pyomo, so the solver itself is imported only when it is used.
"""

import sys
import time
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any

from pyomo.common.errors import ApplicationError
from pyomo.opt import SolutionStatus, TerminationCondition
from pyomo.opt import SolverFactory as LegacySolverFactory
from pyomo.solvers.plugins.solvers.IPOPT import IPOPT
from pyomo.version import version as pyomo_version
from pyomo.version import version_info as pyomo_version_info

from nlsolve.interfaces.pyomo_call import (
    VERSION,
    call,
    check_callback,
    diagnosis_in,
    lacks_proof,
    names_of,
    range_in,
)

if TYPE_CHECKING:
    from nlsolve.model.problem import Names

_DOC = "The nlsolve NLP solver, in this process"
_HAS_SECOND_FACTORY = pyomo_version_info[:2] >= (6, 10)  # in the form that ours builds on


class LegacyNlsolve(IPOPT):  # type: ignore[misc]
    """For `pyomo.environ.SolverFactory`. Given an `executable`, it runs that instead.

    The methods with an underscore are those that SystemCallSolver leaves to its subclasses. Only
    the second factory's writer has a `writer_config`, so a solve with one goes that way.
    """

    _callback_of_solve: Any = None

    def __init__(self, **keywords: Any) -> None:
        keywords.pop("solver_io", None)
        writer_config = keywords.pop("writer_config", None)
        super().__init__(**keywords)
        self.name = self.type = "nlsolve"
        self._capabilities.update({"integer": True, "sos1": True, "sos2": True})
        if writer_config:
            self.config.writer_config.set_value(writer_config)

    @cached_property
    def config(self) -> Any:
        """The second factory's, which IDAES fills in."""
        return _second_solver().CONFIG()

    def _default_executable(self) -> str:
        return "nlsolve"

    def version(self) -> tuple[int, ...]:
        return (*VERSION, 0)

    def solve(self, *arguments: Any, **keywords: Any) -> Any:
        from nlsolve.interfaces.pyomo_pairs import writable_pairs
        from nlsolve.interfaces.pyomo_sets import writable_sets

        self._callback_of_solve = keywords.pop("callback", None)
        check_callback(self._callback_of_solve, self._user_executable)
        is_configured = "config" in vars(self) and list(self.config.user_values())
        model = arguments[0] if arguments else None
        with writable_pairs(model), writable_sets(model):
            if is_configured or "writer_config" in keywords:
                return self._solve_as_configured(*arguments, **keywords)
            return super().solve(*arguments, **keywords)

    def _solve_as_configured(self, model: Any, **keywords: Any) -> Any:
        from pyomo.contrib.solver.common.base import LegacySolverWrapper

        solver = type("Nlsolve", (LegacySolverWrapper, _second_solver()), {})()
        solver.config.set_value(self.config)
        solver.config.callback = self._callback_of_solve or self.config.callback
        if self._user_executable:
            solver.config.executable = self._user_executable
        options = {**self.options, **(keywords.pop("options", None) or {})}
        for name, value in options.items():
            if name != "solver":
                solver.options[name.removeprefix("OF_")] = value
        return solver.solve(model, **keywords)

    def _presolve(self, *arguments: Any, **keywords: Any) -> None:
        self._model: Any = arguments[0] if arguments else None
        super()._presolve(*arguments, **keywords)
        # Pyomo's reader cannot skip a suffix that has a table of names.
        self._suffixes: list[str] = [*self._suffixes, "iis"]

    def _execute_command(self, command: Any) -> list[Any]:
        if self._user_executable:
            return list(super()._execute_command(command))
        at, began = command.cmd.index("-AMPL"), time.perf_counter()
        assignments = command.cmd[at + 1 :]
        if self._timelimit:
            assignments.insert(0, f"max_wall_time={self._timelimit}")
        streams = [sys.stdout] if self._tee else []
        model, callback = command.cmd[at - 1], self._callback_of_solve
        code, log = call(model, assignments, command.env, streams, self._names, callback)
        self._last_solve_time = time.perf_counter() - began
        return [code, log]

    def process_output(self, code: int) -> Any:
        results = super().process_output(code)
        if diagnosis := diagnosis_in(self._log):
            results.solver.termination_message = diagnosis
        if ends := range_in(str(results.solver.message)):
            results.problem.lower_bound, results.problem.upper_bound = ends
        if lacks_proof(str(results.solver.message)):
            results.solver.termination_condition = TerminationCondition.feasible
            for solution in results.solution:
                solution.status = SolutionStatus.feasible
        # A conflict may come without a point, but Pyomo loads no suffix without a value.
        for solution in results.solution:
            for symbol, entry in solution.variable.items():
                if "Value" not in entry and symbol in self._symbols():
                    entry["Value"] = self._symbols()[symbol].value
        self._model = None
        return results

    def _symbols(self) -> Any:
        """The parts of the model, which the .nl file calls v0, c0, o0 and so on."""
        if hasattr(self._model, "solutions"):
            return self._model.solutions.symbol_map[self._smap_id].bySymbol
        found = getattr(self._model, "._symbol_maps", {}).get(self._smap_id)  # of pyomo.kernel
        return found.bySymbol if found else {}

    def _names(self) -> "Names":
        symbols = self._symbols()

        def parts(letter: str) -> list[Any]:
            count = sum(symbol.startswith(letter) for symbol in symbols)
            return [symbols[f"{letter}{k}"] for k in range(count)]

        return names_of(*map(parts, "vco"))


class _TooOld:
    """Takes the name in the second factory of an older Pyomo, to say why it is of no use."""

    def __init__(self, **keywords: Any) -> None:
        _second_solver()


def _second_solver() -> Any:
    if not _HAS_SECOND_FACTORY:
        raise ApplicationError(
            f"nlsolve needs Pyomo 6.10 for pyomo.contrib.solver and for writer_config, "
            f"and this is {pyomo_version}"
        )
    from nlsolve.interfaces.pyomo_solver import Nlsolve

    return Nlsolve


def _register() -> None:
    try:
        with suppress(*() if _HAS_SECOND_FACTORY else (ImportError,)):
            from pyomo.contrib.solver.common.factory import SolverFactory

            solver = _second_solver() if _HAS_SECOND_FACTORY else _TooOld
            SolverFactory.register("nlsolve", doc=_DOC)(solver)
    finally:  # the first factory's does not depend on the second's
        LegacySolverFactory.unregister("nlsolve")  # a wrapper of that, which lacks some suffixes
        LegacySolverFactory.register("nlsolve", doc=_DOC)(LegacyNlsolve)


_register()
