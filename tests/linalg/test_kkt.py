"""The KKT system against dense linear algebra."""

import numpy as np
import pytest

from nlsolve.linalg.inertia import CorrectedSystem
from nlsolve.linalg.kkt import Blocks, Inertia, KktSystem
from nlsolve.linalg.matrix import Matrix, joined
from nlsolve.model.problem import Sparsity
from nlsolve.options.table import Options
from nlsolve.support._calls import Meter

pytestmark = pytest.mark.emulated


def sparse(array):
    array = np.array(array, float)
    return Matrix(array.shape, joined(Sparsity(*np.nonzero(array))), array[np.nonzero(array)])


def system_of(hessian, sigma, jacobian):
    blocks = Blocks(sparse(np.tril(hessian)), np.array(sigma, float), sparse(jacobian))
    sparsities = blocks.hessian.sparsity, blocks.jacobian.sparsity
    return KktSystem(len(jacobian), *sparsities, blocks.sigma > 0, Options(), Meter()), blocks


@pytest.mark.parametrize("seed", range(30))
def test_inertia_and_solution(seed):
    random = np.random.default_rng(seed)
    n, slacks, m = random.integers(8, 40), 4, 6
    hessian = random.normal(size=(n, n)) * (random.random((n, n)) < 0.1)
    hessian = np.pad(hessian + hessian.T + random.uniform(0.5, 6) * np.eye(n), (0, slacks))
    jacobian = random.normal(size=(m, n)) * (random.random((m, n)) < 0.3) + np.eye(m, n)
    jacobian = np.hstack([jacobian, -np.eye(m)[:, random.integers(0, m, slacks)]])
    sigma = np.append(random.integers(0, 2, n), np.ones(slacks)) * 10 ** random.uniform(
        -4, 4, n + 4
    )
    delta_w, delta_c = random.choice([0, 0.1]), random.choice([0, 1e-3])
    top = hessian + np.diag(sigma + delta_w)
    matrix = np.block([[top, jacobian.T], [jacobian, -delta_c * np.eye(m)]])

    system, blocks = system_of(hessian, sigma, jacobian)
    negative = (np.linalg.eigvalsh(matrix) < 0).sum()
    expected = Inertia.CORRECT if negative == m else Inertia.INDEFINITE
    assert system.factor(blocks, delta_w, delta_c) is expected
    right_side = random.normal(size=len(matrix))
    solution, residual = system.solve(right_side)
    assert solution == pytest.approx(np.linalg.solve(matrix, right_side), rel=1e-7, abs=1e-9)
    assert residual < 1e-10


def test_delta_w_follows_algorithm_ic():
    """On the constraint's null space the curvature is −0.5, so δw must exceed 0.5."""
    system, blocks = system_of(np.diag([-0.5, -7.0]), [0, 0], [[0, 1]])
    corrected, found = CorrectedSystem(system, has_constraints=True), []
    for _ in range(3):
        corrected.factor(blocks, mu=0.1)
        found.append(corrected.delta_w)
    # 1e-4·100², then a third of the last, times 8 if that is too small.
    assert found == pytest.approx([1, 8 / 3, 8 / 9])


def test_dependent_rows_are_regularised_without_touching_the_hessian():
    system, blocks = system_of(np.eye(2), [0, 0], [[0.1, 0.7], [0.3, 2.1]])
    assert system.factor(blocks) is Inertia.SINGULAR
    corrected = CorrectedSystem(system, has_constraints=True)
    corrected.factor(blocks, mu=0.1)
    assert corrected.delta_w == 0
    assert corrected.solve(np.array([0, 0, 0.5, 1.5]))[:2] == pytest.approx([0.1, 0.7])
