import numpy as np
import pytest
from helpers.nl_writer import INF, Nl, op, variables
from helpers.shorthands import dense, dense_hessian, problem_of, solved

from nlsolve.model.problem import extras_of
from nlsolve.result import Status

pytestmark = pytest.mark.emulated

N = 150
X = variables(N)
COSTS = np.linspace(0.1, 1, N)


def total(terms):
    return op("sum", *terms)


def test_nested_sums_have_the_derivatives_of_mathematics():
    """f = (Σ xᵢ²/S)² with S = Σ xᵢ is Q²/S², with Q = Σ xᵢ²."""
    s = variables(1, N)[0]
    nl = Nl([1] * N, total(x * x / s for x in X) ** 2, defined=[({}, total(X))])
    problem, x = problem_of(nl), 1 + COSTS
    structure = extras_of(problem).expressions
    assert structure.long_sums == 2
    q, s, ones = x @ x, x.sum(), np.ones(N)
    slope = 2 * x / s - q / s**2
    bend = 2 * np.eye(N) / s - 2 * (np.outer(x, ones) + np.outer(ones, x)) / s**2 + 2 * q / s**3
    expected = 2 * np.outer(slope, slope) + 2 * q / s * bend
    assert problem.gradient(x) == pytest.approx(2 * q / s * slope)
    assert dense_hessian(problem, x) == pytest.approx(expected)

    values = structure.lifted_hessian(x, 1.0, np.zeros(0))
    assert len(values) < 6 * N
    lifted = dense(structure.lifted_sparsity, values, (N + 4, N + 4))
    lifted += np.tril(lifted, -1).T
    lifted[[N, N + 1, N + 2, N + 3], [N + 2, N + 3, N, N + 1]] = -1
    schur = lifted[:N, :N] - lifted[:N, N:] @ np.linalg.solve(lifted[N:, N:], lifted[N:, :N])
    assert schur == pytest.approx(expected)


@pytest.mark.parametrize("unit", [1, 1e9])
def test_a_linear_cost_on_a_ball(unit):
    norm = op("sqrt", total((x / unit) ** 2 for x in X))
    nl = Nl([0.01 * unit] * N, 0, [(-INF, norm, 1)], linear_objective=dict(enumerate(COSTS / unit)))
    result, _ = solved(nl)
    assert result.x == pytest.approx(-unit * COSTS / np.linalg.norm(COSTS), rel=1e-6)


def test_log_sum_exp_takes_newtons_steps():
    shares = COSTS / COSTS.sum()
    objective = op("log", total(op("exp", x) for x in X))
    bounds = [(0, 0)] + [(-INF, INF)] * (N - 1)
    nl = Nl([0] * N, objective, bounds=bounds, linear_objective=dict(enumerate(-shares)))
    result, _ = solved(nl)
    assert result.x == pytest.approx(np.log(shares / shares[0]), abs=1e-5)
    assert result.iterations <= 10


def test_negative_curvature_along_a_sum_is_seen():
    nl = Nl([0] * N, total(x**2 for x in X) - total(X) ** 2 / 10, bounds=[(-1, 1)] * N)
    assert solved(nl)[0].objective == pytest.approx(N - N**2 / 10)


def test_restoration_keeps_the_structure():
    nl = Nl([1] * N, X[0], [(-1, op("sqrt", 1 + total(x**2 for x in X)), -1)])
    result, _ = solved(nl, presolve=False, retry=False)
    assert result.status is Status.INFEASIBLE
    assert result.x == pytest.approx(0, abs=1e-4)


def test_a_regression_keeps_its_dense_block():
    rng = np.random.default_rng(0)
    residuals = (total(float(a) * x for a, x in zip(rng.random(N), X, strict=True)) for _ in X)
    problem = problem_of(Nl([0] * N, total(r**2 for r in residuals)))
    assert problem.extras.expressions.long_sums == 0
