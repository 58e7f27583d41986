"""Replaces each abs, min and max by new variables and rows.

In a convex position, max(a, b, ...) becomes t, with t ≥ a, t ≥ b, and so on. Any other kink is
*split*: d = p − q with p, q ≥ 0, so that |d| = p + q, max(d, 0) = p and min(d, 0) = −q. That needs
the product p·q = 0, unless it is an abs in a convex position.
"""

import math
from collections.abc import Callable
from typing import cast

import numpy as np

from nlsolve.expressions import _operators as ops
from nlsolve.expressions.kinks import Kinks, evaluator_of
from nlsolve.model.checked import CheckedProblem
from nlsolve.support._calls import Meter
from nlsolve.support.arrays import Indices, Vector, defined
from nlsolve.support.scatter import spread
from nlsolve.transforms.kinks.expressions import Expressions
from nlsolve.transforms.kinks.lowering import lower
from nlsolve.transforms.kinks.pressure import BOTH, CONVEX, DOWN, OPAQUE, UP, pressures
from nlsolve.transforms.rewriting import GraphProblem, Rewriting, extension
from nlsolve.verdict.judge import Judge
from nlsolve.verdict.products import Products

_SAMPLES = 12
_Limits = tuple[float, float]
_Smooth = tuple[GraphProblem, Products, Callable[[Vector], Vector], Indices]


def without_kinks(
    kinks: Kinks, judge: Judge, meter: Meter, *, paired: bool = False
) -> Rewriting | None:
    """The judge's model with smooth functions, or None if no kink can be rewritten.

    With `paired`, no position counts as convex.
    """
    model = judge.problem
    limits = model.x_lower, model.x_upper, model.c_lower, model.c_upper, [model.maximise, paired]
    key = np.concatenate(limits).tobytes()
    if key not in kinks.cache:
        splitter = _Splitter(kinks, judge, paired)
        if len(kinks.cache) > 1:  # of other bounds
            kinks.cache.clear()
        kinks.cache[key] = splitter.finished(kinks, model) if splitter.variables else None
    if not (cached := cast(_Smooth | None, kinks.cache[key])):
        return None
    return Rewriting(extension(cached[0], model, meter), *cached[1:])


class _Splitter:
    def __init__(self, kinks: Kinks, judge: Judge, paired: bool) -> None:
        model, e = judge.problem, Expressions()
        self._e, self._n = e, len(model.x_start)
        self.variables: list[tuple[int, _Limits]] = []  # what each stands for, and its bounds
        self._rows: list[tuple[int, _Limits]] = []
        self._splits: dict[int, tuple[int, int]] = {}  # p and q, by d
        self._products: set[int] = set()  # by the index of p, which q follows

        roots = kinks.constraints.roots
        on_roots = (DOWN * np.isfinite(model.c_upper) + UP * np.isfinite(model.c_lower)).tolist()
        if pairs := model.extras.pairs:
            for row in pairs.rows:
                on_roots[row] = BOTH
        if kinks.objective is not None:
            roots = np.append(roots, kinks.objectives.roots[kinks.objective])
            on_roots.append(UP if model.maximise else DOWN)
        exact = lower(e, e.read(kinks.graph, roots), _samples(judge))
        found = pressures(e, list(zip(exact, on_roots, strict=True)), model.x_lower, model.x_upper)
        if paired:
            found = dict.fromkeys(found, BOTH)
        # Kinks at one place share a split, as together they may be convex though one is not.
        self._concave = {
            self._place(node)
            for node, pressure in found.items()
            if pressure != CONVEX.get(e.operators[node], pressure)
        } - {None}
        self._smooth: dict[int, int] = {}
        for node in sorted(found):
            self._smooth[node] = self._replacement(node, found[node])
        self._roots = [self._smooth.get(root, root) for root in exact]

    def finished(self, kinks: Kinks, model: CheckedProblem) -> _Smooth:
        e, n, m = self._e, self._n, len(model.c_lower)
        meanings, bounds = zip(*self.variables, strict=True)
        bodies, limits = zip(*self._rows, strict=True)
        added = evaluator_of(*e.write(meanings, n)).constraints

        def lift(x: Vector) -> Vector:
            return np.append(x, defined(added(x)))

        roots = [*self._roots[:m], *bodies, *self._roots[m:]]
        graph, operands = e.write(roots, n + len(meanings))
        rows, objective = np.split(operands, [m + len(bodies)])
        problem = GraphProblem(
            graph,
            kinks.constraints._replace(roots=rows),
            kinks.objectives._replace(roots=objective.repeat(len(kinks.objectives.roots))),
            kinks.objective,
            lift(np.clip(model.x_start, model.x_lower, model.x_upper)),
            np.hstack([[model.x_lower, model.x_upper], np.transpose(bounds)]),
            np.hstack([[model.c_lower, model.c_upper], np.transpose(limits)]),
        )
        problem.maximise = model.maximise
        splits = {int(e.values[p]) for p, _ in self._splits.values()}
        first, loose = (
            np.array(sorted(part), np.int32) for part in (self._products, splits - self._products)
        )
        return problem, Products.of_positive(first, first + 1), lift, loose

    def _replacement(self, node: int, pressure: int) -> int:
        e = self._e
        operator, given = e.operators[node], e.arguments[node]
        if operator in OPAQUE or not e.varies[node]:
            return node
        if operator == ops.ABS:
            p, q = self._split(given[0], self._smooth[given[0]], exact=pressure != DOWN)
            return e.apply(ops.ADD, p, q)
        if operator not in (ops.MAXIMUM, ops.MINIMUM):
            return e.rebuilt(node, self._smooth)
        if pressure == CONVEX[operator] and self._place(node) not in self._concave:
            return self._envelope(node)
        # In rounds, as in a tournament, so that no sum grows long.
        parts = [(part, self._smooth[part]) for part in self._distinct(node)]
        while len(parts) > 1:
            odd = parts[: len(parts) % 2]
            matches = zip(parts[len(odd) :: 2], parts[len(odd) + 1 :: 2], strict=True)
            parts = odd + [self._extreme(operator, *match) for match in matches]
        return parts[0][1]

    def _distinct(self, node: int) -> list[int]:
        """Its arguments, with the constants last."""
        return sorted(sorted(set(self._e.arguments[node])), key=self._e.is_constant)

    def _place(self, node: int) -> int | None:
        """What is 0 at the kink, if there is just one."""
        parts = self._distinct(node)
        if self._e.operators[node] == ops.ABS:
            return parts[0]
        return self._e.difference(*parts) if len(parts) == 2 else None

    def _envelope(self, node: int) -> int:
        """A constant argument becomes a bound, which the iterates never cross."""
        e, given = self._e, self._e.arguments[node]
        constants = [e.values[part] for part in given if e.is_constant(part)]
        if e.operators[node] == ops.MAXIMUM:
            bounds, limits = (max(constants, default=-math.inf), math.inf), (0.0, math.inf)
        else:
            bounds, limits = (-math.inf, min(constants, default=math.inf)), (-math.inf, 0.0)
        t = self._new_variable(node, bounds)
        varying = [part for part in dict.fromkeys(given) if not e.is_constant(part)]
        self._rows += [(e.difference(t, self._smooth[part]), limits) for part in varying]
        return t

    def _extreme(self, operator: int, a: tuple[int, int], b: tuple[int, int]) -> tuple[int, int]:
        """Arguments and result are each an expression and its smooth replacement."""
        e = self._e
        p, q = self._split(e.difference(a[0], b[0]), e.difference(a[1], b[1]), exact=True)
        beyond = (p, 1.0) if operator == ops.MAXIMUM else (q, -1.0)
        return e.apply(operator, a[0], b[0]), e.combination([(b[1], 1.0), beyond])

    def _split(self, d: int, smooth: int, *, exact: bool) -> tuple[int, int]:
        e = self._e
        if d not in self._splits:
            p, q = (
                self._new_variable(e.apply(ops.MAXIMUM, side, e.zero), (0.0, math.inf))
                for side in (d, e.apply(ops.NEGATE, d))
            )
            self._splits[d] = p, q
            self._rows.append((e.combination([(smooth, 1), (p, -1), (q, 1)]), (0.0, 0.0)))
        if exact:
            self._products.add(int(e.values[self._splits[d][0]]))
        return self._splits[d]

    def _new_variable(self, meaning: int, bounds: _Limits) -> int:
        self.variables.append((meaning, bounds))
        return self._e.variable(self._n + len(self.variables) - 1)


def _samples(judge: Judge) -> list[Vector]:
    """Points within the bounds, from near the start to far from it."""
    model, x, samples = judge.problem, judge.start, []
    for seed, reach in enumerate(np.geomspace(0.1, 100, _SAMPLES)):
        radius = reach * (judge.sizes + np.abs(x - judge.origin))
        lower, upper = np.maximum(model.x_lower, x - radius), np.minimum(model.x_upper, x + radius)
        samples.append(lower + (upper - lower) * spread(len(x), seed))
    return samples
