"""The selective inertia correction, on diagonal systems whose steps are known."""

import numpy as np
import pytest

from nlsolve.linalg.inertia import CorrectedSystem
from nlsolve.linalg.kkt import Blocks, KktSystem
from nlsolve.linalg.matrix import Matrix
from nlsolve.linalg.selective import SelectiveSystem
from nlsolve.options.table import Options
from nlsolve.support._calls import Meter
from nlsolve.support.arrays import Sparsity

DIAGONAL, NONE = Sparsity(*np.int32([[0, 1, 2]] * 2)), Sparsity(*np.zeros((2, 0), np.int32))
BOUNDED = np.array([True, True, False])


def system_and_meter():
    meter = Meter()
    return KktSystem(0, DIAGONAL, NONE, BOUNDED, Options(), meter), meter


def blocks(*curvatures):
    hessian = Matrix((3, 3), DIAGONAL, np.array(curvatures, float))
    return Blocks(hessian, 1.0 * BOUNDED, Matrix((0, 3), NONE, np.zeros(0)))


def test_only_a_bounded_variable_that_curves_up_is_spared():
    corrected = SelectiveSystem(system_and_meter()[0], False, BOUNDED)
    corrected.factor(blocks(-50, 1, 2), mu=0.1)
    delta = corrected.delta_w
    assert delta > 49
    expected = [1 / (delta - 49), 1 / 2, 1 / (2 + delta)]
    assert corrected.solve(np.ones(3)) == pytest.approx(expected, rel=1e-4)


def test_steady_negative_curvature_wastes_fewer_factorisations():
    wasted = []
    for make in (lambda s: CorrectedSystem(s, False), lambda s: SelectiveSystem(s, False, None)):
        system, meter = system_and_meter()
        corrected = make(system)
        for _ in range(30):
            corrected.factor(blocks(-50, 1, 2), mu=0.1)
            corrected.solve(np.array([1.0, 0.1, 0.1]))
        wasted.append(meter.counts["factorization"] - 30)
    assert wasted[1] < 0.75 * wasted[0]
