"""Values and derivatives against mathematics, where ASL is no guide."""

import math

import numpy as np
import pytest
from helpers.nl_writer import INF, OPCODES, Nl, op, variables
from helpers.shorthands import dense_hessian, problem_of

from nlsolve.ampl.nl import parse_nl
from nlsolve.expressions._sharing import share_repeats
from nlsolve.expressions._tape import record_tape

pytestmark = pytest.mark.emulated

X, Y = variables(2)


def at(expression, *point):
    problem, x = problem_of(Nl(list(point), expression)), np.array(point, float)
    return problem.objective(x), problem.gradient(x), dense_hessian(problem, x)


@pytest.mark.parametrize(
    ("expression", "x"),
    [
        (op("log", X), 0),
        (op("log", X), -1),
        (op("sqrt", X), -1),
        (op("asin", X), 2),
        (op("acosh", X), 0),
        (op("atanh", X), 1),
        (op("exp", X), 1000),
        (X**0.5, -1),
        (X**-1, 0),
        (op("mod", 1, X), 0),
        # An error is not washed out by what comes after it.
        (1 / (1 / X), 0),
        (op("atan", op("exp", X)), 1000),
        (op("log", X) ** 0, -1),
        (0 * op("log", X), -1),
        (op("max", 5, op("log", X)), -1),
        (op("if", op("lt", op("log", X), 0), 1, 2), -1),
        (op("floor", op("sqrt", X)), -1),
    ],
)
def test_a_domain_error_is_nan(expression, x):
    assert math.isnan(at(expression, x)[0])


@pytest.mark.parametrize("expression", [op("sqrt", X), X**0.4, op("sqrt", X) ** 2])
def test_a_value_may_exist_without_its_derivative(expression):
    value, gradient, _ = at(expression, 0)
    assert value == 0
    assert not np.isfinite(gradient).any()


@pytest.mark.parametrize(("power", "slope", "curvature"), [(1, 1, 0), (2, 0, 2), (3, 0, 0)])
def test_powers_of_zero(power, slope, curvature):
    _, gradient, hessian = at(X**power, 0)
    assert (gradient[0], hessian[0, 0]) == (slope, curvature)


def test_a_branch_not_taken_may_be_undefined():
    guarded = op("if", op("gt", X, 0), op("sqrt", X * Y) * op("log", X), X**2 * Y)
    value, gradient, hessian = at(guarded, -3, 2)
    assert value == 18
    assert gradient.tolist() == [-12, 9]
    assert hessian.tolist() == [[4, -6], [-6, 0]]


def test_and_and_or_short_circuit():
    undefined = op("gt", op("log", X), 0)
    assert at(op("if", op("and", op("gt", X, 0), undefined), 1, 2), -1)[0] == 2
    assert at(op("if", op("or", op("lt", X, 0), undefined), 1, 2), -1)[0] == 1


def test_a_negative_base_takes_a_computed_constant_exponent():
    value, gradient, hessian = at(X ** op("add", 1, 2), -2)
    assert (value, gradient[0], hessian[0, 0]) == (-8, 12, -12)


def test_rounding_sees_the_exact_quotient():
    assert 49 * (1 / 49) < 1
    assert at(op("floor", X / 49), 49)[0] == 1


@pytest.mark.parametrize(
    ("x", "value", "slope"), [(-3, -6, -1), (-1.5, -6, 2), (-0.5, -2.5, 5), (0, 0, 5), (1, 5, 5)]
)
def test_a_piecewise_linear_term_is_zero_at_zero(x, value, slope):
    found, gradient, _ = at(op("piecewise", -1, -2, 2, -1, 5, X), x)
    assert (found, gradient[0]) == (value, slope)


@pytest.mark.parametrize(("x", "down", "nearest"), [(3, 0, 0), (7, 0, 10), (-17, -10, -20)])
def test_rounding_to_tens(x, down, nearest):
    assert at(op("trunc", X, -1), x)[0] == down
    assert at(op("round", X, -1), x)[0] == nearest


def test_strings_are_compared_by_their_text():
    word = op("ifs", op("lt", X, 0), "a", "b")
    assert [at(op("numberofs", "a", word, "a", "b"), x)[0] for x in (-1, 1)] == [2, 1]


def test_an_expression_a_million_deep():
    depth = 1_000_000
    text = Nl([0.5], op("neg", X)).to_bytes().replace(b"o16\n", b"o41\n" * depth)
    problem = problem_of(text)
    # Iterating the sine from x gives about √(3/(n + 3/x²)).
    assert problem.objective(problem.x_start) == pytest.approx(math.sqrt(3 / depth), rel=1e-4)


def test_defined_variables_are_computed_once():
    """Each uses the one before it twice, so expanding them would take 2¹⁰⁰⁰⁰ steps."""
    count = 10_000
    chain = variables(count, first=1)
    defined = [({}, X**2)] + [({}, op("sqrt", v * v)) for v in chain[:-1]]
    problem = problem_of(Nl([3], chain[-1], defined=defined))
    assert problem.gradient(problem.x_start)[0] == pytest.approx(6)
    assert dense_hessian(problem, problem.x_start)[0, 0] == pytest.approx(2)


def test_a_separable_sum_has_a_diagonal_hessian():
    x = variables(2000)
    total = 0
    for term in x:
        total = 0.5 * (2 * total - op("cos", term))
    rows, columns = problem_of(Nl([0] * 2000, total)).hessian_sparsity
    assert rows.tolist() == columns.tolist() == list(range(2000))


def test_a_function_of_a_long_linear_form():
    a = np.random.default_rng(0).normal(size=(6, 20))
    x = variables(20)
    forms = [op("sum", *(float(c) * v for c, v in zip(row, x, strict=True))) for row in a]
    point = np.linspace(-0.2, 0.2, 20)
    _, gradient, hessian = at(op("sum", *(op("exp", form) for form in forms)), *point)
    assert gradient == pytest.approx(np.exp(a @ point) @ a)
    assert hessian == pytest.approx(a.T @ np.diag(np.exp(a @ point)) @ a)


def test_results_are_not_overwritten_by_later_calls():
    problem = problem_of(Nl([1, 2], X * Y, [(0, X**2 * Y, INF)]))
    x = problem.x_start
    before = problem.constraints(x), problem.jacobian(x), problem.gradient(x)
    problem.jacobian(x + 1)
    assert [part.tolist() for part in before] == [[2], [4, 1], [2, 1]]


def test_many_functions_of_long_linear_forms():
    """The Hessian of Σ exp(aᵢᵀx) is AᵀDA. Most rows of A share their variables, but not all."""
    random = np.random.default_rng(0)
    matrix = random.normal(size=(2000, 24)) * (np.arange(24) % 6 > 0) / 5
    matrix[::50, 3] = 0
    x, forms = variables(24), []
    for row in matrix.tolist():
        forms.append(op("sum", *(a * v for a, v in zip(row, x, strict=True) if a)))
    nl = Nl([0] * 24, op("sum", *(op("exp", form) for form in forms)) + x[0] * x[5])
    point = random.normal(size=24)
    expected = matrix.T * np.exp(matrix @ point) @ matrix
    expected[[0, 5], [5, 0]] += 1
    assert dense_hessian(problem_of(nl), point, 2.0) == pytest.approx(2 * expected)


def test_a_repeated_subexpression_is_recorded_once():
    def sine():
        return op("sin", X - 2 * Y + 1)

    model = parse_nl(Nl([0, 0], rows=[(0, sine() * X, 0), (0, sine() * Y, 0)]).to_bytes(), None)
    tape = record_tape(model.graph, model.constraints)
    assert tape.operators.tolist().count(OPCODES["sin"]) == 2
    assert share_repeats(tape).operators.tolist().count(OPCODES["sin"]) == 1


def test_a_product_of_repeats():
    """sin²(u) has the derivatives sin 2u and 2 cos 2u."""
    value, gradient, hessian = at(op("sin", X - 2 * Y) * op("sin", X - 2 * Y), 0.9, 0.1)
    a = np.array([1, -2])
    assert value == pytest.approx(math.sin(0.7) ** 2)
    assert gradient == pytest.approx(math.sin(1.4) * a)
    assert hessian == pytest.approx(2 * math.cos(1.4) * np.outer(a, a))


@pytest.mark.parametrize(
    ("difference", "value"),
    [
        (X**4 - X**5, 16 - 32),
        (X**Y - Y**X, 8 - 9),
        ((X + 1) ** 2 - (X + 2) ** 2, 9 - 16),
        ((X + 2 * Y) ** 2 - (X + 3 * Y) ** 2, 64 - 121),
        (op("max", X, Y) - op("max", X, Y, 7), 3 - 7),
        (op("max", X, Y) - op("min", X, Y), 3 - 2),
    ],
)
def test_near_repeats_stay_apart(difference, value):
    assert at(difference, 2, 3)[0] == value


def test_a_repeat_in_a_condition_and_in_a_branch():
    value, gradient, hessian = at(op("if", op("gt", X * Y, 0), X * Y, op("log", -(X * Y))), 2, 3)
    assert (value, gradient.tolist(), hessian.tolist()) == (6, [3, 2], [[0, 1], [1, 0]])


def test_equal_rows_keep_their_own_multipliers():
    problem = problem_of(Nl([2, 3], X * Y, [(0, X * Y, INF), (0, X * Y, INF)]))
    assert problem.constraints(problem.x_start).tolist() == [6, 6]
    assert problem.hessian(problem.x_start, 1, np.array([10.0, 100.0])).tolist() == [111]
