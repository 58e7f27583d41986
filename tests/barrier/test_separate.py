"""The three filters that keep the parts of the KKT error apart, on worked numbers."""

import math

import pytest
from helpers.shorthands import SAMPLES
from helpers.worked_iterate import ROUND, WORKED, iterate

import nlsolve
from nlsolve.barrier.filters import FILTERS
from nlsolve.barrier.filters.base import Measures, Verdict

# At the worked iterate: feasibility 5, centrality 7, stationarity 3.5.
PHI = 7 - 0.5 * math.log(6)
NAMES = ["kkt3", "barrier3", "central"]


def filter_at_worked(name):
    start = iterate(**WORKED, **ROUND, theta_min_fact=0.1)
    filter_ = FILTERS[name](start.options, start)
    return filter_, filter_.measure(start)


def measures(*parts, phi=PHI):
    return Measures(sum(parts), phi, parts)


@pytest.mark.parametrize(
    ("name", "entry", "corner"),
    [
        ("kkt3", (5, 7, 3.5), (3.45, 5.45, 1.95)),  # less γθ·θ = 1.55
        ("barrier3", (5, 7, PHI), (3.8, 5.8, PHI - 2.4)),  # less 1.2, and γΦ·θ = 2.4
        ("central", (12, 3.5), (10.45, 1.95)),
    ],
)
def test_measures_and_corner(name, entry, corner):
    filter_, current = filter_at_worked(name)
    assert filter_.entry(current) == pytest.approx(entry)
    assert filter_.corner(current) == pytest.approx(corner)


@pytest.mark.parametrize(
    ("name", "trial", "verdict"),
    [
        ("kkt3", measures(3.4, 50, 50), Verdict.THETA_DECREASE),
        ("kkt3", measures(50, 50, 1.9), Verdict.THETA_DECREASE),
        ("kkt3", measures(3.5, 5.5, 2, phi=-99), Verdict.NO_PROGRESS),
        ("barrier3", measures(50, 5.7), Verdict.THETA_DECREASE),
        ("barrier3", measures(50, 50, phi=PHI - 2.5), Verdict.PHI_DECREASE),
        ("barrier3", measures(3.9, 5.9, phi=PHI - 2.3), Verdict.NO_PROGRESS),
        ("central", measures(10.4, 50), Verdict.THETA_DECREASE),
        ("central", measures(10.5, 2, phi=-99), Verdict.NO_PROGRESS),
    ],
)
def test_acceptance(name, trial, verdict):
    filter_, current = filter_at_worked(name)
    assert filter_.judge(current, trial, 1.0, -1.0) is verdict


def test_a_part_that_is_already_zero_accepts_nothing():
    filter_, _ = filter_at_worked("kkt3")
    assert filter_.judge(measures(0, 0, 4), measures(0, 0, 5), 1.0, -1.0) is Verdict.NO_PROGRESS


def test_an_entry_prohibits_only_what_is_worse_in_every_part():
    filter_, current = filter_at_worked("kkt3")
    filter_.prohibit(current)
    far = measures(100, 100, 100)
    assert filter_.judge(far, measures(4, 6, 2), 1.0, -1.0) is Verdict.PROHIBITED
    assert filter_.judge(far, measures(4, 6, 1), 1.0, -1.0) is Verdict.THETA_DECREASE


@pytest.mark.parametrize(
    ("name", "verdict"), [("barrier3", "no-progress"), ("central", "theta-decrease")]
)
def test_only_a_filter_with_phi_switches_to_armijo(name, verdict):
    filter_, _ = filter_at_worked(name)
    uphill = filter_.judge(measures(0.1, 0.1), measures(0, 0, phi=PHI + 1), 1.0, -1.0)
    assert uphill.value == verdict


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("path", sorted(SAMPLES.glob("*.nl")), ids=lambda path: path.stem)
def test_samples(name, path):
    result, classic = (nlsolve.solve(path, filter=f, retry=False) for f in (name, "classic"))
    assert result.status is classic.status
    assert result.status.solved == (path.stem != "apart")
    if result.status.solved:
        assert result.objective == pytest.approx(classic.objective, abs=1e-5)
