"""Finds variables and rows by name or index."""

from collections.abc import Iterable
from operator import index as as_index
from typing import Any

from nlsolve.errors import ModelError
from nlsolve.model.lookup import Places, spelt_out
from nlsolve.sensitivity.linearisation import Conditions

Key = str | int | Any  # a name, an index, or a component of a Pyomo model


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
    places, found = Places(conditions.problem), dict[int, None]()
    for key in spelt_out(keys):
        index = places.find(key) if isinstance(key, str) else as_index(key)
        if index not in range(conditions.order):
            raise ModelError(f"{index} is no index of {conditions.order} variables and rows")
        if index in found:
            raise ModelError(f"{conditions.names([index])[0]} is given twice")
        found[index] = None
    return list(found)
