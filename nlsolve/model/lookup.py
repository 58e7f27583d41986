"""Finds variables and rows by name. A *place* is a variable's index or, after those, a row's."""

import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from nlsolve.errors import ModelError
from nlsolve.model.problem import Names, Problem, extras_of
from nlsolve.options.kinds import suggestion
from nlsolve.support.text import printable


def spelt_out(keys: Any) -> Iterator[Any]:
    """One key or several. A component of a Pyomo model stands for its name, or its members'."""
    for key in [keys] if isinstance(keys, str) or hasattr(keys, "is_indexed") else keys:
        if hasattr(key, "is_indexed"):
            yield from (member.name for member in (key.values() if key.is_indexed() else [key]))
        else:
            yield key


class Places:
    def __init__(self, problem: Problem) -> None:
        self.n, self._m = len(problem.x_start), len(problem.c_lower)
        self._given = extras_of(problem).names()

    @cached_property
    def names(self) -> list[str]:
        return self._spelt(self._given)

    @cached_property
    def _by_name(self) -> dict[str, list[int]]:
        """AMPL's _svar[1] and _scon[1] are understood beside the model's own names."""
        found: dict[str, list[int]] = {}
        for place, name in enumerate(self.names):
            found.setdefault(name, []).append(place)
        return {name: [place] for place, name in enumerate(self._spelt(Names()))} | found

    def __contains__(self, name: str) -> bool:
        return name in self._by_name

    def find(self, name: str) -> int:
        if name not in self:
            raise self._unknown(name)
        if len(places := self._by_name[name]) > 1:
            either = " or ".join(map(self.typable, places))
            raise ModelError(f"{name} is the name of a variable and of a row; write {either}")
        return places[0]

    def matching(self, pattern: str) -> list[int]:
        """In a pattern, * is any text and ? any character. `x` also stands for `x[*]`."""
        plain = re.escape(pattern).replace(r"\*", ".*").replace(r"\?", ".")
        matches = re.compile(rf"{plain}(\[.*\])?").fullmatch
        found = [place for place, name in enumerate(self.names) if matches(name)]
        return found or [self.find(pattern)]

    def typable(self, place: int) -> str:
        """A name that `find` takes for that place alone, and that a terminal can show."""
        name, numbers = self.names[place], Names()
        if name == printable(name) and self._by_name[name] == [place]:
            return name
        return numbers.variable(place) if place < self.n else numbers.row(place - self.n)

    def _spelt(self, names: Names) -> list[str]:
        return [*map(names.variable, range(self.n)), *map(names.row, range(self._m))]

    def _unknown(self, name: str) -> ModelError:
        hint = suggestion(name, self.names)
        if not (self._given.variables or self._given.rows):
            hint = " With no .col and .row files, they are called _svar[1], _scon[1] and so on."
        return ModelError(f"the model has no variable or row named {name!r}.{hint}")
