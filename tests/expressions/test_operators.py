"""Every entry in the table of operators, against differences and sampling."""

import random
import re
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import pytest

from nlsolve.expressions import _operators as ops
from nlsolve.expressions.graph import Graph
from nlsolve.expressions.kinks import evaluator_of

pytestmark = pytest.mark.emulated

DECLARED = Path(ops.__file__).with_name("_operators.pxd").read_text(encoding="utf-8")
NUMBERED = re.findall(r"\b[A-Z][A-Z_\d]+\b", DECLARED.split("cpdef enum:")[1].split("OPCODES")[0])
EVALUATED = [
    name
    for name in NUMBERED
    if not ops.TRAITS.get(code := getattr(ops, name), 0) & ops.MERGED
    and ops.entry(code)[0] == code != ops.CALL
]
CONSTANTS = (0, 1, 2, 3, 4, -1, -2, -3, 0.5, 1.5, -0.5)
BOXES, POINTS = 150, 40


class Operation:
    """An operator on variables, some of which may be constants."""

    def __init__(self, code, rng):
        self.code, self.rng, arity = code, rng, ops.entry(code)[1]
        self.box = [self.interval() for _ in range(3 if arity == ops.COUNTED else arity)]
        if code == ops.PIECEWISE:
            left, right = sorted(rng.uniform(-2, 2) for _ in range(2))
            data = rng.gauss(0, 1), left, rng.gauss(0, 1), right, rng.gauss(0, 1)
            self.box = [(value, value) for value in data] + self.box[:1]
        n, self.low, self.high = len(self.box), *np.array(self.box, float).T.copy()
        self.free, self.on_box = self.low < self.high, ops.OnBox(code, self.box)
        operands = np.where(self.free, np.arange(n), ~np.arange(n))
        graph = Graph(n, *(np.array(a, np.int32) for a in ([code], [0, n], operands)), self.low)
        self.evaluator = evaluator_of(graph, np.array([n]))

    def interval(self):
        rng = self.rng
        centre = rng.choice([rng.choice(CONSTANTS), rng.gauss(0, 0.5), rng.gauss(0, 4)])
        sides = [rng.choice([0, 0.01, 0.3, 1, 6, np.inf]) for _ in range(2)]
        return (centre, centre) if rng.random() < 0.25 else (centre - sides[0], centre + sides[1])

    def point(self, special=0.4):
        rng, x = self.rng, []
        for ends in self.box:
            low, high = np.clip(ends, -30, 30)
            chosen = rng.choice([low, high, 0.0, round(rng.uniform(low, high))])
            x.append(np.clip(chosen if rng.random() < special else rng.uniform(low, high), *ends))
        return np.array(x, float) + 0.0

    def value(self, x):
        return self.evaluator.constraints(x)[0]

    def gradient(self, x):
        return np.bincount(self.evaluator.jacobian_sparsity[1], self.evaluator.jacobian(x), len(x))

    def hessian(self, x):
        (rows, columns), matrix = self.evaluator.hessian_sparsity, np.zeros((len(x), len(x)))
        matrix[rows, columns] = matrix[columns, rows] = self.evaluator.hessian(x, 0, np.ones(1))
        return matrix

    def samples(self):
        points = (self.point() for _ in range(POINTS))
        return [(x, value) for x in points if np.isfinite(value := self.value(x))]


def operations(name):
    rng = random.Random(name)
    return (Operation(getattr(ops, name), rng) for _ in range(BOXES))


def test_no_operator_lacks_its_entry():
    assert len(NUMBERED) == len({getattr(ops, name) for name in NUMBERED}) > 60
    for code in (getattr(ops, name) for name in NUMBERED):
        assert code in ops.NAMES
        assert ops.entry(code)[2] or ops.TRAITS[code] & ops.MERGED


@pytest.mark.parametrize("name", EVALUATED)
@np.errstate(all="ignore")
def test_derivatives_agree_with_differences(name):
    compared = 0
    for f in operations(name):
        x = f.point(special=0)
        if ops.TRAITS[f.code] & ops.STEP and abs(f.value(x) - x[0]) < 1e-4:
            continue  # a rounding to so many decimals that differences span its steps
        for j in np.flatnonzero(f.free):
            for exact, function in (f.gradient(x)[j], f.value), (f.hessian(x)[j], f.gradient):
                steps = np.eye(len(x))[j] * 1e-5, np.eye(len(x))[j] * 2e-5
                near, far = ((function(x + h) - function(x - h)) / (2 * h[j]) for h in steps)
                if np.allclose(near, far, rtol=1e-6, atol=1e-8):  # no kink, pole or edge is near
                    noise = 1e-7 + 1e-10 * np.max(np.abs(function(x)))
                    assert exact == pytest.approx(near, rel=1e-4, abs=noise), x
                    compared += 1
    assert compared > 20


@pytest.mark.parametrize("name", EVALUATED)
def test_ranges_hold_all_values_and_inverse_ranges_all_arguments(name):
    for f in operations(name):
        low, high = f.on_box.image()
        for x, value in f.samples():
            assert low <= value <= high, (f.box, x)
            result = value - f.rng.choice([0, 0.2, np.inf]), value + f.rng.choice([0, 0.2, np.inf])
            for j in range(len(x)):
                least, most = f.on_box.preimage(j, *result)
                assert least <= x[j] <= most, (f.box, x, result)


@pytest.mark.parametrize("name", EVALUATED)
def test_ranges_are_tight(name):
    """They shrink to the value with the box, and for one argument they are those of a fine grid."""
    for f in operations(name):
        if np.isfinite(value := f.value(x := f.point(special=0))):
            found = ops.OnBox(f.code, [(a, a) for a in x]).image()
            assert found == pytest.approx((value, value), rel=1e-9, abs=1e-9), x
        if len(x) == 1 and f.high[0] - f.low[0] < 20:
            values = [f.value(np.array([a])) for a in np.linspace(f.low[0], f.high[0], 500)]
            if np.isfinite(values).all() and np.abs(np.diff(values)).max() < 0.05:
                low, high = f.on_box.image()
                if name != "NOT":  # which a grid does not see to be true at 0
                    assert (low, high) == pytest.approx((min(values), max(values)), abs=0.05)


@pytest.mark.parametrize("name", EVALUATED)
def test_curvature_and_trend_hold_between_samples(name):
    for f in operations(name):
        samples = f.samples()
        for (x, at_x), (y, at_y) in pairwise(samples[:12]):
            noise, j = 1e-12 * (1 + abs(at_x) + abs(at_y)), f.rng.randrange(len(x))
            claimed = f.on_box.curvature(j)
            bulge = f.value((x + y) / 2) - (at_x + at_y) / 2
            assert bulge <= noise or not claimed & ops.CONVEX, (f.box, x, y)
            assert bulge >= -noise or not claimed & ops.CONCAVE, (f.box, x, y)
            rise = (f.value(np.where(np.arange(len(x)) == j, y, x)) - at_x) * np.sign(y[j] - x[j])
            assert not (rise < -noise and claimed & ops.RISING), (f.box, x, y)
            assert not (rise > noise and claimed & ops.FALLING), (f.box, x, y)


@pytest.mark.parametrize("name", EVALUATED)
def test_estimators_hold_at_all_samples(name):
    for f in operations(name):
        samples, near = f.samples(), f.point()
        planes = [plane for side in (1, -1) for plane in f.on_box.planes(side, near[0], near[-1])]
        for p, (x, value) in product(planes, samples):
            terms = np.array([p["own"] * value, p["a"] * x[p["i"]], p["b"] * x[p["j"]]])
            assert terms.sum() >= p["limit"] - 1e-15 * np.abs(terms).sum(), (f.box, x, p)


@pytest.mark.parametrize("name", EVALUATED)
def test_estimators_close_in_at_second_order(name):
    """Or boxes would pile up around an optimum. Where the range is a point, none is needed."""
    for f in operations(name):
        x, width = f.point(special=0), 1e-4
        if name in ("POWER", "SIGNED_POWER") and f.free.all():
            continue  # which the relaxation writes with exp and log
        box = ops.OnBox(f.code, list(zip(x - width * f.free, x + width * f.free, strict=True)))
        low, high = box.image()
        if not (1e-6 < high - low < 1e-2 and np.abs(f.hessian(x)).max() < 50) or len(x) == 3:
            continue
        for side in 1, -1:
            heights = [
                (p["limit"] - p["a"] * x[p["i"]] - p["b"] * x[p["j"]]) / abs(p["own"])
                for p in box.planes(side, x[0], x[-1])
            ]
            if not ops.TRAITS[f.code] & ops.STEP:
                assert max(heights) == pytest.approx(side * f.value(x), abs=300 * width**2), x


@pytest.mark.parametrize("name", EVALUATED)
def test_a_smooth_function_of_one_argument_knows_its_curvature_and_inverse(name):
    code = getattr(ops, name)
    if ops.entry(code)[1] != 1 or not ops.TRAITS[code] & ops.CURVED:
        return
    for f in operations(name):
        x = f.point(special=0)
        if f.free[0] and 0.01 < abs(x[0]) < 5 and np.isfinite(value := f.value(x)):
            box = ops.OnBox(code, [(x[0] - 1e-6, x[0] + 1e-6)])
            part, claimed = box.preimage(0, value, value), box.curvature(0)
            assert part == pytest.approx((x[0], x[0]), abs=1e-7)
            assert claimed & (ops.CONVEX if f.hessian(x)[0, 0] > 0 else ops.CONCAVE)
            assert claimed & (ops.RISING if f.gradient(x)[0] > 0 else ops.FALLING)
