"""The proximal term on the multipliers, on numbers that can be checked by hand."""

import pytest
from helpers.nl_writer import INF, Nl, variables
from helpers.shorthands import solved
from helpers.worked_iterate import WORKED, iterate

from nlsolve.barrier.proximity import Proximity

X, Y = variables(2)


def delta_c(y, mu, stalled_at=None):
    at = iterate(**WORKED | {"y": [y]}, mu=mu)
    proximity = Proximity(at.point.form, at.options)
    if stalled_at:
        proximity.restrain(iterate(**WORKED | {"x": stalled_at}))
    return proximity.delta_c(at)


def test_it_follows_mu_up_to_1():
    assert [delta_c(1e6, mu) for mu in (0.01, 100)] == pytest.approx([1e-8, 1e-6], rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("y", "mu", "expected"), [(1e3, 100, 1e-6), (-1e6, 100, 2e-9), (1e6, 1e-4, 1e-10)]
)
def test_after_a_stall_it_shifts_no_row_by_more_than_2e_3(y, mu, expected):
    assert delta_c(y, mu, stalled_at=[2, 3]) == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_stall_close_to_the_rows_leaves_it_alone():
    assert delta_c(1e6, 1, stalled_at=[2, 0.501]) == pytest.approx(1e-6, rel=1e-9, abs=0)


@pytest.mark.parametrize(("trigger", "stalls"), [(1, True), (0, False)])
def test_a_violation_that_stands_still_restrains_it(monkeypatch, trigger, stalls):
    restrained = []
    monkeypatch.setattr(Proximity, "restrain", lambda _, stalled: restrained.append(stalled))
    apart = Nl([0, 1], Y, [(-INF, (X + 2) ** 2 + Y**2, 1), (-INF, (X - 2) ** 2 + Y**2, 1)])
    solved(apart, resto_stall_trigger=trigger, presolve=False, retry=False)
    assert bool(restrained) is stalls
