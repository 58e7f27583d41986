"""Each rescue on a model with the fault that it is for, and the same solve with it switched off."""

import math
from itertools import combinations

import numpy as np
import pytest
from helpers.nl_writer import INF, Nl, op, variables
from helpers.shorthands import solved

from nlsolve.barrier import main_phase
from nlsolve.barrier.line_search import LineSearch
from nlsolve.barrier.rescues.early_restoration import EarlyRestoration
from nlsolve.barrier.rescues.multiplier_reset import MultiplierReset
from nlsolve.barrier.rescues.recentring import Recentring
from nlsolve.barrier.rescues.reform import Reform
from nlsolve.barrier.rescues.start_repair import StartRepair
from nlsolve.barrier.trial import Ray
from nlsolve.result import Status

X, Y, Z = variables(3)
POSITIVE = (0, INF)


def once(nl, **options):
    """One attempt, so that no retry stands in for the rescue."""
    return solved(nl, retry=False, max_iter=300, **options)[0]


@pytest.fixture
def check(monkeypatch):
    """With the rescue the model is solved. Without it, it is not, or takes three times as long."""

    def check(nl, objective, rescue, idle=lambda *_, **__: None, **options):
        best = pytest.approx(objective, rel=1e-6, abs=1e-6)
        on = once(nl, **options)
        assert (on.status, on.objective) == (Status.OPTIMAL, best)
        monkeypatch.setattr(*rescue, idle)
        off = once(nl, **options)
        assert not off.status.solved or off.objective != best or off.iterations > 3 * on.iterations

    return check


@pytest.mark.parametrize(
    ("method", "nl", "objective"),
    [
        ("defined", Nl([0], X - op("log", X)), 1),
        ("sloped", Nl([0, 0], None, [(4, X**2 * Y**2, 4)]), 0),
        ("downhill", Nl([0, 0, 0], X * Y * Z, bounds=[(-1, 1)] * 3), -1),
    ],
)
def test_start_repair(check, method, nl, objective):
    check(nl, objective, (StartRepair, method), lambda _, x: x, resto_escapes=0)


def test_mehrotras_start_reaches_a_stock_far_from_its_bounds(check):
    x = variables(n := 30)
    rows = [(1e7, x[0], INF), *((1, x[i] - x[i - 1], INF) for i in range(1, n))]
    nl = Nl([0] * n, op("sum", *x), rows, [POSITIVE] * n)
    check(nl, n * 1e7 + n * (n - 1) / 2, (main_phase, "mehrotra_start"))


def test_reform_changes_the_units_on_the_way_to_a_far_minimum(check):
    nl = Nl([1], X / 1e20 - op("log", X), bounds=[(1, INF)])
    check(nl, 1 - math.log(1e20), (Reform, "rescaled"))


def test_reform_takes_back_the_relaxation_that_opens_a_big_m(check):
    nl = Nl([1, 1], -X, [(-INF, X - 1e6 * Y, 0), (-INF, Y + 0 * X * X, 0)], [(0, 10), (0, 1)])
    check(nl, 0, (Reform, "_tightened"), nlp_scaling_method="gradient-based")


def test_multipliers_are_reset_on_the_dependent_rows_of_a_stable_set(check):
    # On the sphere with xᵢ·xⱼ = 0 along a cycle of five, (Σx)² is at most 2.
    x = variables(n := 5)
    edges = [(0, x[i] * x[(i + 1) % n], 0) for i in range(n)]
    sphere = (1, op("sum", *(v * v for v in x)), 1)
    nl = Nl([1 + i / 10 for i in range(n)], -(op("sum", *x) ** 2), [*edges, sphere])
    check(nl, -2, (MultiplierReset, "of"))


def test_early_restoration_draws_a_start_away_from_the_poles(check):
    # The harmonic mean is at most the arithmetic one, so all are 3.
    rows = [(-INF, 1 / X + 1 / Y + 1 / Z, 1), (1, X * Y * Z, INF)]
    nl = Nl([3, -2, 1], X + Y + Z, rows, [POSITIVE] * 3)
    options = {"presolve": False, "inertia_correction": "uniform"}
    check(nl, 9, (EarlyRestoration, "is_due"), lambda *_, **__: False, **options)


def test_slacks_catch_up_with_steep_rows_that_hold(check):
    rows = [(-INF, op("exp", X * Y), 100), (-INF, X**4 + Y**4 + Z**4, 100)]
    nl = Nl([50, -2, 1], (X - 1) ** 2 + (Y - 1) ** 2 + Z * Z, rows)
    check(nl, 0, (main_phase, "with_fitted_slacks"), presolve=False)


def test_a_feasible_point_without_a_step_is_recentred(check, monkeypatch):
    search, refused = LineSearch.search, set()

    def refuse_once(self, iterate, step):
        if self in refused or iterate.mu > 1e-3:
            return search(self, iterate, step)
        refused.add(self)
        return search(self, iterate, None)

    monkeypatch.setattr(LineSearch, "search", refuse_once)
    nl = Nl([3, 3], (X + 1) ** 2 + (Y - 2) ** 4, bounds=[(0, 9)] * 2)
    assert once(nl, mu_strategy="monotone", resto_guard=False).status is Status.STEP_FAILED
    check(nl, 1, (Recentring, "of"), mu_strategy="monotone")


def test_restoration_leaves_a_saddle_of_the_violation():
    # The roots are (1, 2) and (2, 1), and symmetry keeps x = y.
    nl = Nl([1, 1], None, [(3, X + Y, 3), (2, X * Y, 2)])
    result = once(nl)
    assert (result.status, sorted(result.x)) == (Status.OPTIMAL, pytest.approx([1, 2]))
    assert not once(nl, resto_escapes=0).status.solved


def test_a_step_on_barely_offset_curvature_does_not_leave_the_rows(monkeypatch):
    """Charges on a sphere, whose energy falls off it. Thomson's problem has 359.6039."""
    count, steps = 30, {}
    x = np.array(variables(3 * count), object).reshape(count, 3)
    gaps = (op("sum", *((a - b) ** 2)) for a, b in combinations(x, 2))
    energy = op("sum", *(gap**-0.5 for gap in gaps))
    rows = [(1, op("sum", *(point**2)), 1) for point in x]
    starts = np.random.default_rng(0).normal(size=(8, 3 * count)).tolist()
    for is_on in (True, False):
        if not is_on:
            monkeypatch.setattr(Ray, "_overshoots", lambda *_: False)
        results = [once(Nl(start, energy, rows)) for start in starts]
        assert [r.objective for r in results] == pytest.approx([359.6039] * 8, rel=1e-3)
        steps[is_on] = sum(r.iterations for r in results)
    assert steps[True] < 0.9 * steps[False]
