"""Calls a model's callbacks by their names, sparingly and in Ipopt's order."""

import copy
from typing import Any

import numpy as np

from nlsolve.errors import EvaluationError
from nlsolve.model.problem import Problem
from nlsolve.support._calls import Meter
from nlsolve.support.arrays import Vector

_VALUES = ("objective", "constraints")
_BEFORE = {"gradient": _VALUES, "jacobian": _VALUES, "hessian": (*_VALUES, "gradient", "jacobian")}
_POINTS = 12  # whose results are kept: the checks return to the start and to the last iterates


class OrderedCalls:
    """For callbacks, which are dear, and which may ignore the x that a derivative is asked at.

    Those work from what their last calls have left. So a first derivative follows both values, and
    the Hessian both first derivatives, with no call at another point in between.
    """

    def __init__(self, problem: Problem, meter: Meter) -> None:
        self._problem, self._meter = problem, meter
        self._known: dict[bytes, dict[str, Any]] = {}  # the least recently used first
        self._point, self._called = b"", set[str]()  # where the callbacks last were

    def __call__(self, name: str, x: Vector, *arguments: object) -> Any:
        point = x.tobytes()
        known = self._known[point] = self._known.pop(point, {})
        if len(self._known) > _POINTS:
            del self._known[next(iter(self._known))]
        if name not in known:
            if point != self._point:
                self._point, self._called = point, set()
            for earlier in _BEFORE.get(name, ()):
                if earlier not in self._called:
                    known[earlier] = self._evaluate(earlier, x)
            known[name] = self._evaluate(name, x, *arguments)
        found = known.pop(name) if arguments else known[name]
        if found is None:
            raise EvaluationError
        return copy.copy(found)

    def known_points(self) -> list[Vector]:
        """Those at which first derivatives cost nothing, the latest first."""
        return [
            np.frombuffer(point).copy()
            for point, known in reversed(self._known.items())
            if known.get("gradient") is not None and known.get("jacobian") is not None
        ]

    def _evaluate(self, name: str, x: Vector, *arguments: object) -> Any:
        self._called.add(name)
        try:
            return self._meter.call_method(self._problem, name, x, *arguments)
        except EvaluationError:
            return None
