"""The solver of `pyomo.contrib.solver`. It takes only what is public from the Ipopt interface."""

import inspect
import io
import logging
import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from itertools import chain
from pathlib import Path
from time import perf_counter
from typing import Any

from pyomo.common.config import ADVANCED_OPTION, ConfigList, ConfigValue
from pyomo.common.errors import ApplicationError, InfeasibleConstraintException
from pyomo.common.tee import TeeStream
from pyomo.common.tempfiles import TempfileManager
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common.base import Availability
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import NoOptimalSolutionError, NoSolutionError
from pyomo.contrib.solver.solvers import asl_sol_reader
from pyomo.contrib.solver.solvers.ipopt import Ipopt, IpoptSolutionLoader
from pyomo.core import Suffix, value
from pyomo.core.expr import identify_variables, replace_expressions
from pyomo.core.staleflag import StaleFlagManager
from pyomo.repn.plugins.nl_writer import NLWriter
from pyomo.solvers.amplfunc_merge import amplfunc_merge

from nlsolve.interfaces.pyomo_call import (
    VERSION,
    call,
    check_callback,
    complaint_in,
    diagnosis_in,
    lacks_proof,
    names_of,
    range_in,
)

_GRACE = 10.0  # seconds beyond the time limit, for an executable to end by itself


class Nlsolve(Ipopt):  # type: ignore[misc]
    """Given an `executable`, it runs that instead."""

    CONFIG = Ipopt.CONFIG()
    CONFIG.get("executable").set_default_value(None)
    CONFIG.get("executable").reset()
    CONFIG.declare(
        "callback", ConfigValue(description="Gets each Iteration; True stops the solve.")
    )

    def available(self) -> Any:
        is_missing = self.config.executable is not None and not self.config.executable.path()
        return Availability.NotFound if is_missing else Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return VERSION

    def solve(self, model: Any, **keywords: Any) -> Any:
        from nlsolve.interfaces.pyomo_pairs import writable_pairs
        from nlsolve.interfaces.pyomo_sets import writable_sets

        began, results = perf_counter(), Results()
        config = self.config(value=keywords, preserve_implicit=True)
        check_callback(config.callback, config.executable)
        results.solver_name, results.solver_version = self.name, VERSION
        results.timing_info.start_timestamp = datetime.now(UTC)
        results.timing_info.timer = config.timer = config.timer or HierarchicalTimer()
        results.solver_config = config
        StaleFlagManager.mark_all_as_stale()
        with (
            writable_pairs(model) as has_pairs,
            writable_sets(model) as has_sets,
            TempfileManager.new_context() as files,
        ):
            if has_pairs:  # the writer's presolve would take a pair for an ordinary row
                config.writer_config.linear_presolve = False
            if has_sets:
                _write_as_stated(model, config)
            os.makedirs(folder := config.working_dir or files.mkdtemp(), exist_ok=True)
            handle, path = files.mkstemp(suffix=".nl", dir=folder, delete=False)
            os.close(handle)
            results.extra_info.base_file_name = stem = path.removesuffix(".nl")
            info = _write(model, stem, config)
            if info and _has_altered_an_integer_model(info):
                _write_as_stated(model, config)
                info = _write(model, stem, config)
            _answer(model, stem, info, config, results)
            _load(model, info, config, results)
        results.timing_info.wall_time = perf_counter() - began
        return results


@contextmanager
def _timed(timer: Any, name: str) -> Iterator[None]:
    timer.start(name)
    try:
        yield
    finally:
        timer.stop(name)


def _write(model: Any, stem: str, config: Any) -> Any:
    """What the writer says of the files, or None if it has proved the model infeasible."""
    labels = config.symbolic_solver_labels
    with (
        open(f"{stem}.nl", "w", newline="\n", encoding="utf-8") as nl,
        open(f"{stem}.row", "w", encoding="utf-8") as rows,
        open(f"{stem}.col", "w", encoding="utf-8") as columns,
        _timed(config.timer, "write_nl_file"),
    ):
        try:
            return NLWriter().write(
                model, nl, rows, columns, config=config.writer_config, symbolic_solver_labels=labels
            )
        except InfeasibleConstraintException:
            return None


def _has_altered_an_integer_model(info: Any) -> bool:
    """Asking afterwards spares a continuous model a second walk through its expressions."""
    if not (info.eliminated_vars or info.scaling):
        return False
    gone = (v for pair in info.eliminated_vars for part in pair for v in identify_variables(part))
    return not all(variable.is_continuous() for variable in chain(info.variables, gone))


def _write_as_stated(model: Any, config: Any) -> None:
    """The writer's presolve and scaling take every variable for continuous and in no set."""
    writer, suffixes = config.writer_config, model.component_objects(Suffix, active=True)
    has_factors = any(s.local_name == "scaling_factor" and len(s) for s in suffixes)
    is_asked = any(given.name() == "linear_presolve" for given in writer.user_values())
    for name, is_missed in ("linear_presolve", is_asked), ("scale_model", has_factors):
        if writer[name] and is_missed:
            text = "The writer's %s is turned off, as the model has integer variables or SOS sets."
            logging.getLogger("nlsolve").warning(text, name)
        writer[name] = False


def _answer(model: Any, stem: str, info: Any, config: Any, results: Any) -> None:
    answer, results.extra_info.iteration_count = asl_sol_reader.ASLSolFileData(), 0
    results.solution_status = SolutionStatus.noSolution
    if info is None:
        results.termination_condition = TerminationCondition.provenInfeasible
        return
    if info.variables:
        with _timed(config.timer, "subprocess"):  # the name that Ipopt's users look for
            code, log = _run(stem, info, config)
        _note(code, log, results)
        if code == 0 and os.path.exists(f"{stem}.sol"):
            with open(f"{stem}.sol", encoding="utf-8") as file:
                answer = asl_sol_reader.parse_asl_sol_file(file)
        asl_sol_reader.asl_solve_code_to_solution_status(answer, results)
        _note_claims(answer, info, results)
    elif info.eliminated_vars:  # the writer's presolve has solved it
        results.termination_condition = TerminationCondition.convergenceCriteriaSatisfied
        results.solution_status = SolutionStatus.optimal
    else:
        results.termination_condition = TerminationCondition.emptyModel
    takes_model = (
        "pyomo_model" in inspect.signature(IpoptSolutionLoader).parameters
    )  # not in 6.10.0
    results.solution_loader = IpoptSolutionLoader(answer, info, *[model] * takes_model)


def _note_claims(answer: Any, info: Any, results: Any) -> None:
    """What a proof, or a search over integers, says beyond its code's hundreds."""
    message = answer.message or ""
    if "Infeasibility is proved" in message:
        results.termination_condition = TerminationCondition.provenInfeasible
    if not message.startswith("Searched "):
        return
    if (ends := range_in(message)) and info.objectives:
        results.objective_bound = ends[not info.objectives[0].is_minimizing()]
    if not answer.primals:
        results.solution_status = SolutionStatus.noSolution
    elif lacks_proof(message):
        results.solution_status = SolutionStatus.feasible
        results.termination_condition = TerminationCondition.unknown
    elif answer.solve_code // 100 == 4:
        results.solution_status = SolutionStatus.feasible


def _run(stem: str, info: Any, config: Any) -> tuple[int, str]:
    environment = dict(os.environ)
    if libraries := info.external_function_libraries:
        environment["AMPLFUNC"] = amplfunc_merge(environment, *libraries)
    limits = {"max_wall_time": config.time_limit, "threads": config.threads}
    options = config.solver_options.value() | {k: v for k, v in limits.items() if v is not None}
    words = [f"{name}={_quoted(given)}" for name, given in options.items()]
    if config.executable is None:
        parts = info.variables, info.constraints, info.objectives
        return call(
            f"{stem}.nl", words, environment, config.tee, lambda: names_of(*parts), config.callback
        )
    if not (executable := config.executable.path()):
        raise ApplicationError("the executable that was given for nlsolve cannot be found")
    with TeeStream(log := io.StringIO(), *config.tee) as streams:
        done = subprocess.run(
            [executable, f"{stem}.nl", "-AMPL", *words],
            env=environment,
            stdout=streams.STDOUT,
            stderr=streams.STDERR,
            timeout=None if config.time_limit is None else config.time_limit + _GRACE,
        )
    return done.returncode, log.getvalue()


def _quoted(given: object) -> object:
    return '"' + str(given).replace('"', '""') + '"' if isinstance(given, str | Path) else given


def _note(code: int, log: str, results: Any) -> None:
    from nlsolve.interfaces.pyomo_log import figures_in, iterations_in, seconds_in

    results.solver_log, extra = log, results.extra_info
    results.timing_info.update(seconds_in(log))
    extra.update(figures_in(log) | {"return_code": code})
    extra.add("diagnosis", ConfigValue(diagnosis_in(log)))
    if rows := iterations_in(log):
        extra.add("iteration_log", ConfigList(rows, visibility=ADVANCED_OPTION))


def _load(model: Any, info: Any, config: Any, results: Any) -> None:
    status, loader = results.solution_status, results.solution_loader
    reason = []
    if code := results.extra_info.value().get("return_code"):
        reason = [complaint_in(results.solver_log) or f"the solver ended with the code {code}"]
    if config.raise_exception_on_nonoptimal_result and status != SolutionStatus.optimal:
        raise NoOptimalSolutionError(*reason)
    if config.load_solutions and status == SolutionStatus.noSolution:
        raise NoSolutionError(*reason)
    if reason:
        logging.getLogger("nlsolve").error("%s", *reason)
    is_new = hasattr(loader, "load_solution")  # than Pyomo 6.10.0
    if config.load_solutions and is_new:
        loader.load_solution()
    elif config.load_solutions:
        loader.load_vars()
        for name, found in ("dual", loader.get_duals), ("rc", loader.get_reduced_costs):
            if isinstance(suffix := model.component(name), Suffix) and suffix.import_enabled():
                suffix.update(found())
    if status in (SolutionStatus.optimal, SolutionStatus.feasible) and info.objectives:
        objective = info.objectives[0].expr
        if not config.load_solutions:
            point = loader.get_vars() if is_new else loader.get_primals()
            objective = replace_expressions(objective, {id(v): at for v, at in point.items()})
        results.incumbent_objective = value(objective)
