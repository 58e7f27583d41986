"""A long tape is swept in stages, on threads."""

import numpy as np
import pytest
from helpers.nl_writer import Nl, op, variables
from helpers.shorthands import dense_hessian, problem_of

from nlsolve.model.problem import extras_of

pytestmark = pytest.mark.emulated

N, TERMS = 60, 9000


@pytest.mark.parametrize("selects", [False, True])
@pytest.mark.parametrize("threads", [1, 2, 5])
def test_derivatives_of_a_long_tape(threads, selects):
    """Σ sin(u·x_k) with u = x_i·x_j, where each u is shared by terms that lie far apart."""
    rng, v = np.random.default_rng(0), variables(N)
    triples = np.array([rng.choice(N, 3, replace=False) for _ in range(TERMS)])
    terms = [op("sin", (v[i] * v[j]) * v[k]) for i, j, k in triples.tolist()]
    unused = [op("max", v[0] - 9, 0)] * selects  # which takes the other sweep for gradients
    problem = problem_of(Nl([0.0] * N, op("sum", *terms, *unused)))
    assert extras_of(problem).expressions.size > 30_000
    x, ones = rng.uniform(0.5, 1.5, N), np.zeros((TERMS, N))
    alone = problem.objective(x), problem.gradient(x), dense_hessian(problem, x)
    problem.objective(2 * x)
    extras_of(problem).expressions.use_threads(threads)

    np.put_along_axis(ones, triples, 1.0, axis=1)
    product, logs = x[triples].prod(axis=1), ones / x
    slope, bend = product * np.cos(product), -(product**2) * np.sin(product)
    hessian = (logs.T * (slope + bend)) @ logs - np.diag(slope @ logs**2)
    found = problem.objective(x), problem.gradient(x), dense_hessian(problem, x)
    for ours, expected in zip(found, (np.sin(product).sum(), slope @ logs, hessian), strict=True):
        assert ours == pytest.approx(expected, rel=1e-10, abs=1e-9)
    assert all(map(np.array_equal, found, alone))
