"""Linear rows are called infeasible only with multipliers that prove it."""

import numpy as np
import pytest
from helpers.nl_writer import INF, Nl, op, variables
from helpers.shorthands import problem_of, solved

from nlsolve.model.checked import as_stated
from nlsolve.result import Status
from nlsolve.verdict.farkas import Farkas
from nlsolve.verdict.judge import Judge

X, Y, Z = variables(3)


@np.errstate(all="ignore")
def farkas(rows, bounds=None):
    judge = Judge(as_stated(problem_of(Nl([0, 0], None, rows, bounds))))
    return Farkas(judge, np.zeros(2), np.ones(len(rows), bool))


def stages(n, growth):
    x = variables(n)
    rows = [(1, x[0], INF), *((0, x[i] - growth * x[i - 1], INF) for i in range(1, n))]
    return Nl([0] * n, op("sum", *x), rows, [(0, INF)] * n)


def test_rough_multipliers_are_mended_before_they_count():
    rows, rough = farkas([(2, X + Y, INF), (-INF, 3 * X + 3 * Y, 3)]), np.array([-1, 0.3333])
    assert not rows.proves(rough)
    weights = rows.certificate(rough)
    assert weights[0] / weights[1] == pytest.approx(-3, rel=1e-15)
    assert rows.proves(weights)
    assert not rows.proves(weights, 0.75)  # by which both miss at x + y = 1.25


@pytest.mark.parametrize(("bound", "clash"), [(INF, False), (2e12, False), (5e11, True)])
def test_a_tiny_slope_counts_as_far_as_its_bound(bound, clash):
    # Together the rows ask for y ≥ 1e12.
    rows = farkas([(2, X + (1 + 1e-12) * Y, INF), (-INF, X + Y, 1)], [(-INF, INF), (0, bound)])
    assert (rows.certificate(np.array([-1.0, 1.0])) is not None) == clash


def test_a_clash_that_intervals_miss_is_proved_without_a_retry():
    rows = [(1, X - Y, INF), (1, Y - Z, INF), (1, 0.1 * (Z - X), INF), (-INF, X**2, 1e300)]
    result, log = solved(Nl([0, 0, 0], X**2, rows), presolve=False)
    assert (result.status, result.proved_infeasible) == (Status.INFEASIBLE, True)
    assert "multipliers prove" in result.diagnosis[0].summary
    assert not [message for message in log.messages if message.startswith("Retry")]


@pytest.mark.parametrize(("n", "growth"), [(12, 10), (20, 10), (40, 2)])
def test_stages_of_geometric_growth_are_feasible(n, growth):
    result, _ = solved(stages(n, growth))
    assert result.status is Status.OPTIMAL
    assert result.objective == pytest.approx((growth**n - 1) / (growth - 1))


def test_without_a_proof_restoration_has_only_failed():
    assert solved(stages(12, 10), retry=False)[0].status is Status.RESTORATION_FAILED


def test_the_least_norm_with_two_moments_whose_weights_span_many_decades():
    # The density is a multiple of the first row, so no other with its moments is shorter.
    t, x = (np.arange(n := 3000) + 0.5) / n, variables(n)
    density, rows = 3e4 * t**3, []
    for weights in t**3 / n, t**5 / n:
        terms = (weight * v for weight, v in zip(weights.tolist(), x, strict=True))
        rows.append((moment := float(weights @ density), op("sum", *terms), moment))
    result, _ = solved(Nl([0] * n, op("sum", *(v**2 for v in x)) / n, rows, [(0, INF)] * n))
    assert result.status is Status.OPTIMAL
    assert result.objective == pytest.approx(np.mean(density**2))
