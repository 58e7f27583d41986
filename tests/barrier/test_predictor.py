import numpy as np
import pytest
from helpers.nl_writer import INF, Nl, op, variables
from helpers.shorthands import hs071, solved
from scipy.optimize import linprog

from nlsolve.options.table import Options
from nlsolve.result import Status

pytestmark = pytest.mark.emulated


def linear_program(seed, n=60, m=30):
    random = np.random.default_rng(seed)
    matrix, costs = random.normal(size=(m, n)), random.uniform(1, 100, n)
    targets = matrix @ random.uniform(0, 50, n)
    nl = Nl([1] * n, 0, [(t, 0, t) for t in targets], [(0, INF)] * n)
    nl.linear_objective = dict(enumerate(costs))
    nl.linear_rows = {i: dict(enumerate(row)) for i, row in enumerate(matrix)}
    return nl, linprog(costs, A_eq=matrix, b_eq=targets).fun


def test_linear_programs_take_fewer_steps_than_with_a_monotone_mu():
    steps = np.zeros(2)
    for seed in range(5):
        nl, expected = linear_program(seed)
        results = [solved(nl, predictor_corrector=on)[0] for on in (True, False)]
        assert [result.objective for result in results] == pytest.approx([expected] * 2, rel=1e-7)
        assert results[0].counts["factorization"] <= results[0].iterations + 3
        steps += [result.iterations for result in results]
    assert steps[0] < 0.7 * steps[1]


def test_a_concave_objective_takes_no_more_steps_than_with_a_monotone_mu():
    xs = variables(20)
    nl = Nl([0.1] * 20, -10 * op("sum", *(x**2 for x in xs)), bounds=[(-1, 2)] * 20)
    result, log = solved(nl)
    assert result.objective == pytest.approx(-800)
    assert log.rows[1].step.regularization > 0
    assert result.iterations <= solved(nl, mu_strategy="monotone")[0].iterations


def test_a_far_bound_does_not_blow_up_mu():
    (x,) = variables(1)
    result, log = solved(Nl([1], (x - 2) ** 2, bounds=[(0, 1e15)]))
    assert result.status is Status.OPTIMAL
    assert max(row.mu for row in log.rows) <= 0.1


@pytest.mark.parametrize(
    "option", [{"mu_strategy": "monotone"}, {"barrier_tol_factor": 9}, {"method": "paper"}]
)
def test_one_who_sets_the_rules_gets_a_monotone_mu(option):
    assert not Options(**option).predictor_corrector
    mus = [row.mu for row in solved(hs071(), **option)[1].rows]
    assert mus == sorted(mus, reverse=True)
    assert mus[1] == 0.1


def test_the_proximal_term_gives_way_to_unstable_dynamics():
    """An epidemic is to be held under a cap. The objective is that of Ipopt 3.14.19."""
    n, h = 300, 1.0
    well, ill, effort = (variables(n + 1, k * (n + 1)) for k in range(3))
    new = [0.3 * (1 - effort[t]) * well[t] * ill[t] for t in range(n)]
    rows = [(0, well[t + 1] - well[t] + h * new[t], 0) for t in range(n)]
    rows += [(0, ill[t + 1] - ill[t] - h * (new[t] - 0.1 * ill[t]), 0) for t in range(n)]
    bounds = [(0.99, 0.99), *[(0, 1)] * n, (0.01, 0.01), *[(0, 0.05)] * n, *[(0, 0.8)] * n, (0, 0)]
    cost = op("sum", *(h * (effort[t] ** 2 + 5 * ill[t]) for t in range(n)))
    start = [0.9] * (n + 1) + [0.01] * (n + 1) + [0.1] * (n + 1)
    result, _ = solved(Nl(start, cost, rows, bounds), retry=False)
    assert result.status is Status.OPTIMAL
    assert result.objective == pytest.approx(65.15304, rel=1e-5)


def test_mu_is_held_while_the_bounds_are_met_one_at_a_time():
    """A concave objective that couples its variables in a ring has its minima at vertices."""
    steps = np.zeros(2)
    for seed in range(4):
        random, xs = np.random.default_rng(seed), variables(300)
        terms = [
            random.normal() * x - random.uniform(0.1, 9) * (x + random.normal() * xs[k - 7]) ** 2
            for k, x in enumerate(xs)
        ]
        nl = Nl([0] * 300, op("sum", *terms), bounds=[(-1, 1)] * 300)
        results = [solved(nl, predictor_corrector=on)[0] for on in (True, False)]
        assert np.abs(results[0].x) == pytest.approx(1, abs=1e-6)
        steps += [result.iterations for result in results]
    assert steps[0] < 0.65 * steps[1]


def test_the_last_step_comes_well_within_the_tolerance():
    """The optimum is that of the KKT equations, with the first variable at its bound."""
    assert solved(hs071())[0].objective == pytest.approx(17.0140172891563, abs=5e-10)
