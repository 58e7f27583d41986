"""Restoration under an outer filter that accepts nothing."""

import pytest
from helpers.nl_writer import Nl, variables
from helpers.shorthands import solved

from nlsolve.barrier.main_phase import MainPhase
from nlsolve.barrier.restoration import Restoration
from nlsolve.support.arrays import max_norm

X, Y = variables(2)
QUARTIC = Nl([3, 3], X + 2 * Y, [(2, X**4 + Y**4, 2)])


@pytest.fixture
def violations(monkeypatch):
    """Before and after each restoration. A solve is made to begin with one."""
    found, run = [], Restoration.run

    def recorded(self, origin, reduction):
        move = run(self, origin, reduction)
        found.append([max_norm(at.point.constraints) for at in (origin, move.iterate)])
        return move

    monkeypatch.setattr(Restoration, "run", recorded)
    monkeypatch.setattr(Restoration, "_accepted_outside", lambda _: False)
    monkeypatch.setattr(MainPhase, "prefers_restoration", lambda *_: not found)
    return found


@pytest.mark.parametrize("guard", [True, False])
def test_a_hundredfold_fall_overrules_the_filter(violations, guard):
    solved(QUARTIC, resto_guard=guard, retry=False)
    before, after = violations[0]
    assert 1e-6 < after <= before / 100 if guard else after <= 1e-6


def test_it_is_overruled_again_only_far_below_that(monkeypatch, violations):
    recorded = Restoration.run

    def twice_from_one_point(self, origin, reduction):
        recorded(self, origin, reduction)
        return recorded(self, origin, reduction)

    monkeypatch.setattr(Restoration, "run", twice_from_one_point)
    solved(QUARTIC, retry=False)
    (before, first), (_, second) = violations[:2]
    assert second <= before / 1e4 < first
