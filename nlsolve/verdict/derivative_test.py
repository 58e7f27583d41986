"""Compares a problem's derivatives with central differences, one variable at a time."""

from collections.abc import Callable, Iterator

import numpy as np

from nlsolve.model.checked import CheckedProblem
from nlsolve.model.limits import pushed_inside
from nlsolve.options.table import Options
from nlsolve.result import Observer
from nlsolve.support.arrays import Vector, sum_by
from nlsolve.support.scatter import scatter

_MOST_LISTED = 100


def check_derivatives(
    problem: CheckedProblem, x_start: Vector, options: Options, observer: Observer
) -> None:
    """Test near the start, since errors often vanish at round numbers."""
    moved = x_start + 0.01 * (1 + np.abs(x_start)) * scatter(len(x_start), 0)
    x = pushed_inside(moved, problem.x_lower, problem.x_upper, 0.01, 0.01)
    errors = 0
    for errors, line in enumerate(_mismatches(problem, x, options), start=1):
        if errors <= _MOST_LISTED:
            observer.message(f"* {line}")
    observer.message(f"Derivative checker detected {errors or 'no'} error(s).")


def _mismatches(problem: CheckedProblem, x: Vector, options: Options) -> Iterator[str]:
    names, n, m = problem.extras.names(), len(x), len(problem.c_lower)
    rows, columns = problem.jacobian_sparsity
    y = scatter(m, 1)

    def functions(point: Vector) -> Vector:
        return np.append(problem.constraints(point), problem.objective(point))

    def lagrangian_gradient(point: Vector) -> Vector:
        return problem.gradient(point) + sum_by(columns, y[rows] * problem.jacobian(point), n)

    def compare(
        j: int, exact: Vector, function: Callable[[Vector], Vector], label: Callable[[int], str]
    ) -> Iterator[str]:
        step = np.zeros(n)
        step[j] = options.derivative_test_perturbation * max(1.0, abs(x[j]))
        estimate = (function(x + step) - function(x - step)) / (2 * step[j])
        error = np.abs(exact - estimate) / np.maximum(1.0, np.abs(estimate))
        for i in np.flatnonzero(~(error <= options.derivative_test_tol)).tolist():
            found = f"{exact[i]:.8g}, but differences give {estimate[i]:.8g}"
            yield f"{label(i)} by {names.variable(j)}: {found}"

    free = np.flatnonzero(problem.x_lower != problem.x_upper).tolist()
    if options.derivative_test != "only-second-order":
        gradient, jacobian = problem.gradient(x), problem.jacobian(x)
        for j in free:
            exact = np.append(sum_by(rows, jacobian * (columns == j), m), gradient[j])
            yield from compare(
                j, exact, functions, lambda i: names.row(i) if i < m else names.objective
            )
    if options.derivative_test != "first-order" and options.hessian_approximation == "exact":
        (first, second), hessian = problem.hessian_sparsity, problem.hessian(x, 1.0, y)
        for j in free:
            entries = (first == j) | (second == j)
            exact = sum_by((first + second - j)[entries], hessian[entries], n)
            yield from compare(
                j, exact, lagrangian_gradient, lambda i: f"Hessian: {names.variable(i)}"
            )
