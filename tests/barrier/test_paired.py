"""The filters on worked numbers. Equation numbers are Costa and Fernandes's."""

import math

import numpy as np
import pytest
from helpers.nl_writer import INF, Nl
from helpers.worked_iterate import ROUND, WORKED, A, iterate

from nlsolve.barrier.filters._filter_set import FilterSet
from nlsolve.barrier.filters.base import Measures, Verdict
from nlsolve.barrier.filters.classic import ClassicFilter
from nlsolve.barrier.filters.kkt import KktFilter
from nlsolve.barrier.forms.iterate import Step
from nlsolve.barrier.trial import Ray

PAPER = {"theta_min_fact": 0.1, "theta_max_fact": 10, "kkt_switch": "theta"}


def kkt_filter(**options):
    """θ is 15.5 at its start, so θmin = 1.55 and θmax = 155."""
    start = iterate(**WORKED, **ROUND | PAPER | options)
    return KktFilter(start.options, start)


def test_theta_is_the_kkt_error():
    measures = kkt_filter().measure(iterate(**WORKED))
    assert measures.theta == (1.5 + 2) + (1.5 + 5.5) + 5
    assert measures.phi == pytest.approx(4 + 3 - 0.5 * math.log(2 * 3))


def test_classic_theta_is_the_violation():
    start = iterate(**WORKED)
    assert ClassicFilter(start.options, start).theta(start) == 5


def test_theta_depends_on_mu():
    assert kkt_filter().theta(iterate(**WORKED).with_mu(0.25)) == 3.5 + (1.75 + 5.75) + 5


def test_theta_with_general_bounds_and_a_slack():
    # Minimise a² with 1 ≤ a ≤ 5 and 3a ≤ 12, at a = 2, slack = 7, y = 1, z = (0.5, 1, 2):
    #   ∇L = (4 + 3 − 0.5 + 1, −1 + 2),  distance·z − μ = (0.5, 3, 10) − 0.5,  c = 6 − 7.
    nl = Nl([2], A**2, [(-INF, 3 * A, 12)], [(1, 5)])
    assert kkt_filter().theta(iterate([2, 7], [1], [0.5, 1, 2], nl=nl)) == 8.5 + 12 + 1


def test_theta_vanishes_on_the_central_path_even_with_damping():
    # a − μ·log a + κd·μ·a is least at a = μ/(1 + κd·μ), where z = μ/a.
    nl = Nl([1], A, bounds=[(0, INF)])
    assert kkt_filter().theta(iterate([0.4], [], [1.25], nl=nl, kappa_d=0.5)) == pytest.approx(0)


def test_theta_min_and_theta_max_follow_the_start():
    filter_ = kkt_filter()
    assert (filter_.theta_min, filter_.theta_max) == pytest.approx((1.55, 155))
    current = Measures(10, 100)
    assert filter_.judge(current, Measures(154, 0), 1, -1) is Verdict.PHI_DECREASE
    assert filter_.judge(current, Measures(156, 0), 1, -1) is Verdict.NO_PROGRESS


@pytest.mark.parametrize(
    ("trial", "verdict"),
    [
        (Measures(9.0, 150), Verdict.THETA_DECREASE),  # θ ≤ 0.9·10
        (Measures(9.01, 150), Verdict.NO_PROGRESS),
        (Measures(20, 98.0), Verdict.PHI_DECREASE),  # Φ ≤ 100 − 0.2·10
        (Measures(20, 98.01), Verdict.NO_PROGRESS),
        (Measures(9.01, 98.01), Verdict.NO_PROGRESS),  # better in both, but not by enough
        (Measures(math.nan, 0), Verdict.NO_PROGRESS),
        (Measures(1, 1e8), Verdict.NO_PROGRESS),  # Φ has exploded
    ],
)
def test_each_branch_of_equation_4(trial, verdict):
    assert kkt_filter().judge(Measures(10, 100), trial, alpha=1, slope=-1000) is verdict


@pytest.mark.parametrize(
    ("theta", "alpha", "slope", "delta", "holds"),
    [
        (1, 0.26, -2, 1, True),  # (0.52)²/0.26 = 1.04 > 1
        (1, 0.24, -2, 1, False),  # (0.48)²/0.24 = 0.96
        (1, 0.26, -2, 2, False),
        (0.5, 0.07, -2, 1, True),  # 0.28 > 0.25
        (0.5, 0.06, -2, 1, False),  # 0.24
        (1, 1, 2, 1, False),  # m(α) > 0
        (0, 1e-9, -1e-9, 1, True),
        (1e300, 1, -1e300, 0.5, True),  # no overflow
    ],
)
def test_the_switching_condition_5(theta, alpha, slope, delta, holds):
    assert kkt_filter(delta=delta).switches(Measures(theta, 0), alpha, slope) is holds


def test_the_armijo_condition_6_replaces_4_once_switched():
    filter_, current = kkt_filter(), Measures(1, 100)
    # α = 0.5 and slope = −4, so Φ must fall to 100 + 0.25·(−2) = 99.5.
    assert filter_.judge(current, Measures(3, 99.5), 0.5, -4) is Verdict.ARMIJO
    assert filter_.judge(current, Measures(0, 99.6), 0.5, -4) is Verdict.NO_PROGRESS
    # The same trial passes (4) if (5) fails, or if θ is above θmin.
    assert filter_.judge(current, Measures(0, 99.6), 0.05, -4) is Verdict.THETA_DECREASE
    assert filter_.judge(Measures(2, 100), Measures(0, 99.6), 0.5, -4) is Verdict.THETA_DECREASE


def test_the_filter_grows_after_4_but_not_after_5_and_6():
    filter_ = kkt_filter()
    assert not filter_.update(Measures(1, 100), Measures(3, 99.5), 0.5, -4)
    assert filter_.prohibited.corners == []
    assert filter_.update(Measures(10, 100), Measures(9, 150), 1, -1)
    assert filter_.prohibited.corners == [(9, 98)]


def test_a_prohibited_trial_is_rejected_whatever_its_progress():
    filter_ = kkt_filter()
    filter_.prohibit(Measures(10, 100))
    current = Measures(5, 150)
    assert filter_.judge(current, Measures(9.5, 99), 1, -1) is Verdict.PROHIBITED
    assert filter_.judge(current, Measures(9.5, 97), 1, -1) is Verdict.PHI_DECREASE
    assert filter_.judge(current, Measures(8.5, 99), 1, -1) is Verdict.PHI_DECREASE


def test_a_new_corner_replaces_those_that_it_covers():
    corners = FilterSet()
    for corner in [(4, 1), (2, 3), (1, 5), (2, 1)]:
        corners.add(corner)
    assert corners.corners == [(1, 5), (2, 1)]
    assert (2, 1) in corners
    assert (1.5, 4) not in corners


def verdicts(current, trial):
    filters = [kind(current.options, current) for kind in (KktFilter, ClassicFilter)]
    return [f.judge(f.measure(current), f.measure(trial), 1, 0.0) for f in filters]


def test_only_the_kkt_filter_accepts_better_multipliers():
    # x stays, so Φ and ‖c‖ do; λ = (0.25, 1/6) is central, and θ falls from 15.5 to 7.42.
    trial = iterate([2, 3], [-0.5], [0.25, 1 / 6])
    assert verdicts(iterate(**WORKED), trial) == [Verdict.THETA_DECREASE, Verdict.NO_PROGRESS]


def test_only_the_classic_filter_accepts_feasibility_at_any_price():
    # ‖c‖ falls from 5 to 0, but Φ rises from 6.1 to 64.1 and θ from 15.5 to 27.9.
    trial = iterate([8, 0.125], [-0.5], [1, 2])
    assert verdicts(iterate(**WORKED), trial) == [Verdict.NO_PROGRESS, Verdict.THETA_DECREASE]


@pytest.mark.parametrize(
    ("kind", "options", "alpha_max", "alpha_z"),
    [
        (KktFilter, {}, 0.99 / 4, 0.1),
        (KktFilter, {"kkt_step": "split"}, 0.99 / 2, 0.99 / 4),
        (ClassicFilter, {}, 0.99 / 2, 0.99 / 4),
    ],
)
def test_step_sizes(kind, options, alpha_max, alpha_z):
    # With τ = 0.99, a = 2 may take 0.99/2 of Δa = −4, and λ₂ = 2 may take 0.99/4 of Δλ₂ = −8.
    start, dx = iterate(**WORKED, **options), np.array([-4.0, 0.0])
    step = Step(dx, dx, np.array([10.0]), np.array([0.0, -8.0]), 0.0)
    ray = Ray(start, step, kind(start.options, start))
    trial = ray.trial(0.1).iterate
    assert ray.alpha_max == pytest.approx(alpha_max)
    assert (trial.point.x[0], trial.y[0], trial.z[1]) == pytest.approx((1.6, 0.5, 2 - 8 * alpha_z))
