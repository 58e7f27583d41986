"""The command, its links, and Pyomo, on models with integers and sets."""

import csv
import json
import shutil
import subprocess
import sys
import unittest

import pyomo.environ as pe
import pytest
from helpers.integer_models import market_split
from helpers.nl_writer import Nl, op, variables
from helpers.processes import APART, press_ctrl_c
from helpers.shorthands import EXECUTABLE, SAMPLES, problem_of, read_text_sol, run
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.gdp import Disjunction
from pyomo.mpec import Complementarity, complements

import nlsolve

(X,) = variables(1)


@pytest.fixture
def folder(tmp_path):
    for path in SAMPLES.glob("integer/generators.*"):
        shutil.copy(path, tmp_path / f"m{path.suffix}")
    return tmp_path


def test_the_log_the_json_and_check(folder):
    done = run("m", "--json", cwd=folder)
    found = json.loads(done.stdout)
    assert (found["status"], found["proved_optimal"], found["has_point"]) == ("optimal", True, True)
    assert 5988 * (1 - 1e-4) <= found["bound"] <= found["objective"] == pytest.approx(5988)
    assert f"\nNodes: {found['nodes']}\n" in done.stderr
    assert "The model is convex." in done.stderr
    assert "best point" in done.stderr
    assert "inf_pr" not in done.stderr
    checked = json.loads(run("check", "m", "--json", cwd=folder).stdout)
    assert (checked["optimal"], checked["integrality_error"]) == (True, 0)
    sizes = json.loads(run("info", "m", "--json", cwd=folder).stdout)["sizes"]
    assert (sizes["binary_variables"], sizes["sos2_sets"], sizes["convexity"]) == (4, 0, "convex")


def test_an_unproved_answer_says_so_everywhere(tmp_path):
    Nl([0], op("sin", X), [], [(0, 6)], integers=1).write(tmp_path / "m.nl")
    done = run("m", "--json", cwd=tmp_path)
    found, sol = json.loads(done.stdout), read_text_sol(tmp_path / "m.sol")
    assert (done.returncode, sol.code, sol.x) == (0, 2, [5])
    assert "over 1 integer variable(s)" in sol.message[0]
    assert (found["status"], found["bound"], found["gap"]) == ("best_found", None, None)
    for text in (found["message"], sol.message[1], done.stderr):
        assert "not proved globally optimal" in text


def test_the_ipopt_link_relaxes_and_check_sees_it(folder, links):
    done = run("m", "-AMPL", cwd=folder, executable=links / "ipopt")
    assert "ignoring the integrality of 4" in done.stdout
    checked = json.loads(run("check", "m", "--json", cwd=folder).stdout)
    assert (checked["feasible"], checked["worst"][:4]) == (False, "runs")
    assert run("check", "m", "--relax-integrality", cwd=folder).returncode == 0
    done = run("m", "relax_integrality=no", cwd=folder, executable=links / "ipopt")
    assert "objective 5988" in done.stdout


def test_bonmins_options(folder, links):
    def bonmin(*words):
        env = {"bonmin_options": "bonmin.node_limit 1", "ipopt_options": "not_read=1"}
        return run("m", "-AMPL", *words, cwd=folder, env=env, executable=links / "bonmin")

    bonmin('bonmin.algorithm="B-BB"')
    sol = read_text_sol(folder / "m.sol")
    assert (sol.code, len(sol.x), len(sol.duals)) == (410, 0, 0)
    (folder / "bonmin.opt").write_text("bonmin.node_limit 1000\nnum_resolve_at_root 3\ntol 1e-9\n")
    log = bonmin('bonmin.algorithm="B-BB"', "bonmin.node_limit=0").stdout
    assert "bonmin.num_resolve_at_root=3 has no effect: it is Bonmin's" in log
    assert "in bonmin.opt overrides bonmin.node_limit=0 from the command line" in log
    assert read_text_sol(folder / "m.sol").code == 0
    log = bonmin("bonmin.node_limit=99", "bonmin.time_limit=60", "max_cpu_time=1e-9").stdout
    assert "max_cpu_time=1e-09 has no effect: bonmin.time_limit overrides it" in log
    assert read_text_sol(folder / "m.sol").code == 0
    refused = bonmin("bonmin.time_limit=soon")
    assert (refused.returncode, "bonmin.time_limit must be" in refused.stderr) == (2, True)


def peak(sense=-1):
    """Its best is −2.16 at 3 if it maximises, and otherwise 2.16."""
    return Nl([0], sense * (2 + (X - 2.6) ** 2), [], [(0, 9)], maximise=sense < 0, integers=1)


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("cutoff", [5, 2, -5, 1e100, -1e100])
def test_bonmins_cutoff_is_on_the_objective_that_it_minimises(sense, cutoff):
    solver = nlsolve.Solver(problem_of(peak(sense)), **{"bonmin.cutoff": cutoff})
    start = nlsolve.solve(problem_of(peak(sense)))
    assert solver.solve().has_point == solver.solve(start=start).has_point == (cutoff > 2.16)


@pytest.mark.parametrize(("name", "hundreds"), [("bonmin.opt", 0), ("nlsolve.opt", 2)])
def test_a_bare_cutoff_has_the_sign_of_the_files_owner(name, hundreds, tmp_path, links):
    peak().write(tmp_path / "m.nl")
    (tmp_path / name).write_text("cutoff 5\n")
    run("m", "-AMPL", cwd=tmp_path, executable=links / "bonmin")
    assert read_text_sol(tmp_path / "m.sol").code // 100 == hundreds


@pytest.mark.parametrize(
    ("name", "value", "code"),
    [("time_limit", 0, 410), ("allowable_gap", -1, 0), ("allowable_fraction_gap", -1e-3, 0)],
)
def test_bonmins_ranges(name, value, code):
    assert nlsolve.solve(problem_of(peak()), **{f"bonmin.{name}": value}).status.code == code


@pytest.mark.parametrize("name", ["time_limit", "node_limit", "solution_limit"])
def test_bonmin_refuses_a_negative_limit(name):
    with pytest.raises(nlsolve.OptionError, match=f"bonmin.{name} must be .* >= 0"):
        nlsolve.solve(problem_of(peak()), **{f"bonmin.{name}": -1})


def test_ctrl_c_writes_the_best_point(tmp_path):
    market_split(6).write(tmp_path / "m.nl")
    command = [EXECUTABLE, "m", "-AMPL", "max_wall_time=60"]
    with subprocess.Popen(
        command, cwd=tmp_path, stdout=subprocess.PIPE, text=True, **APART
    ) as process:
        next(line for line in process.stdout if line.startswith("*"))
        press_ctrl_c(process)
        process.communicate(timeout=90)
    sol = read_text_sol(tmp_path / "m.sol")
    assert (process.returncode, sol.code, len(sol.x)) == (0, 422, 62)
    assert set(sol.x[12:]) <= {0, 1}


def test_bench_judges_integrality_and_sensitivities_are_refused(folder):
    solvers = "--solver", "ours=nlsolve", "--solver", f"other={EXECUTABLE}-ipopt"
    run("bench", "m.nl", *solvers, cwd=folder)
    rows = csv.DictReader((folder / "runs.csv").read_text().splitlines())
    assert {r["solver"]: r["status"] for r in rows} == {"ours": "solved", "other": "unconfirmed"}
    done = run("m", "run_sens=yes", cwd=folder)
    assert (done.returncode, "integer variables" in done.stderr) == (2, True)


def test_a_continuous_model_imports_none_of_this(tmp_path):
    script = (
        f"import nlsolve, sys; nlsolve.solve({str(SAMPLES / 'hs071.nl')!r}); print(*sys.modules)"
    )
    modules = run("-c", script, cwd=tmp_path, executable=sys.executable).stdout.split()
    assert "nlsolve.solver" in modules
    assert not {"highspy", "nlsolve.search.integers"} & set(modules)


def zigzag(representation):
    """The line from (1, 4) to (2, 1) is at 3.5 where x = 7/6. The convex hull is at 1.6 there."""
    m = pe.ConcreteModel()
    m.x, m.y = pe.Var(bounds=(0, 4)), pe.Var()
    m.curve = pe.Piecewise(
        m.y,
        m.x,
        pw_pts=[0, 1, 2, 3, 4],
        f_rule=[2, 4, 1, 5, 3],
        pw_constr_type="EQ",
        pw_repn=representation,
    )
    m.window = pe.Constraint(expr=(0.9, m.x, 7 / 6))
    m.height = pe.Objective(expr=m.y)
    return m


@pytest.mark.parametrize(
    "representation", ["SOS2", "BIGM_SOS1", "BIGM_BIN", "CC", "DCC", "MC", "INC", "LOG", "DLOG"]
)
@pytest.mark.parametrize("curved", [False, True])
def test_every_representation_of_piecewise(representation, curved):
    m = zigzag(representation)
    if curved:
        m.height.expr = m.y**2
    results = pe.SolverFactory("nlsolve").solve(m)
    assert pe.check_optimal_termination(results)
    assert (m.x(), m.y()) == pytest.approx((7 / 6, 3.5))
    assert results.problem.lower_bound == pytest.approx(m.height(), rel=1e-4)
    assert results.problem.upper_bound == pytest.approx(m.height())


@pytest.mark.parametrize("form", ["gdp.bigm", "gdp.hull"])
def test_a_disjunction_of_discs(form):
    """The nearest point to (5, 4) is on the unit disc around (8, 8), at a distance of 4."""
    m = pe.ConcreteModel()
    m.x, m.y = (pe.Var(bounds=(-2, 12), initialize=0) for _ in range(2))
    centres = (0, 0), (8, 8), (11, 0)
    m.disc = Disjunction(expr=[[(m.x - a) ** 2 + (m.y - b) ** 2 <= 1] for a, b in centres])
    m.distance = pe.Objective(expr=(m.x - 5) ** 2 + (m.y - 4) ** 2)
    pe.TransformationFactory(form).apply_to(m)
    results = pe.SolverFactory("nlsolve").solve(m)
    assert (m.x(), m.y()) == pytest.approx((7.4, 7.2), abs=1e-5)
    assert results.problem.lower_bound == pytest.approx(16, rel=1e-4)


def knapsack():
    m = pe.ConcreteModel()
    m.take = pe.Var(range(3), within=pe.NonNegativeIntegers)
    m.worth = pe.Objective(expr=5 * m.take[0] + 7 * m.take[1] + 4 * m.take[2], sense=pe.maximize)
    m.weight = pe.Constraint(expr=4 * m.take[0] + 5 * m.take[1] + 3 * m.take[2] <= 14)
    return m  # at best 19


def test_the_second_factory_reports_the_bound_and_a_missing_point():
    m = knapsack()
    results = SolverFactory("nlsolve").solve(m)
    assert (results.incumbent_objective, results.objective_bound) == pytest.approx((19, 19))
    m.odd = pe.Constraint(expr=2 * m.take[0] + 2 * m.take[1] + 2 * m.take[2] == 3)
    results = SolverFactory("nlsolve").solve(
        m, load_solutions=False, raise_exception_on_nonoptimal_result=False
    )
    assert results.termination_condition is TerminationCondition.provenInfeasible
    assert results.solution_status is SolutionStatus.noSolution
    assert pe.SolverFactory("nlsolve").solve(m).solver.termination_condition == "infeasible"


def test_pyomo_takes_the_link_for_bonmin(links):
    m, solver = knapsack(), pe.SolverFactory("bonmin", executable=str(links / "bonmin"))
    assert solver.available()
    assert pe.check_optimal_termination(solver.solve(m, options={"bonmin.algorithm": "B-OA"}))
    assert m.worth() == 19


def test_complementarity_beside_an_integer():
    m = pe.ConcreteModel()
    m.a, m.b = pe.Var(within=pe.NonNegativeReals), pe.Var(within=pe.NonNegativeReals)
    m.k = pe.Var(within=pe.Integers, bounds=(0, 5))
    m.pair = Complementarity(expr=complements(m.a >= 0, m.b >= 0))
    m.cap = pe.Constraint(expr=m.a <= m.k)
    m.cost = pe.Objective(expr=(m.a - 2.6) ** 2 + (m.b - 1) ** 2 + 0.1 * m.k)
    results = pe.SolverFactory("nlsolve").solve(m)
    assert (m.a(), m.b(), m.k()) == pytest.approx((2.6, 0, 3), abs=1e-6)
    assert results.problem.lower_bound == -float("inf")


def test_pyomos_own_tests_of_sos_sets(monkeypatch):
    """They are written for SCIP, and skip themselves where that is missing."""
    from pyomo.core.tests.unit import test_sos_v2 as module

    monkeypatch.setattr(module, "solver_name", "nlsolve")
    for item in vars(module).values():
        if isinstance(item, type) and "__unittest_skip__" in vars(item):
            monkeypatch.setattr(item, "__unittest_skip__", False)
    outcome = unittest.defaultTestLoader.loadTestsFromModule(module).run(unittest.TestResult())
    assert outcome.errors + outcome.failures + outcome.skipped == []
    assert outcome.testsRun >= 51
