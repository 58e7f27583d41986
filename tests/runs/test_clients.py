"""The modelling tools: Pyomo for real, and AMPL's and JuMP's calls replayed."""

import ctypes
import logging
import math
import os
import re

import numpy as np
import pyomo.environ as pe
import pytest
from helpers import asl
from helpers.nl_writer import INF, Nl, op, variables
from helpers.pyomo_models import build_library, cornered, infeasible
from helpers.shorthands import EXECUTABLE, hs071, needs_asl, read_text_sol, run
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.ipopt import Ipopt

AS_IPOPT = EXECUTABLE.with_name("nlsolve-ipopt")
X, Y = variables(2)
legacy_interfaces = pytest.mark.parametrize("interface", ["asl:nlsolve", "ipopt"])
both_senses = pytest.mark.parametrize("sign", [1, -1])


def legacy(interface):
    return pe.SolverFactory(interface, executable=str(EXECUTABLE))


@legacy_interfaces
@both_senses
def test_pyomo_legacy(interface, sign):
    m = cornered(sign)
    m.dual, m.ipopt_zL_out, m.ipopt_zU_out = (pe.Suffix(direction=pe.Suffix.IMPORT) for _ in "abc")
    results = legacy(interface).solve(m, options={"filter": "classic", "tol": 1e-9})
    assert pe.check_optimal_termination(results)
    assert [v.value for v in (m.x, m.y, m.z, m.w)] == pytest.approx([1, 2, 3, 7], abs=1e-6)
    found = m.dual[m.floor], m.ipopt_zL_out[m.x], m.ipopt_zU_out[m.y], m.ipopt_zL_out[m.w]
    assert found == pytest.approx(sign * np.array([3, 2, -6, 14]), abs=1e-6)


@legacy_interfaces
def test_pyomo_legacy_on_an_infeasible_model(interface):
    results = legacy(interface).solve(infeasible(), load_solutions=False)
    assert results.solver.termination_condition == pe.TerminationCondition.infeasible


def test_pyomo_finds_the_executable_on_the_path(monkeypatch):
    monkeypatch.setenv("PATH", f"{EXECUTABLE.parent}{os.pathsep}{os.environ['PATH']}")
    assert pe.check_optimal_termination(pe.SolverFactory("asl:nlsolve").solve(cornered(1)))


def test_pyomo_passes_options_in_a_file_and_paths_with_spaces(tmp_path):
    log = tmp_path / "my log.txt"
    options = {"OF_max_iter": 2, "output_file": str(log)}
    results = legacy("ipopt").solve(cornered(1), options=options, load_solutions=False)
    assert results.solver.termination_condition == pe.TerminationCondition.maxIterations
    assert "Number of Iterations....: 2" in log.read_text()


@both_senses
def test_pyomo_contrib(sign, caplog):
    m = cornered(sign)
    options = {"mu_strategy": "adaptive", "filter": "kkt"}
    solver = Ipopt(executable=str(AS_IPOPT))
    solver.config.writer_config.linear_presolve = False
    results = solver.solve(m, solver_options=options, time_limit=60)
    assert results.termination_condition == TerminationCondition.convergenceCriteriaSatisfied
    assert [v.value for v in (m.x, m.y, m.z)] == pytest.approx([1, 2, 3], abs=1e-6)
    assert results.solution_loader.get_duals()[m.floor] == pytest.approx(3 * sign, abs=1e-6)
    costs = results.solution_loader.get_reduced_costs([m.x, m.y])
    assert [costs[m.x], costs[m.y]] == pytest.approx([2 * sign, -6 * sign], abs=1e-6)
    assert len(results.extra_info.iteration_log) == results.extra_info.iteration_count + 1 > 1
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]


def test_pyomo_contrib_parses_a_log_with_retries_and_a_diagnosis(caplog):
    results = Ipopt(executable=str(AS_IPOPT), solver_options={"presolve": "no"}).solve(
        infeasible(), load_solutions=False, raise_exception_on_nonoptimal_result=False
    )
    assert results.termination_condition == TerminationCondition.locallyInfeasible
    assert "Retry 1" in results.solver_log
    assert "Diagnosis" in results.solver_log
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]


@needs_asl
def test_pyomo_external_function(tmp_path):
    m = pe.ConcreteModel()
    m.x = pe.Var(initialize=2)
    m.swell = pe.ExternalFunction(library=str(build_library(tmp_path)), function="swell")
    m.cost = pe.Objective(expr=m.swell(m.x))
    assert pe.check_optimal_termination(legacy("ipopt").solve(m))
    assert m.x.value == pytest.approx(math.log(2))


@needs_asl
def test_a_function_that_is_not_found_is_named(tmp_path):
    Nl([1], op("call", 0, X), functions=["absent"]).write(tmp_path / "m.nl")
    done = run("m", cwd=tmp_path)
    assert done.returncode == 2
    assert re.search("absent.*AMPLFUNC", done.stderr)


def test_a_missing_asl_says_how_to_get_it(tmp_path):
    hs071().write(tmp_path / "m.nl")
    done = run("m", "evaluator=asl", "asl_library=./none.so", cwd=tmp_path)
    assert done.returncode == 2
    assert "apt-get install libamplsolver0" in done.stderr


@needs_asl
def test_asl_as_the_evaluator(tmp_path):
    hs071().write(tmp_path / "m.nl")
    done = run("m", "evaluator=asl", cwd=tmp_path)
    assert "The AMPL Solver Library evaluates" in done.stdout
    assert "objective 17.0140173" in done.stdout


@needs_asl
@pytest.mark.parametrize(
    ("file_format", "ampl_options"), [("g", "3 1 1 0"), ("b<", "3 1 1 0"), ("g", "3 1 3 0 1e-7")]
)
def test_ampl_calls_and_asl_reads_the_answer(tmp_path, file_format, ampl_options):
    """AMPL passes a stub and -AMPL, and its options in the environment."""
    nl = Nl([4, 0], X**2 + Y**2, [(6, 2 * Y, INF)], [(1, INF), (-INF, INF)])
    nl.ampl_options = ampl_options
    nl.write(tmp_path / "at1.nl", file_format)
    done = run(tmp_path / "at1", "-AMPL", cwd=tmp_path, env={"nlsolve_options": "tol 1e-9"})
    assert done.returncode == 0
    sol = tmp_path / "at1.sol"
    assert (sol.read_bytes()[4:10] == b"binary") == (file_format != "g")

    model = asl.Asl(tmp_path / "at1.nl")
    x, y = ctypes.POINTER(ctypes.c_double)(), ctypes.POINTER(ctypes.c_double)()
    model.lib.fread_sol_ASL.restype = ctypes.c_char_p
    message = model.lib.fread_sol_ASL(model.asl, bytes(sol), ctypes.byref(x), ctypes.byref(y))
    model.close()
    assert b"Optimal Solution Found" in message
    assert x[:2] + y[:1] == pytest.approx([1, 3, 3], abs=1e-6)


@needs_asl
def test_a_binary_answer_with_a_bound_tolerance_is_laid_out_as_asl_writes_it(tmp_path):
    """ASL's reader refuses this one kind of file even from ASL's writer, which AMPL relies on."""
    nl = hs071()
    nl.ampl_options = "3 1 3 0 1e-7"
    nl.write(tmp_path / "m.nl", "b<")
    run("m", "-AMPL", cwd=tmp_path)
    ours = (tmp_path / "m.sol").read_bytes()
    assert run("check", "m.nl", cwd=tmp_path).returncode == 0

    model = asl.Asl(tmp_path / "m.nl")
    x, y = asl.pointer(model.x_start), asl.pointer(model.c_lower)
    model.lib.write_sol_ASL(model.asl, b"by ASL", x, y, None)
    model.close()
    theirs = (tmp_path / "m.sol").read_bytes()
    assert b"by ASL" in theirs
    # From the length before "Options" to the length before the duals.
    assert theirs[theirs.index(b"Options") - 4 :][:59] in ours


def test_jump_quotes_its_strings_and_needs_single_spaces(tmp_path):
    hs071().write(tmp_path / "model.nl")
    options = 'mu_strategy="adaptive"', 'sb="yes"', "max_iter=50", "tol=1.0e-8", "print_level=0"
    done = run(tmp_path / "model.nl", "-AMPL", *options, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (0, "")
    lines = (tmp_path / "model.sol").read_text().splitlines()
    at = lines.index("Options")
    assert lines[at + 1 : at + 9] == ["3", "1", "1", "0", "2", "2", "4", "4"]
    assert lines[at + 15] == "objno 0 0"
    assert re.fullmatch(r"suffix 4 \d 13 0 0", lines[at + 16])
    assert all(line == " ".join(line.split()) != "" for line in lines[at:])


def test_version_lines(tmp_path):
    assert re.match(r"nlsolve \d+\.\d+\.\d+ ", run("-v", cwd=tmp_path).stdout)
    line = run("--version", cwd=tmp_path, executable=AS_IPOPT).stdout
    assert re.match(r"Ipopt 3\.14\.\d+ .*nlsolve", line)


def test_integers_are_relaxed_with_a_warning(tmp_path):
    Nl([0], (X - 0.5) ** 2, integers=1).write(tmp_path / "m.nl")
    done = run("m", "-AMPL", cwd=tmp_path, executable=AS_IPOPT)
    sol = read_text_sol(tmp_path / "m.sol")
    assert "integrality of 1 variable" in done.stdout
    assert "integrality of 1 variable" in sol.message[0]
    assert sol.x == pytest.approx([0.5])
