import random
from types import SimpleNamespace

import numpy as np
import pytest
from helpers.nl_writer import INF, Nl, op, variables
from helpers.shorthands import problem_of

from nlsolve.expressions.convexity import shapes_of
from nlsolve.expressions.nodes import Nodes

X, Y, Z = variables(3)
FREE, POSITIVE, NEGATIVE, UNIT = (-INF, INF), (0, INF), (-INF, 0), (0, 1)
T = 0.999 * Z + 0.001


def exp(a):
    return op("exp", a)


def log(a):
    return op("log", a)


def sqrt(a):
    return op("sqrt", a)


def curvature(problem):
    nodes = Nodes(problem.extras.expressions.tape)
    shapes = shapes_of(nodes, (problem.x_lower, problem.x_upper), nodes.under(nodes.outputs))
    convex, concave = np.array([shapes[slot][:2] for slot in nodes.outputs], bool).T
    return SimpleNamespace(convex=convex, concave=concave)


def proved(expressions, bounds):
    problem = problem_of(Nl([0] * 3, None, [(-INF, e, 0) for e in expressions], bounds))
    return problem, curvature(problem)


CONVEX = [
    (exp(X * X + Y) - 2 * log(Z), FREE),
    (op("max", X**4, op("abs", Y - Z)), FREE),
    (op("abs", X) ** 1.5 + 2**Y, FREE),
    (op("piecewise", -1, 0, 2, X), FREE),
    (X * X + Y * Y - 2 * X * Y + exp(Z), FREE),
    (X * X + 4 * Y * Y + 9 * Z * Z + 4 * X * Y + 6 * X * Z + 12 * Y * Z, FREE),
    (sqrt(X**2 + (Y - 1) ** 2 + 3), FREE),
    (sqrt(X * X + X * Y + Y * Y), FREE),
    ((X**4 + Y**4) ** 0.25, FREE),
    (log(exp(X) + 2 * exp(Y * Y) + 1), FREE),
    (X**3 + 1 / Y + 1 / sqrt(Z), POSITIVE),
    (2 / (X * Y**0.5), POSITIVE),
    (-0.2 * X**0.3 * Y**0.3 * Z**0.4, POSITIVE),
    (-sqrt(X * Y), POSITIVE),
    (X**3 / (Y * Z), POSITIVE),
    (((X - 1) ** 2 + (Y - 2) ** 2) / Z, POSITIVE),
    (X * log(X) + Y * log(Y / Z), POSITIVE),
    (-X / (1 + X), POSITIVE),
    (-(X**3), NEGATIVE),
    (-op("sin", 3 * X), UNIT),
    (T * ((X / T) ** 2 - 5 * X / T - log(1 + Y / T)), UNIT),
]
NEITHER = [
    (X * Y, POSITIVE),
    (X**3, FREE),
    (1 / X, FREE),
    (X**-2, FREE),
    ((X * X - 1) ** 2, FREE),
    ((X * X - 1) ** 1.5, FREE),  # its domain has a hole
    (sqrt(X * X - 1), FREE),
    (sqrt(X * Y), FREE),
    (sqrt(X * X + Y), FREE),
    (X * X + Y * Y - (2 + 1e-12) * X * Y, FREE),
    (X * X - 1e-20 * Y * Y, FREE),
    (X * X / Y, FREE),
    (X**0.6 * Y**0.6, POSITIVE),
    (X**1.5 / Y, POSITIVE),
    (log(exp(X) - exp(Y) + exp(Z)), FREE),
    (op("sin", 4 * X), UNIT),
    (T * (X / T) ** 2 * Y, UNIT),
    (T * ((X / T) ** 2 + Y * Y), UNIT),
    (op("floor", X), FREE),
]


@pytest.mark.parametrize(("expression", "limits"), CONVEX)
def test_known_convex_forms(expression, limits):
    _, found = proved([expression, 1 - expression], [limits] * 3)
    assert (found.convex.tolist(), found.concave.tolist()) == ([True, False], [False, True])


@pytest.mark.parametrize(("expression", "limits"), NEITHER)
def test_near_misses(expression, limits):
    _, found = proved([expression], [limits] * 3)
    assert (found.convex[0], found.concave[0]) == (False, False)


def test_a_fixed_variable_is_a_constant_and_the_objective_comes_last():
    problem = problem_of(Nl([0] * 3, X * Y * Y, [(0, X * Z, 1)], [(-2, -2), FREE, FREE]))
    found = curvature(problem)
    assert (found.convex.tolist(), found.concave.tolist()) == ([True, False], [True, True])


UNARY = "exp log sqrt abs square tanh atan sinh asinh cosh sin cos logistic log10 neg"
BOXES = [(-3, 3), (0, 3), (-3, 0), (0.5, 2), (-2, -0.5), (0, 1), (2, 2), (-1, -1), (0, 0)]


def drawn(draw, depth, leaves=(X, Y, Z)):
    def inner(own=leaves):
        return drawn(draw, depth - draw.choice([1, 1, 2]), own)

    number, leaf = (
        draw.choice([-3, -2, -1, -0.5, 0.3, 0.5, 1, 1.5, 2, 2, 3, 4]),
        draw.choice(leaves),
    )
    if depth <= 0:
        return draw.choice([leaf, leaf, leaf, leaf + number, number * leaf + draw.choice(leaves)])
    scale = draw.choice([Z, T, Z + 1])
    return draw.choice(
        [
            lambda: op(draw.choice(UNARY.split()), inner()),
            lambda: op(draw.choice(["log", "sqrt"]), inner()),
            lambda: op(draw.choice(["add", "sub", "max", "min", "less"]), inner(), inner()),
            lambda: op(draw.choice(["mul", "div"]), inner(), inner()),
            lambda: op(draw.choice(["mul", "div"]), inner(), inner()),
            lambda: op(draw.choice(["mul", "div", "add", "pow"]), number, inner()),
            lambda: inner() ** number,
            lambda: inner() ** number + draw.choice([1, 1, -1]) * inner() ** number,
            lambda: exp(inner()) + number * exp(inner()),
            lambda: op("piecewise", number, 1, draw.choice([-1, 2]), leaf),
            lambda: scale * inner((X / scale, Y / scale)),
            lambda: leaf * log(leaf / inner()),
        ]
    )()


@np.errstate(all="ignore")
@pytest.mark.parametrize("seed", range(20))
def test_no_chord_contradicts_a_proof(seed):
    draw, points = random.Random(seed), np.random.default_rng(seed)
    bounds = draw.choices(BOXES, [3, 6, 2, 6, 2, 3, 1, 1, 0.3], k=3)
    problem, found = proved([drawn(draw, draw.randint(1, 3)) for _ in range(150)], bounds)
    assert (found.convex ^ found.concave).any()
    for _ in range(150):
        ends = points.uniform(*np.transpose(bounds), (2, 3))
        a, b, middle = (problem.constraints(x) for x in (*ends, ends.mean(axis=0)))
        defined = (np.abs(a) < 1e100) & (np.abs(b) < 1e100)
        bulge, noise = middle - (a + b) / 2, 1e-8 * (1 + np.abs(a) + np.abs(b))
        assert (bulge <= noise)[found.convex & defined].all()
        assert (bulge >= -noise)[found.concave & defined].all()
