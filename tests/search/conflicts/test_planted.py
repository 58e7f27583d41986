"""Random feasible models, each with a linear and a nonlinear conflict planted in it."""

import numpy as np
import pytest
from helpers.nl_writer import INF, Nl, op, variables
from helpers.shorthands import problem_of

import nlsolve

SIZE = 10


def planted(seed):
    """The model, and each conflict as a set of (kind, position, side)."""
    random = np.random.default_rng(seed)
    x, order = variables(SIZE), random.permutation(SIZE).tolist()
    bounds, rows = [(-50.0, 50.0)] * SIZE, []
    a, b, c, u, v, *_ = order
    p, q, gap, scale = random.uniform(0.5, 3, 4).tolist()

    # p·a + q·b ≥ c + gap, with a and b at most 1 and c at least p + q.
    bounds[a], bounds[b] = (-50.0, 1.0), (-50.0, 1.0)
    rows += [(0, "lower", (gap, p * x[a] + q * x[b] - x[c], INF))]
    rows += [(0, "lower", (scale * (p + q), scale * x[c], INF))]
    conflicts = [{("variable", a, "upper"), ("variable", b, "upper")}, set()]

    s, t = x[u] + x[v], x[u] - x[v]
    clash = [
        [("upper", (-INF, x[u] ** 2 + x[v] ** 2, p * p / 2)), ("lower", (p + gap / 10, s, INF))],
        [
            ("upper", (-INF, s * s + t * t, p * p)),
            ("upper", (-INF, (s - 2 * p - gap) ** 2 + t * t, p * p)),
        ],
        [("upper", (-INF, op("exp", s) - t, 0)), ("upper", (-INF, t - s, 1 - gap / 4))],
        [
            ("upper", (-INF, x[u] ** 2 + x[v] ** 2, 2 * p)),
            ("equal", (p + gap, x[u] * x[v], p + gap)),
        ],
    ][seed % 4]
    rows += [(1, side, row) for side, row in clash]

    for _ in range(6):  # loose for any choice of the others, thanks to a variable that is spare
        j, k = random.choice(order[:5], 2, replace=False).tolist()
        body = op("sin", x[j]) + 0.1 * x[k] + x[int(random.choice(order[5:]))]
        rows.append((None, None, (-INF, body, float(random.uniform(-3, 3)))))
    rows = [rows[i] for i in random.permutation(len(rows))]
    for i, (which, side, _) in enumerate(rows):
        if which is not None:
            conflicts[which].add(("row", i, side))
    objective = op("sum", *((variable - 1) ** 2 for variable in x))
    start = random.uniform(-1, 1, SIZE).tolist()
    return Nl(start, objective, [row for *_, row in rows], bounds), conflicts


@pytest.mark.parametrize("seed", range(8))
def test_exactly_the_two_are_found_and_the_changes_remove_them(seed):
    nl, conflicts = planted(seed)
    found = nlsolve.explain(problem_of(nl))
    sets = [{member[1:4] for member in conflict.members} for conflict in found.conflicts]
    assert (found.status, sets) == ("infeasible", conflicts)
    assert all(conflict.irreducible for conflict in found.conflicts)
    assert found.conflicts[1].proof or seed % 4 == 3  # a product is not convex

    changed = problem_of(nl)
    for change in found.changes:
        assert any(change[1:4] in conflict for conflict in conflicts)
        for side in ("lower", "upper") if change.side == "equal" else [change.side]:
            limits = getattr(changed, f"{'c' if change.kind == 'row' else 'x'}_{side}")
            assert limits[change.position] == change.old
            limits[change.position] = change.new
    assert nlsolve.solve(changed).status.solved
