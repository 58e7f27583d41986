"""The order of what `explain` says, the limits that it must spare, and conflicts of integers."""

from itertools import product

import numpy as np
import pytest
from helpers.nl_writer import INF, Nl, op, variables
from helpers.shorthands import problem_of

import nlsolve
from nlsolve.search.conflicts import explain

X, Y, Z = variables(3)
# The row is 3 short. A unit of y is worth the most, and x has the largest limit.
SHORT = {"start": [0, 0], "rows": [(207, 2 * X + 4 * Y, INF)], "bounds": [(0, 100), (0, 1)]}


def changes(nl, **wishes):
    return [(c.name, c.new) for c in nlsolve.explain(problem_of(nl), **wishes).changes]


@pytest.mark.parametrize(
    ("wishes", "expected"),
    [
        ({}, ("_svar[2]", 1.75)),
        ({"protect": "_svar[2]"}, ("_svar[1]", 101.5)),
        ({"protect": ["_svar"]}, ("_scon[1]", 204)),
        ({"protect": ["*v?r*"]}, ("_scon[1]", 204)),
        ({"relative": True}, ("_scon[1]", 204)),  # 3/207 is less than 1.5/100
    ],
)
def test_the_least_change_under_each_wish(wishes, expected):
    assert changes(Nl(**SHORT), **wishes) == [expected]


def test_the_suffix_protects_variables_and_rows():
    suffixes = [(0, "protect", {0: 0, 1: 1}), (1, "protect", {0: 1})]
    assert changes(Nl(**SHORT, suffixes=suffixes), relative=True) == [("_svar[1]", 101.5)]


def test_a_conflict_of_protected_limits_has_no_changes():
    found = nlsolve.explain(problem_of(Nl(**SHORT)), protect="*")
    assert (found.status, found.changes) == ("infeasible", [])
    assert "No changes are given: all limits of conflict 1 are protected." in found.notes


def test_a_pattern_that_matches_nothing_is_refused():
    with pytest.raises(nlsolve.ModelError, match="no variable or row named 'volt"):
        nlsolve.explain(problem_of(Nl(**SHORT)), protect="volt*")


def test_the_largest_change_comes_first():
    rows = [(need, 0.5 * v, INF) for need, v in zip((1, 5, 3), (X, Y, Z), strict=True)]
    found = changes(Nl([0, 0, 0], None, rows, [(0, 1)] * 3))
    assert [name for name, _ in found] == ["_scon[2]", "_scon[3]", "_scon[1]"]


def test_shrinking_ends_when_it_does_not_pay_unless_asked_for(monkeypatch):
    """Each link of a chain of 6 rises by at most √2, so all are needed to keep it under 9."""
    monkeypatch.setattr(explain, "_LEAST_PATIENCE", 0.0)
    monkeypatch.setattr(explain, "_PATIENCE", 0.01)
    x = variables(13)
    rises = [op("sin", angle) + op("cos", angle) for angle in x[7:]]
    rows = [(-INF, x[k + 1] - x[k] - rise, 0) for k, rise in enumerate(rises)]
    free = [(-INF, INF)]
    problem = problem_of(Nl([0.1] * 13, None, rows, [(-INF, 0), *free * 5, (9, INF), *free * 6]))
    brief, full = (nlsolve.explain(problem, iisfind=asked) for asked in (False, True))
    assert (brief.conflicts[0].irreducible, full.conflicts[0].irreducible) == (False, True)
    assert any("iisfind=yes" in note for note in brief.notes)
    assert brief.check.status.solved


def test_integers_that_clash_where_the_relaxation_does_not():
    """2x + 2y is even."""
    nl = Nl([0] * 3, Z, [(-INF, X + Z, 8), (3, 2 * X + 2 * Y, 3)], [(0, 5)] * 3, integers=3)
    found = nlsolve.explain(problem_of(nl))
    (conflict,) = found.conflicts
    assert (found.status, conflict.proof, conflict.members[0].name) == (
        "infeasible",
        "integers",
        "_scon[2]",
    )
    assert "_scon[1]" not in [member.name for member in conflict.members]
    assert [abs(change.new - change.old) for change in found.changes] == [1]
    assert nlsolve.solve(problem_of(nl), iisfind=True).iis[3:].tolist() == [0, 2]


def test_changes_are_enough_for_the_integers_too():
    """x ≥ 1.5 and x ≤ 0.2 could meet anywhere between, but only at 1 is x whole."""
    nl = Nl([0, 0], X, [(0.75, 0.5 * X, INF), (-INF, 0.5 * X, 0.1)], [(-9, 9)] * 2, integers=2)
    found = nlsolve.explain(problem_of(nl))
    assert found.check.x[0] == 1
    assert sum(abs(c.new - c.old) for c in found.changes) == pytest.approx(0.75 - 0.1)


@pytest.mark.parametrize("seed", range(12))
def test_conflicts_of_binaries_against_enumeration(seed):
    random, x = np.random.default_rng(seed), variables(4)
    matrix = random.integers(-4, 5, (5, 4))
    limits = matrix @ random.uniform(0.2, 0.8, 4) + 0.3
    rows = [
        (-INF, sum(int(a) * v for a, v in zip(row, x, strict=True)), b)
        for row, b in zip(matrix, limits.tolist(), strict=True)
    ]
    found = nlsolve.explain(problem_of(Nl([0] * 4, x[0], rows, [(0, 1)] * 4, integers=4)))
    holds = np.array(list(product((0, 1), repeat=4))) @ matrix.T <= limits

    def can_hold(chosen):
        return holds[:, list(chosen)].all(axis=1).any()

    assert (found.status == "feasible") == can_hold(range(5))
    for conflict in found.conflicts:
        chosen = {member.position for member in conflict.members}
        assert ({m.kind for m in conflict.members}, conflict.irreducible) == ({"row"}, True)
        assert not can_hold(chosen)
        assert all(can_hold(chosen - {one}) for one in chosen)
