"""Finds variables and rows by name or index."""

from collections.abc import Iterable
from operator import index as as_index

from nlsolve.errors import ModelError
from nlsolve.options.kinds import suggestion
from nlsolve.sensitivity.linearisation import Conditions

Key = str | int


def find_parameters(conditions: Conditions, keys: Iterable[Key]) -> list[int]:
    indices, equal = _find(conditions, keys), conditions.equal
    if loose := [index for index in indices if index < conditions.n and not equal[index]]:
        raise ModelError(
            f"{conditions.names(loose)[0]} is no parameter: it is a variable that is not fixed"
        )
    return indices


def find_variables(conditions: Conditions, keys: Iterable[Key]) -> list[int]:
    indices = _find(conditions, keys)
    if rows := [index for index in indices if index >= conditions.n]:
        raise ModelError(f"{conditions.names(rows)[0]} is a row, and a variable is needed")
    return indices


def _find(conditions: Conditions, keys: Iterable[Key]) -> list[int]:
    keys = [keys] if isinstance(keys, str) else list(keys)
    everything = range(conditions.order)
    names = conditions.names(everything) if any(isinstance(key, str) for key in keys) else []
    places = dict(zip(names, everything, strict=False))
    found: dict[int, None] = {}
    for key in keys:
        index = _named(conditions, key, places) if isinstance(key, str) else as_index(key)
        if index not in everything:
            raise ModelError(f"{index} is no index of {conditions.order} variables and rows")
        if isinstance(key, str) and len(places) < len(names) and names.count(key) > 1:
            raise ModelError(f"{key} is the name of a variable and of a row")
        if index in found:
            raise ModelError(f"{conditions.names([index])[0]} is given twice")
        found[index] = None
    return list(found)


def _named(conditions: Conditions, name: str, places: dict[str, int]) -> int:
    if name in places:
        return places[name]
    kind, _, number = name.removesuffix("]").partition("[")
    numbered = {"_svar": range(conditions.n), "_scon": range(conditions.n, conditions.order)}
    if number.isdecimal() and 0 < int(number) <= len(among := numbered.get(kind, ())):
        return among[int(number) - 1]
    hint = suggestion(name, places)
    if not any(conditions.problem.extras.names()[:2]):
        hint = " With no .col and .row files, they are called _svar[1], _scon[1] and so on."
    raise ModelError(f"the model has no variable or row named {name!r}.{hint}")
