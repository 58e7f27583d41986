"""A problem with other limits or another start."""

from typing import Any, cast

from nlsolve.model.problem import Problem
from nlsolve.support.arrays import Box, Vector


class _View:
    def __init__(self, problem: Problem, changes: dict[str, Vector]) -> None:
        vars(self).update(changes, viewed=problem)

    def __getattr__(self, name: str) -> Any:
        if name == "viewed":  # as while it is unpickled
            raise AttributeError(name)
        return getattr(self.viewed, name)


def view_of(problem: Problem, **changes: Vector) -> Problem:
    return cast(Problem, _View(problem, changes))


def with_bounds(problem: Problem, box: Box) -> Problem:
    return view_of(problem, x_lower=box[0], x_upper=box[1])
