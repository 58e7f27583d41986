"""The command, the link couenne, Pyomo and PyROS, under global_search."""

import json
import shutil

import pyomo.environ as pe
import pytest
from helpers.shorthands import SAMPLES, read_text_sol, run
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus

from nlsolve.search import tree


@pytest.fixture
def folder(tmp_path):
    shutil.copy(SAMPLES / "global/pooling.nl", tmp_path / "m.nl")
    return tmp_path


def wells():
    """The start is in the higher well. The lower one is −32/3, at 2."""
    m = pe.ConcreteModel()
    m.x = pe.Var(bounds=(-3, 3), initialize=-1.2)
    m.cost = pe.Objective(expr=m.x**4 - 4 / 3 * m.x**3 - 4 * m.x**2)
    return m


def stuck():
    """Its least value is −4, but no interval shows that of an unbounded x."""
    m = pe.ConcreteModel()
    m.x = pe.Var(bounds=(0, None), initialize=1)
    m.cost = pe.Objective(expr=pe.exp(2 * m.x) - 4 * pe.exp(m.x))
    return m


def test_the_json_and_the_suffixes(folder):
    found = json.loads(run("m", "global=1", "--json", cwd=folder).stdout)
    assert (found["proved_optimal"], found["proof"]) == (True, "checked")
    run("m", "-AMPL", "global=yes", "bestbound=1", "return_mipgap=3", cwd=folder)
    suffixes, text = read_text_sol(folder / "m.sol").suffixes, (folder / "m.sol").read_text()
    gap = found["bound"] - found["objective"]
    assert suffixes["bestbound"] == {0: found["bound"]}
    assert suffixes["absmipgap"] == {0: pytest.approx(gap)}
    assert suffixes["relmipgap"] == {0: pytest.approx(gap / 600)}
    assert all(f"suffix {kind} 1 10 0 0\nbestbound\n" in text for kind in (6, 7))
    assert "bestbound has no effect" in run("m", "bestbound=1", cwd=folder).stdout


def test_couennes_options(folder, links):
    def couenne(*words):
        env = {"couenne_options": "node_limit 1", "bonmin_options": "not_read=1"}
        done = run("m", "-AMPL", *words, cwd=folder, env=env, executable=links / "couenne")
        return done.stdout, read_text_sol(folder / "m.sol").code

    assert run("-v", cwd=folder, executable=links / "couenne").stdout.startswith("Couenne 0.5")
    assert couenne()[1] == 421
    (folder / "couenne.opt").write_text("node_limit 99\nuse_quadratic yes\nbonmin.time_limit 60\n")
    log, code = couenne("feas_tolerance=1e-6")
    assert "couenne.use_quadratic=yes has no effect: it is Couenne's" in log
    assert (code, float(log.partition("Best point:")[2].split()[0])) == (0, pytest.approx(600))


def test_both_factories_report_the_bound():
    first = pe.SolverFactory("nlsolve").solve(wells(), options={"global": 1})
    assert pe.check_optimal_termination(first)
    assert first.problem.lower_bound <= -32 / 3 == pytest.approx(first.problem.upper_bound)
    second = SolverFactory("nlsolve").solve(wells(), solver_options={"global": 1})
    assert second.solution_status is SolutionStatus.optimal
    assert -32 / 3 * 1.0001 <= second.objective_bound <= -32 / 3


def test_no_caller_hears_optimal_without_a_proof(links, monkeypatch):
    monkeypatch.setattr(tree, "_PATIENCE", 50)
    model = stuck()
    first = pe.SolverFactory("nlsolve").solve(model, options={"global": 1})
    assert first.solver.termination_condition is pe.TerminationCondition.feasible
    second = SolverFactory("nlsolve").solve(
        model, solver_options={"global": 1}, raise_exception_on_nonoptimal_result=False
    )
    assert second.solution_status is SolutionStatus.feasible
    by_link = pe.SolverFactory("couenne", executable=str(links / "couenne")).solve(model)
    assert not pe.check_optimal_termination(by_link)


@pytest.mark.skipif(not shutil.which("git"), reason="PyROS needs git")
def test_pyros_finds_the_worst_case_that_a_local_solve_misses():
    """The load has a peak of 1 at the nominal q, and one of 3 far from it."""
    from pyomo.contrib import pyros

    def design(**options):
        m = pe.ConcreteModel()
        m.size, m.q = pe.Var(bounds=(0, 10)), pe.Param(initialize=0, mutable=True)
        load = pe.exp(-(m.q**2)) + 3 * pe.exp(-9 * (m.q - 4) ** 2)
        m.holds, m.cost = pe.Constraint(expr=m.size >= load), pe.Objective(expr=m.size)
        solvers = pe.SolverFactory("nlsolve"), pe.SolverFactory("nlsolve", options=options)
        pe.SolverFactory("pyros").solve(m, [m.size], [], [m.q], pyros.BoxSet([(-5, 5)]), *solvers)
        return m.size.value

    assert design() == pytest.approx(1, abs=1e-3)
    assert design(global_search="yes") == pytest.approx(3, abs=1e-3)
