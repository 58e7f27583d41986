"""SolverFactory("nlsolve"), which solves in the caller's process."""

import math
import re
import signal
import subprocess
import sys

import pyomo.environ as pe
import pytest
from helpers.pyomo_models import build_library, cornered, infeasible
from helpers.shorthands import EXECUTABLE, needs_asl
from pyomo.common.errors import ApplicationError, PyomoException
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition

from nlsolve.report.log import Log

LENIENT = {"raise_exception_on_nonoptimal_result": False, "load_solutions": False}


@pytest.fixture
def no_processes(monkeypatch):
    monkeypatch.setattr(subprocess, "Popen", None)


def test_it_is_there_without_an_import_and_costs_none(tmp_path):
    script = """
import sys
assert "nlsolve" not in sys.modules
import pyomo.environ as pe
from pyomo.contrib.solver.common.factory import SolverFactory
assert "nlsolve.solver" not in sys.modules
print(*(type(factory("nlsolve")).__module__ for factory in (pe.SolverFactory, SolverFactory)))
"""
    found = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert found.split() == [f"nlsolve.interfaces.pyomo_{name}" for name in ("plugin", "solver")]


@pytest.mark.parametrize("sign", [1, -1])
def test_options_suffixes_and_tee(sign, capsys, no_processes):
    m, solver = cornered(sign), pe.SolverFactory("nlsolve")
    m.dual, m.ipopt_zL_out = (pe.Suffix(direction=pe.Suffix.IMPORT) for _ in "ab")
    assert solver.available()
    results = solver.solve(m, options={"filter": "classic", "OF_tol": 1e-9}, tee=True)
    assert pe.check_optimal_termination(results)
    assert (m.dual[m.floor], m.ipopt_zL_out[m.x]) == pytest.approx((3 * sign, 2 * sign))
    assert "Filter: classic" in capsys.readouterr().out


def test_the_new_factory(no_processes):
    m = cornered(1)
    solver = SolverFactory("nlsolve", writer_config={"linear_presolve": False})  # for the duals
    results = solver.solve(m, solver_options={"filter": "classic"}, time_limit=9)
    assert results.incumbent_objective == pytest.approx(1 + 9 + 9 + 49)
    assert results.solution_loader.get_duals()[m.floor] == pytest.approx(3)
    assert results.extra_info.iteration_count == len(results.extra_info.iteration_log) - 1
    assert "Filter: classic" in results.solver_log


def test_a_warm_start_as_pyomos_example_makes_it(capsys):
    m, solver = cornered(1), pe.SolverFactory("nlsolve")
    m.z.setlb(-100)
    m.ipopt_zL_out, m.ipopt_zU_out = (pe.Suffix(direction=pe.Suffix.IMPORT) for _ in "ab")
    m.ipopt_zL_in, m.ipopt_zU_in = (pe.Suffix(direction=pe.Suffix.EXPORT) for _ in "ab")
    m.dual = pe.Suffix(direction=pe.Suffix.IMPORT_EXPORT)
    solver.solve(m)
    assert m.ipopt_zL_out[m.z] == pytest.approx(0, abs=1e-6)
    m.ipopt_zL_in.update(m.ipopt_zL_out)
    m.ipopt_zU_in.update(m.ipopt_zU_out)
    results = solver.solve(m, options={"warm_start_init_point": "yes", "max_iter": 2})
    assert pe.check_optimal_termination(results)


def test_the_diagnosis_has_the_models_own_names():
    old = pe.SolverFactory("nlsolve").solve(infeasible(), load_solutions=False)
    assert old.solver.termination_condition == pe.TerminationCondition.infeasible
    assert "ceiling" in old.solver.termination_message
    new = SolverFactory("nlsolve").solve(infeasible(), **LENIENT)
    assert new.termination_condition is TerminationCondition.provenInfeasible
    assert "ceiling" in new.extra_info.diagnosis


def test_a_bad_option_is_an_error():
    with pytest.raises(ApplicationError):
        pe.SolverFactory("nlsolve").solve(cornered(1), options={"tolerance": 1})
    results = SolverFactory("nlsolve").solve(cornered(1), solver_options={"tol": -1}, **LENIENT)
    assert results.termination_condition is TerminationCondition.error
    assert "tol must be" in results.solver_log


def test_a_named_executable_is_still_run():
    solver = pe.SolverFactory("nlsolve", executable=str(EXECUTABLE))
    assert pe.check_optimal_termination(solver.solve(cornered(1)))


def with_function(library, name):
    m = pe.ConcreteModel()
    m.x = pe.Var(initialize=2)
    m.f = pe.ExternalFunction(library=str(library), function=name)
    m.cost = pe.Objective(expr=m.f(m.x))
    return m


@needs_asl
@pytest.mark.parametrize("factory", [pe.SolverFactory, SolverFactory], ids=["old", "new"])
def test_an_external_function(tmp_path, factory):
    m = with_function(build_library(tmp_path), "swell")
    factory("nlsolve").solve(m)
    assert m.x.value == pytest.approx(math.log(2))


@needs_asl
@pytest.mark.parametrize(("name", "said"), [("absent", "absent"), ("crash", "signal")])
def test_a_function_that_ends_its_process_spares_the_users(tmp_path, name, said):
    m = with_function(build_library(tmp_path), name)
    results = SolverFactory("nlsolve").solve(m, **LENIENT)
    assert results.termination_condition is TerminationCondition.error
    assert said in results.solver_log


def test_the_second_factory_runs_a_given_executable(tmp_path):
    m = cornered(1)
    results = SolverFactory("nlsolve", executable=str(EXECUTABLE)).solve(m)
    assert results.incumbent_objective == pytest.approx(1 + 9 + 9 + 49)
    results = SolverFactory("nlsolve").solve(m, executable=sys.executable, **LENIENT)
    assert "Error" in results.solver_log  # Python's, about the .nl file
    assert not SolverFactory("nlsolve", executable=str(tmp_path / "absent")).available()


@pytest.mark.parametrize("raises", [True, False])
def test_the_second_factory_names_a_mistyped_option(raises):
    with pytest.raises(PyomoException, match=r"'max_itr'\. Did you mean max_iter"):
        SolverFactory("nlsolve").solve(
            cornered(1), solver_options={"max_itr": 3}, raise_exception_on_nonoptimal_result=raises
        )


def test_the_second_factorys_figures_are_those_that_pyomo_reads_from_the_command():
    ours = SolverFactory("nlsolve").solve(cornered(1), load_solutions=False)
    command = str(EXECUTABLE.with_name("nlsolve-ipopt"))
    theirs = SolverFactory("ipopt", executable=command).solve(cornered(1), load_solutions=False)
    assert ours.incumbent_objective == theirs.incumbent_objective
    for name in "iteration_log", "final_scaled_results", "overall_nlp_error", "iteration_count":
        assert ours.extra_info.value()[name] == theirs.extra_info.value()[name]


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("as_idaes_does", [True, False])
def test_the_first_factory_takes_a_writer_config(presolve, as_idaes_does, capsys):
    m = pe.ConcreteModel()
    m.x, m.y = pe.Var(initialize=3), pe.Var(initialize=3)
    m.line, m.curve = pe.Constraint(expr=m.x == 2 * m.y), pe.Constraint(expr=m.x * m.y == 8)
    writer = {"linear_presolve": presolve}
    solver = pe.SolverFactory("nlsolve", **{} if as_idaes_does else {"writer_config": writer})
    if as_idaes_does:
        solver.config.writer_config["linear_presolve"] = presolve
    solver.options["filter"] = "classic"
    assert pe.check_optimal_termination(solver.solve(m, tee=True))
    assert (m.x(), m.y()) == pytest.approx((4, 2))
    log = capsys.readouterr().out
    assert "filter=classic" in log
    assert re.search(r"Total number of variables\.*: +(\d+)", log)[1] == "21"[presolve]


@pytest.mark.parametrize("factory", [pe.SolverFactory, SolverFactory], ids=["old", "new"])
def test_ctrl_c_in_a_multistart_ends_the_script(factory, monkeypatch):
    def interrupt(*_):
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Log, "iteration", interrupt)
    monkeypatch.setenv("nlsolve_options", "multistart=5 multistart_workers=1")
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            factory("nlsolve").solve(cornered(1))
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
