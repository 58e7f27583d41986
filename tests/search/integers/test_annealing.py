"""Annealing, against enumeration."""

import itertools

import numpy as np
import pytest
from helpers.nl_writer import Nl, op, variables
from helpers.shorthands import problem_of

import nlsolve

pytestmark = pytest.mark.emulated


@pytest.mark.parametrize("seed", range(3))
def test_it_finds_the_best_half_before_any_node(seed):
    weights = np.triu(np.random.default_rng(seed).integers(-9, 10, (12, 12)), 1)
    z, *y = variables(13)
    cost = op("sum", *(float(w) * y[i] * y[j] for (i, j), w in np.ndenumerate(weights) if w))
    rows = [(0, 2 * z - cost, 0), (6, op("sum", *y), 6)]
    nl = Nl([0] * 13, z, rows, [(-999, 999)] + [(0, 1)] * 12, integers=12)
    halves = (np.isin(np.arange(12), ones) for ones in itertools.combinations(range(12), 6))
    best = min(half @ weights @ half for half in halves) / 2
    assert nlsolve.solve(problem_of(nl), max_nodes=0).objective == pytest.approx(best)
