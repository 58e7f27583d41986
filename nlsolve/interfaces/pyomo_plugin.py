"""The solver "nlsolve" in both of Pyomo's factories: its Ipopt interfaces, without the process.

This is imported along with Pyomo, so the solver itself is imported only when it is used.
"""

import os
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from pyomo.common.config import ADVANCED_OPTION, ConfigList, ConfigValue
from pyomo.contrib.solver.common.base import Availability
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers import asl_sol_reader
from pyomo.contrib.solver.solvers.ipopt import Ipopt, IpoptSolutionLoader
from pyomo.opt.base.solvers import LegacySolverFactory
from pyomo.solvers.amplfunc_merge import amplfunc_merge
from pyomo.solvers.plugins.solvers.IPOPT import IPOPT

from nlsolve.version import __version__

if TYPE_CHECKING:
    from nlsolve.model.problem import Names

_VERSION = tuple(map(int, __version__.split(".")[:3]))
_DOC = "The nlsolve NLP solver, in this process"


class LegacyNlsolve(IPOPT):  # type: ignore[misc]
    """For `pyomo.environ.SolverFactory`. Given an `executable`, it runs that instead."""

    def __init__(self, **keywords: Any) -> None:
        keywords.pop("solver_io", None)
        super().__init__(**keywords)
        self.name = self.type = "nlsolve"

    def _default_executable(self) -> str:
        return "nlsolve"

    def _get_version(self) -> tuple[int, ...]:
        return (*_VERSION, 0)

    def solve(self, *arguments: Any, **keywords: Any) -> Any:
        from nlsolve.interfaces.pyomo_pairs import writable_pairs

        with writable_pairs(arguments[0] if arguments else None):
            return super().solve(*arguments, **keywords)

    def _presolve(self, *arguments: Any, **keywords: Any) -> None:
        self._model = arguments[0] if arguments else None
        super()._presolve(*arguments, **keywords)

    def _execute_command(self, command: Any) -> list[Any]:
        model, self._model = self._model, None
        if self._user_executable:
            return list(super()._execute_command(command))
        at, began = command.cmd.index("-AMPL"), time.perf_counter()
        assignments = command.cmd[at + 1 :]
        if self._timelimit:
            assignments.insert(0, f"max_wall_time={self._timelimit}")
        streams = [sys.stdout] if self._tee else []
        code, log = _call(
            command.cmd[at - 1], assignments, command.env, streams, lambda: self._names(model)
        )
        self._last_solve_time = time.perf_counter() - began
        return [code, log]

    def process_output(self, code: int) -> Any:
        results = super().process_output(code)
        if diagnosis := _diagnosis(self._log):
            results.solver.termination_message = diagnosis
        return results

    def _names(self, model: Any) -> "Names":
        """The symbol map calls the parts of an .nl file v0, c0, o0 and so on."""
        if hasattr(model, "solutions"):
            symbols = model.solutions.symbol_map[self._smap_id].bySymbol
        else:  # a model of pyomo.kernel, or just a file
            found = getattr(model, "._symbol_maps", {}).get(self._smap_id)
            symbols = found.bySymbol if found else {}

        def parts(letter: str) -> list[Any]:
            count = sum(symbol.startswith(letter) for symbol in symbols)
            return [symbols[f"{letter}{k}"] for k in range(count)]

        return _names(*map(parts, "vco"))


class Nlsolve(Ipopt):  # type: ignore[misc]
    """For `pyomo.contrib.solver`."""

    def available(self) -> Any:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return _VERSION

    def solve(self, model: Any, **keywords: Any) -> Any:
        from nlsolve.interfaces.pyomo_pairs import writable_pairs

        with writable_pairs(model) as has_pairs:
            if has_pairs:  # the writer's presolve would take a pair for an ordinary row
                writer = self.config.writer_config(keywords.get("writer_config", {}))
                keywords["writer_config"] = writer.value() | {"linear_presolve": False}
            return super().solve(model, **keywords)

    def _run_ipopt(
        self, results: Any, config: Any, info: Any, stem: str, timer: Any, model: Any
    ) -> None:
        environment = dict(os.environ)
        if libraries := info.external_function_libraries:
            environment["AMPLFUNC"] = amplfunc_merge(environment, *libraries)
        options = config.solver_options.value()
        for name, value in (("max_wall_time", config.time_limit), ("threads", config.threads)):
            if value is not None:
                options[name] = value
        assignments = self._process_options(f"{stem}.opt", options)

        timer.start("subprocess")  # the name that users of the Ipopt interface look for
        code, log = _call(
            f"{stem}.nl",
            assignments,
            environment,
            config.tee,
            lambda: _names(info.variables, info.constraints, info.objectives),
        )
        timer.stop("subprocess")
        results.solver_version, results.solver_log = _VERSION, log
        results.extra_info.return_code = code
        results.extra_info.add("diagnosis", ConfigValue(_diagnosis(log)))
        self._read_log(results, log)

        answer = asl_sol_reader.ASLSolFileData()
        if code == 0:
            with open(f"{stem}.sol", encoding="utf-8") as file:
                answer = asl_sol_reader.parse_asl_sol_file(file)
        results.solution_loader = IpoptSolutionLoader(answer, info, model)
        asl_sol_reader.asl_solve_code_to_solution_status(answer, results)
        if code:
            results.termination_condition = TerminationCondition.error

    def _read_log(self, results: Any, log: str) -> None:
        figures = self._parse_ipopt_output(log) if log else {}
        results.extra_info.iteration_count = figures.pop("iters", None)
        results.timing_info.update(figures.pop("cpu_seconds", {}))
        if rows := figures.pop("iteration_log", None):
            results.extra_info.add("iteration_log", ConfigList(rows, visibility=ADVANCED_OPTION))
        results.extra_info.update(figures)


def _call(
    model: str,
    assignments: Sequence[str],
    environment: Mapping[str, str],
    streams: Iterable[Any],
    names: Callable[[], "Names"],
) -> tuple[int, str]:
    """The exit code and the log, which the streams get as it is written."""
    from nlsolve.interfaces.ampl_call import call

    pieces: list[str] = []

    def write(text: str) -> None:
        pieces.append(text)
        for stream in streams:
            stream.write(text)
            stream.flush()

    return call(model, assignments, environment, write, names), "".join(pieces)


def _names(variables: Iterable[Any], rows: Iterable[Any], objectives: Sequence[Any]) -> "Names":
    from nlsolve.model.problem import Names

    names = Names([part.name for part in variables], [part.name for part in rows])
    return names._replace(objective=objectives[0].name) if objectives else names


def _diagnosis(log: str) -> str:
    return log.partition("\nDiagnosis:\n")[2].partition("\nEXIT:")[0].rstrip()


SolverFactory.register("nlsolve", doc=_DOC)(Nlsolve)
LegacySolverFactory.unregister("nlsolve")  # a wrapper of the other, which lacks some suffixes
LegacySolverFactory.register("nlsolve", doc=_DOC)(LegacyNlsolve)
