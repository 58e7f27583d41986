"""Spatial branch and bound, on models whose global optima are known or come from a fine grid."""

import math
import runpy

import numpy as np
import pytest
from helpers.nl_writer import INF, Nl, op, variables
from helpers.paired import paired
from helpers.shorthands import SAMPLES, problem_of

import nlsolve
from nlsolve import ModelError, Status

X, Y = variables(2)
POOLING = SAMPLES / "global/pooling.nl"


def solve(nl, **options):
    return nlsolve.solve(problem_of(nl), global_search=True, max_nodes=20_000, **options)


def assert_proved(result, best, slack=2e-6):
    excused = 1e-4 * abs(best) + slack
    assert (result.status, result.proof) == (Status.OPTIMAL, "checked")
    assert result.objective == pytest.approx(best, abs=excused)
    assert result.bound == pytest.approx(best, abs=2 * excused)


@pytest.mark.parametrize(("data", "best"), [((100, 16), 400), ((600, 16), 600), ((100, 13), 750)])
@pytest.mark.emulated
def test_haverlys_problems(data, best, tmp_path):
    runpy.run_path(SAMPLES / "write_samples.py")["pooling"](*data).write(str(tmp_path / "m.nl"))
    result = nlsolve.solve(tmp_path / "m.nl", global_search=True)
    assert_proved(result, best)
    assert result.bound >= best
    assert result.residuals.dual < 1e-6


def test_it_is_off_by_default_and_the_same_each_time():
    assert nlsolve.solve(POOLING).objective == pytest.approx(400)
    first, second = (nlsolve.solve(POOLING, **{"global": word}) for word in (1, "yes"))
    assert (first.x.tolist(), first.bound) == (second.x.tolist(), second.bound)


FUNCTIONS = {
    "sin": (op("sin", 3 * X) * Y, lambda x, y: np.sin(3 * x) * y),
    "tan": (op("tan", X / 2) * op("cos", 2 * Y), lambda x, y: np.tan(x / 2) * np.cos(2 * y)),
    "odd power": (X**3 - 4 * X * Y**2, lambda x, y: x**3 - 4 * x * y**2),
    "power of two": ((X + 2.5) ** Y - 3 * X * Y, lambda x, y: (x + 2.5) ** y - 3 * x * y),
    "quotient": (X / (Y**2 + 0.2), lambda x, y: x / (y**2 + 0.2)),
    "abs": (X * Y - op("abs", X - 2 * Y), lambda x, y: x * y - abs(x - 2 * y)),
    "min": (op("min", X * Y, 1 - X, Y), lambda x, y: np.minimum(np.minimum(x * y, 1 - x), y)),
    "max": (-op("max", X * X, 3 * Y), lambda x, y: -np.maximum(x * x, 3 * y)),
    "if": (
        op("if", op("le", X, Y), (X - 1) ** 2 + Y, X * Y + 3),
        lambda x, y: np.where(x <= y, (x - 1) ** 2 + y, x * y + 3),
    ),
    "floor": (op("floor", X) * Y + X * X, lambda x, y: np.floor(x) * y + x * x),
    "atan": (op("atan", X * Y) * op("tanh", X), lambda x, y: np.arctan(x * y) * np.tanh(x)),
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_no_point_of_a_grid_beats_the_answer(name):
    expression, function = FUNCTIONS[name]
    x, y = np.meshgrid(*[np.linspace(-2, 2, 801)] * 2)
    best = np.where(x * x + y <= 4.5, function(x, y) + x / 10, INF).min()
    result = solve(Nl([0.3, 0.1], expression + X / 10, [(-INF, X * X + Y, 4.5)], [(-2, 2)] * 2))
    assert result.status is Status.OPTIMAL
    assert result.bound <= best
    assert best - 0.05 <= result.objective <= best + 1e-4 * abs(best) + 1e-6


@pytest.mark.emulated
def test_a_quotient_across_zero():
    """1/x ≤ −2 holds from −0.5 up to 0."""
    assert_proved(solve(Nl([1], X, [(-INF, 1 / X, -2)], [(-3, 3)])), -0.5)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize("price", [1e-9, 1, 1e9])
def test_units_change_nothing(unit, price):
    """(x² − 1)² − x²·x/2 has its wells near ±1, and the start is in the higher one."""
    grid = np.linspace(-2, 2, 400_001)
    best, x = ((grid**2 - 1) ** 2 - grid**3 / 2).min(), X / unit
    nl = Nl([-unit], price * ((x**2 - 1) ** 2 - x**3 / 2), [], [(-2 * unit, 2 * unit)])
    assert_proved(solve(nl), price * best, slack=0)


def test_free_variables_that_the_objective_holds():
    """The derivative is 4(x + 1)(x − 0)(x − 2)."""
    assert_proved(solve(Nl([-1.2, 5], X**4 - 4 / 3 * X**3 - 4 * X**2 + Y * Y - 2 * Y)), -32 / 3 - 1)


def test_a_free_variable_that_blocks_the_proof_is_named(capsys):
    result = solve(Nl([1], op("exp", 2 * X) - 4 * op("exp", X), [], [(0, INF)]), print_level=5)
    assert result.objective == pytest.approx(-4)
    assert not result.proved_optimal
    assert result.bound is None
    assert "A proof needs finite bounds on _svar[" in capsys.readouterr().out


@pytest.mark.emulated
def test_infeasibility_needs_a_proof():
    def reaching(level):
        return solve(Nl([3.9], X, [(level, op("sin", X) + op("cos", X), INF)], [(2, 9)]))

    assert (reaching(1.42).status, reaching(1.42).proved_infeasible) == (Status.INFEASIBLE, True)
    assert_proved(reaching(1.41), 2 * math.pi + math.asin(1.41 / 2**0.5) - math.pi / 4)


@pytest.mark.emulated
def test_integers_go_through_the_same_tree():
    nl = Nl([0, 0], op("sin", X * Y) + 0.01 * Y + X / 10, [], [(0, 0.3), (0, 30)], integers=1)
    x, y = np.meshgrid(np.linspace(0, 0.3, 30_001), np.arange(31))
    assert_proved(solve(nl), (np.sin(x * y) + 0.01 * y + x / 10).min())


def test_complementarity(tmp_path):
    """Of the two axes, the start is on the worse."""
    nl = Nl([1, 0], (X - 1) ** 2 + (Y - 2) ** 2, [(0, Y, INF)], [(0, 5), (-5, 5)])
    (tmp_path / "m.nl").write_bytes(paired(nl, (0, 3, 0)))
    assert_proved(nlsolve.solve(tmp_path / "m.nl", global_search=True), 1)


def test_a_limit_leaves_the_local_answer_and_a_bound():
    nl = Nl([0.1, 0.1], op("sin", 9 * X * Y) * X + op("cos", 7 * X) * Y, [], [(-3, 3)] * 2)
    local = nlsolve.solve(problem_of(nl))
    result = nlsolve.solve(problem_of(nl), global_search=True, max_nodes=2)
    assert (result.status, "integer" in result.message) == (Status.LIMIT_WITH_POINT, False)
    assert result.bound <= solve(nl).objective <= result.objective <= local.objective


def test_the_answer_has_sensitivities():
    problem = problem_of(Nl([-1], X**4 - X**3 - 2 * X * X, [(-INF, X * X, 1)], [(-2, 2)]))
    result = nlsolve.solve(problem, global_search=True)
    assert result.duals == pytest.approx([-1.5])  # the slope at 1, over that of x²
    assert nlsolve.Sensitivity(problem, result)


def test_a_model_without_expressions_is_refused():
    problem = nlsolve.CallbackProblem(
        x_start=[1.0], objective=lambda x: x[0] ** 2, gradient=lambda x: 2 * x
    )
    with pytest.raises(ModelError, match="needs the model's expressions"):
        nlsolve.solve(problem, global_search=True)


def test_an_answer_at_a_cusp_has_slopes():
    """The integer switches x off, where its root has no derivative."""
    nl = Nl([1, 1], X**0.6 + Y, [(-INF, X - 5 * Y, 0)], [(0, 5), (0, 1)], integers=1)
    assert_proved(result := solve(nl), 0)
    assert np.isfinite(problem_of(nl).gradient(result.x)).all()
