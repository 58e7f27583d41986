"""What many starts find, and how they report it."""

import json
import math
import shutil

import numpy as np
import pyomo.environ as pe
import pytest
from helpers.nl_writer import INF, Nl, op, variables
from helpers.shorthands import SAMPLES, problem_of, read_text_sol, run, solved
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.mpec import Complementarity, complements

import nlsolve
from nlsolve import Status
from nlsolve.batch.runs import read_runs
from nlsolve.local.solve import Request
from nlsolve.local.starts import Starts, horizon, is_perturbation
from nlsolve.options.table import Options
from nlsolve.search.multistart import dispatch
from nlsolve.search.multistart.further_start import Task, run_start
from nlsolve.support.keeping import Kept

X, Y = variables(2)
CAMEL = SAMPLES / "camel.nl"
CAMEL_MINIMA = (-1.0316285, -0.2154638, 2.1042503)  # each at two points, opposite each other
HIMMELBLAU_MINIMA = [(-3.779310, -3.283186), (-2.805118, 3.131312), (3, 2), (3.584428, -1.848126)]


def many(nl, starts=12, **options):
    return solved(nl, multistart=starts, multistart_workers=1, **options)[0]


def points(result):
    return np.array(sorted(tuple(optimum.x) for optimum in result.optima))


def test_the_own_start_comes_first_and_the_best_is_the_answer():
    alone = nlsolve.solve(CAMEL)
    result = nlsolve.solve(CAMEL, multistart=20, multistart_workers=1)
    assert alone.objective == pytest.approx(CAMEL_MINIMA[1])
    assert not alone.optima
    assert result.objective == pytest.approx(CAMEL_MINIMA[0])
    assert np.array_equal(result.x, result.optima[0].x)
    objectives = [optimum.objective for optimum in result.optima]
    assert objectives == sorted(objectives)
    assert objectives[:4] == pytest.approx(np.repeat(CAMEL_MINIMA[:2], 2))
    assert sorted(k for optimum in result.optima for k in optimum.starts) == list(range(20))
    (own,) = (optimum for optimum in result.optima if 0 in optimum.starts)
    assert own.x == pytest.approx(alone.x)


@pytest.mark.parametrize("unit", [1e-4, 1, 1e4])
def test_free_variables_are_searched_at_their_own_scale(unit):
    x, y = X / unit, Y / unit
    result = many(Nl([unit, unit], (x**2 + y - 11) ** 2 + (x + y**2 - 7) ** 2), 25)
    assert points(result) / unit == pytest.approx(np.array(HIMMELBLAU_MINIMA), abs=1e-5)


@pytest.mark.parametrize(("maximise", "options"), [(True, {}), (False, {"obj_scaling_factor": -1})])
@pytest.mark.parametrize("size", [1, 1e-9])
def test_the_best_of_a_maximisation_is_the_highest(maximise, options, size):
    result = many(Nl([-1], size * X**2, bounds=[(-2, 3)], maximise=maximise), **options)
    assert [optimum.objective / size for optimum in result.optima] == pytest.approx([9, 4])


def test_every_root_of_a_system_is_listed():
    result = many(Nl([1, 1], rows=[(25, X**2 + Y**2, 25), (12, X * Y, 12)]), 25)
    assert points(result) == pytest.approx(np.array([(-4, -3), (-3, -4), (3, 4), (4, 3)]))


def test_a_flat_floor_is_one_optimum_but_the_troughs_of_a_wave_are_not():
    assert len(many(Nl([0, 0], (X + Y - 1) ** 2)).optima) == 1
    assert len(many(Nl([1], X**4), 3).optima) == 1
    wave = many(Nl([3], op("cos", X), bounds=[(0, 6 * math.pi)]))
    assert points(wave).ravel() == pytest.approx(math.pi * np.array([1, 3, 5]))


def test_optima_on_kinks():
    result = many(Nl([2], op("abs", X**2 - 4) + X / 8, bounds=[(-3, 3)]), 8)
    assert [optimum.objective for optimum in result.optima] == pytest.approx([-0.25, 0.25])


def test_the_solutions_of_a_complementarity_problem_stay_apart(tmp_path):
    """Between 0 and 1 the row holds, but the pair does not."""
    m = pe.ConcreteModel()
    m.x = pe.Var(initialize=0.2)
    m.pair = Complementarity(expr=complements(m.x >= 0, (m.x - 1) * (m.x - 3) >= 0))
    pe.TransformationFactory("mpec.nl").apply_to(m)
    m.write(str(tmp_path / "pair.nl"))
    result = nlsolve.solve(tmp_path / "pair.nl", multistart=12, multistart_workers=1)
    assert points(result)[:, 0] == pytest.approx([0, 1, 3], abs=1e-7)


def test_another_start_overturns_local_infeasibility():
    trapped = Nl([1.5], X, [(0, X**3 - 3 * X + 3, 0)], [(-4, 4)])
    assert solved(trapped, retry=False)[0].status is Status.INFEASIBLE
    result = many(trapped, retry=False)
    assert result.status is Status.OPTIMAL
    assert result.x == pytest.approx([-2.1038034])
    assert not result.diagnosis


def test_with_no_optimum_the_verdict_is_that_of_the_own_start():
    alone = nlsolve.solve(SAMPLES / "apart.nl")
    result = nlsolve.solve(SAMPLES / "apart.nl", multistart=4, multistart_workers=1)
    assert (result.status, result.optima) == (Status.INFEASIBLE, [])
    assert result.diagnosis == alone.diagnosis


def test_a_local_optimum_of_an_unbounded_model_comes_with_a_warning(capsys):
    cubic = problem_of(Nl([2], X**3 - 3 * X))
    result = nlsolve.solve(cubic, multistart=8, multistart_workers=1, print_level=1)
    assert result.x == pytest.approx([1])
    assert result.counts["starts_unbounded"]
    assert "improves without limit" in capsys.readouterr().out


@pytest.mark.parametrize("bounds", [[(2, 2)], [(3, 2)]])
def test_a_model_with_no_room(bounds):
    nl = Nl([0], X**2, bounds=bounds)
    assert many(nl, 15).status is solved(nl)[0].status


def test_spread_starts_fill_the_box_and_follow_the_seed():
    box = np.zeros(3), np.full(3, 12.0)
    starts, other = (Starts(box, np.full(3, 6.0), np.full(3, 6.0), seed) for seed in (0, 1))
    drawn = np.array([starts.point(k, None) for k in range(1, 13)])
    assert (np.arange(12) == np.sort(drawn.astype(int), axis=0).T).all()
    assert np.array_equal(starts.point(5, None), drawn[4])
    assert not np.isin(other.point(5, None), drawn).any()
    later = np.array([starts.point(k, np.full(3, 11.0)) for k in range(13, 60)])
    assert ((later >= 0) & (later <= 12)).all()
    assert all(horizon(k) < k for k in range(1, 200))
    assert not any(map(is_perturbation, range(13)))


def test_starts_lie_within_the_bounds_that_the_rows_imply(monkeypatch):
    tasks = []
    monkeypatch.setattr(dispatch, "run_start", lambda *a: tasks.append(a[1]) or run_start(*a))
    many(Nl([100, 100], X * Y, [(-INF, (X - 100) ** 2 + (Y - 100) ** 2, 1)]))
    assert len(tasks) == 11
    assert max(np.abs(task.x - 100).max() for task in tasks) <= 1 + 1e-6


def test_a_run_that_takes_far_longer_than_usual_is_dropped():
    """Newton's method goes down e^x by 1 in each iteration."""
    problem = problem_of(Nl([0], op("exp", X) - X))
    job = Request(problem, Options(nlp_scaling_method="none"), kept=Kept())
    tasks = (Task(1, np.array([150.0]), {}, (INF, INF), usual) for usual in (10, INF))
    hurried, patient = (run_start(job, task) for task in tasks)
    assert (hurried.dropped, hurried.result.iterations) == (True, 100)
    assert not patient.dropped
    assert patient.result.x == pytest.approx([0], abs=1e-6)


def test_a_function_that_raises_far_from_the_start_costs_only_that_start(capsys):
    problem = nlsolve.CallbackProblem(
        x_start=[1.5],
        objective=lambda x: x[0] - math.log(x[0]),
        gradient=lambda x: [1 - math.exp(-math.log(x[0]))],
        hessian=lambda x, weight, y: [[weight / x[0] ** 2]],
    )
    result = nlsolve.solve(problem, multistart=8, multistart_workers=1, print_level=1)
    assert result.x == pytest.approx([1])
    assert result.counts["starts_failed"]
    assert capsys.readouterr().out.count("has failed with ValueError") == 1


def test_a_callback_sees_each_start_and_may_stop_the_search():
    result = nlsolve.solve(
        CAMEL, multistart=1000, multistart_workers=1, callback=lambda row: row.objective < -1
    )
    assert result.status is Status.OPTIMAL
    assert result.objective == pytest.approx(CAMEL_MINIMA[0])
    assert result.counts["starts_unfinished"] == 999 - result.optima[0].starts[0]
    early = nlsolve.solve(CAMEL, multistart=9, multistart_workers=1, callback=lambda _: True)
    assert (early.status, early.iterations) == (Status.STOPPED, 0)


def test_the_log_the_json_and_the_sol_agree(tmp_path):
    for path in SAMPLES.glob("camel.*"):
        shutil.copy(path, tmp_path)
    done = run("camel.nl", "--json", "--sol", "best.sol", "multistart=20", cwd=tmp_path)
    answer, log = json.loads(done.stdout), done.stderr
    best = answer["optima"][0]
    assert best["objective"] == answer["objective"] == pytest.approx(CAMEL_MINIMA[0])
    assert best["variables"] == answer["variables"]
    assert list(read_text_sol(tmp_path / "best.sol").x) == list(best["variables"].values())
    assert sum(optimum["count"] for optimum in answer["optima"]) == 20
    listed = [line.split() for line in log.splitlines() if line.startswith("  #")]
    assert [int(row[2]) for row in listed] == [optimum["count"] for optimum in answer["optima"]]
    assert "20 of 20 starts done" in log
    assert "global" not in log.lower()
    rows = [line for line in log.splitlines() if line.strip()[:1].isdigit()]
    assert len(rows) == answer["iterations"] + 1


@pytest.mark.parametrize("legacy", [True, False])
def test_through_the_pyomo_plugin(legacy, caplog):
    m = pe.ConcreteModel()
    m.x = pe.Var(bounds=(-2, 3), initialize=-1)
    m.far = pe.Objective(expr=-(m.x**2))
    options = {"multistart": 6, "multistart_workers": 2}
    if legacy:
        pe.SolverFactory("nlsolve").solve(m, options=options)
    else:
        SolverFactory("nlsolve").solve(m, solver_options=options)
    assert m.x.value == pytest.approx(3)
    assert not caplog.records


def test_under_bench(tmp_path):
    commands = "one=nlsolve multistart=8", "two=nlsolve multistart=8 multistart_workers=2"
    arguments = [word for command in commands for word in ("--solver", command)]
    assert run("bench", CAMEL, "--out", "runs.csv", *arguments, cwd=tmp_path).returncode == 0
    one, two = read_runs(tmp_path / "runs.csv")
    assert one.solved
    assert one.objective == two.objective == pytest.approx(CAMEL_MINIMA[0])
    assert one.iterations == two.iterations > 8 * 3


def test_its_options_need_it():
    with pytest.warns(UserWarning, match="multistart_seed has no effect: it needs multistart"):
        nlsolve.solve(CAMEL, multistart_seed=3)


@pytest.mark.parametrize("offset", [0, 2.5e5])
def test_neighbouring_optima_stay_apart_and_a_plateau_is_none(offset):
    (x,) = variables(1)
    bells = -op("exp", -((x - offset) ** 2)) - 0.5 * op("exp", -((x - offset - 5) ** 2))
    problem = problem_of(Nl([offset + 0.5], bells, [], [(offset - 40, offset + 40)]))
    result = nlsolve.solve(problem, multistart=40, multistart_workers=1)
    assert [found.objective for found in result.optima] == pytest.approx([-1, -0.5])
