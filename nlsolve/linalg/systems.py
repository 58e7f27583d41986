"""Gives each pattern its KKT system, and spares the analysis if the last one had the same."""

from typing import NamedTuple

import numpy as np

from nlsolve.linalg.kkt import KktSystem
from nlsolve.options.table import Options
from nlsolve.support._calls import Meter
from nlsolve.support.arrays import Mask, Sparsity
from nlsolve.support.keeping import Kept


class Shape(NamedTuple):
    m: int
    hessian: Sparsity
    jacobian: Sparsity
    bounded: Mask
    long_sums: int
    is_for_roots: bool = False  # which is kept beside the other, and solves whatever its inertia


def kkt_system(shape: Shape, options: Options, meter: Meter, kept: Kept) -> KktSystem:
    """Whoever had it before may no longer rely on its factors."""

    def make() -> KktSystem:
        if shape.long_sums:
            from nlsolve.linalg.lifted import LiftedKktSystem

            return LiftedKktSystem(shape.long_sums, *shape[:4], options, meter)
        return KktSystem(*shape[:4], options, meter, stops_early=not shape.is_for_roots)

    if options.linear_solver != Options.linear_solver:  # the others remember their values
        return make()
    kind = "root system" if shape.is_for_roots else "system"
    _, system = kept.recall(kind, lambda old: _same(old[0], shape), lambda: (shape, make()))
    system.afresh(meter)
    return system


def _same(one: Shape, other: Shape) -> bool:
    ours, theirs = ((shape.m, shape.long_sums, shape.bounded.tobytes()) for shape in (one, other))
    if ours != theirs:
        return False
    pairs = zip((*one.hessian, *one.jacobian), (*other.hessian, *other.jacobian), strict=True)
    return all(a is b or np.array_equal(a, b) for a, b in pairs)
