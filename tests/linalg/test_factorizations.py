"""Each factorisation against dense linear algebra, on matrices that need pivoting."""

from concurrent.futures import ThreadPoolExecutor
from importlib import metadata

import numpy as np
import pytest
import scipy.sparse as sparse
from helpers.shorthands import SAMPLES

import nlsolve
from nlsolve.linalg._sparse import adjacency
from nlsolve.linalg.choice import choose_factorization
from nlsolve.linalg.ordering import fill_reducing_order
from nlsolve.options.table import Options
from nlsolve.support._calls import Meter

pytestmark = pytest.mark.emulated

HAS_MKL = any(metadata.distributions(name="mkl"))
needs_mkl = pytest.mark.skipif(not HAS_MKL, reason="needs the extra [mkl]")
solvers = pytest.mark.parametrize(
    "solver", ["multifrontal", "feral", pytest.param("pardiso", marks=needs_mkl)]
)


def lower(matrix):
    """The pattern, with the whole diagonal, and a function that takes a matrix's values in it."""
    pattern = sparse.tril(abs(sparse.csc_array(matrix)) + sparse.eye(matrix.shape[0]), format="csc")
    pattern.sort_indices()
    rows, starts = pattern.indices.astype(np.int32), pattern.indptr.astype(np.int32)
    columns = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    return (starts, rows), lambda other: np.ravel(sparse.csr_array(other)[rows, columns])


def factorization(matrix, **options):
    pattern, values = lower(matrix)
    return choose_factorization(*pattern, Options(**options), Meter()), values


def grid(size, dimensions):
    line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (size, size))
    return line if dimensions == 1 else sparse.kronsum(line, grid(size, dimensions - 1))


@solvers
@pytest.mark.parametrize("seed", range(12))
def test_inertia_and_solution_as_the_values_change(solver, seed):
    random = np.random.default_rng(seed)
    n, density = [(20, 0.2), (150, 0.02), (300, 0.005), (200, 0.6)][seed % 4]
    m = n // 2
    kept = np.block(
        [
            [random.random((n, n)) < density / 2, np.zeros((n, m))],
            [(random.random((m, n)) < density) + np.eye(m, n), np.zeros((m, m))],
        ]
    )
    kept[:n, :n] += np.eye(n)
    ldl, values = factorization(kept + kept.T, linear_solver=solver)
    for spread in (0, 1, 2):
        half = (
            kept
            * random.normal(size=kept.shape)
            * 10 ** random.uniform(-spread, spread, kept.shape)
        )
        matrix = half + half.T
        assert ldl.factor(values(matrix)) == (np.linalg.eigvalsh(matrix) < 0).sum()
        right_side = random.normal(size=n + m)
        solution = ldl.solve(right_side)
        solution += ldl.solve(right_side - matrix @ solution)
        assert abs(matrix @ solution - right_side).max() < 1e-10 * abs(solution).max()


@solvers
def test_a_singular_matrix(solver):
    matrix = np.array([[1.0, 0, 1, 1], [0, 1, 2, 2], [1, 2, 0, 0], [1, 2, 0, 0]])
    ldl, values = factorization(matrix, linear_solver=solver)
    assert ldl.factor(values(matrix)) is None or ldl.smallest_pivot() < 1e-14


def test_tiny_pivots_beside_a_dense_row_do_not_fill_the_matrix():
    """Delayed to the root, they would make a front of 200 GB."""
    n = 160_000
    matrix = sparse.bmat([[1e-9 * sparse.eye(n), np.ones((n, 1))], [np.ones((1, n)), None]])
    ldl, values = factorization(matrix)
    assert ldl.factor(values(matrix)) == 1
    assert ldl.solve(np.append(np.zeros(n), n))[:n] == pytest.approx(np.ones(n), rel=1e-5)


@pytest.mark.parametrize("kernels", ["auto", "avx2", "portable"])
def test_a_mesh_gives_the_same_bits_on_any_number_of_threads(kernels):
    """The Laplacian's eigenvalues are sums of three of 2 − 2·cos(kπ/17)."""
    matrix = grid(16, 3) - sparse.eye(16**3)
    line = 2 - 2 * np.cos(np.arange(1, 17) * np.pi / 17)
    negative = (np.add.outer(np.add.outer(line, line), line) < 1).sum()
    solutions = []
    for threads in (1, 2, 5):
        ldl, values = factorization(matrix, threads=threads, vector_kernels=kernels)
        assert ldl.factor(values(matrix)) == negative
        solutions.append(ldl.solve(matrix @ np.ones(16**3)).tolist())
    assert solutions[0] == solutions[1] == solutions[2] == pytest.approx([1] * 16**3, rel=1e-6)


def test_solves_in_several_python_threads_share_the_team():
    matrix = grid(60, 2)

    def error(_):
        ldl, values = factorization(matrix, threads=2)
        ldl.factor(values(matrix))
        return abs(ldl.solve(matrix @ np.ones(3600)) - 1).max()

    with ThreadPoolExecutor(3) as pool:
        assert max(pool.map(error, range(12))) < 1e-9


@pytest.mark.parametrize("seed", range(40))
def test_stopping_early_never_refuses_the_right_inertia(seed):
    random = np.random.default_rng(seed)
    n, m = 120, 50
    hessian = sparse.diags([0.1, 0.0, 0.1], [-1, 0, 1], (n, n)).toarray()
    diagonal = np.ones(n)
    diagonal[random.integers(0, n, seed % 4)] = -random.random()
    jacobian = np.eye(n)[: 2 * m : 2] * random.normal(size=n) + np.eye(n)[1 : 2 * m : 2]
    matrix = np.block([[hessian + np.diag(diagonal), jacobian.T], [jacobian, np.zeros((m, m))]])
    pattern, values = lower(matrix)
    ldl = choose_factorization(*pattern, Options(), Meter(), np.arange(n + m) >= n)
    if (np.linalg.eigvalsh(matrix) < 0).sum() == m:
        assert ldl.factor(values(matrix)) == m
    else:
        assert ldl.factor(values(matrix)) == n + m
        with pytest.raises(ValueError, match="not completed"):
            ldl.solve(np.ones(n + m))


def order_of(matrix, method):
    graph = adjacency(*(part.astype(np.int32) for part in matrix.nonzero()), matrix.shape[0])
    return fill_reducing_order(*graph, np.ones(matrix.shape[0], np.int32), method)


@pytest.mark.parametrize("method", ["fill", "levels", "scotch"])
def test_an_order_is_a_permutation_even_of_a_graph_in_pieces(method):
    matrix = sparse.block_diag([grid(9, 2), sparse.eye(3), np.ones((7, 7)), grid(30, 1)])
    assert sorted(order_of(matrix, method)) == list(range(121))


def test_dissection_cuts_a_ring_at_opposite_points():
    last, before = order_of(grid(100, 1) + sparse.eye(100, k=-99), "levels")[-2:]
    assert abs(last - before) == 50


def test_minimum_fill_orders_a_tree_without_any():
    random = np.random.default_rng(0)
    matrix = 300 * np.eye(300)
    for node in range(1, 300):
        matrix[node, random.integers(0, node)] = 1
    order = order_of(matrix, "fill")
    factor = np.linalg.cholesky((matrix + matrix.T)[np.ix_(order, order)])
    assert np.count_nonzero(factor) == np.count_nonzero(matrix)


@solvers
def test_a_solve_with_each(solver):
    result = nlsolve.solve(SAMPLES / "oscillator.nl", linear_solver=solver, retry=False)
    assert result.objective == pytest.approx(3.6207552, abs=2e-6)  # Ipopt's value


@pytest.mark.skipif(HAS_MKL, reason="MKL is installed")
def test_pardiso_without_mkl_says_how_to_get_it():
    with pytest.raises(nlsolve.OptionError, match=r"extra, \[mkl\]"):
        nlsolve.solve(SAMPLES / "hs071.nl", linear_solver="pardiso")
