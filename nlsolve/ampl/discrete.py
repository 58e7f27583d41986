"""What an .nl file says of integer variables and special ordered sets."""

import numpy as np

from nlsolve.ampl.model import Model, SuffixTarget
from nlsolve.errors import ModelError
from nlsolve.model.discrete import Discrete, OrderedSet
from nlsolve.support.arrays import Vector

_TYPE_2, _AUXILIARY, _NUMBER_SHIFT = 1, 2, 4  # the bits of AMPL's suffix sos


def discrete_of(model: Model) -> Discrete | None:
    header = model.header
    if not (header.integer_variables or model.suffixes):
        return None

    def suffix(name: str) -> Vector | None:
        entries = model.suffixes.get((SuffixTarget.VARIABLE, name))
        values = entries and entries.dense(np.zeros(header.variables))
        if values is not None and not np.isfinite(values).all():
            raise ModelError(f"the suffix {name} has a value that is not a finite number")
        return values

    sets = _sets(suffix("sosno"), suffix("ref"))
    # AMPL's own sets only repeat what its auxiliary binaries say.
    if not header.integer_variables and (marks := suffix("sos")) is not None:
        bits = np.clip(marks, 0, 2**31).astype(np.int64)
        numbers = np.where(bits & _AUXILIARY, 0.0, bits >> _NUMBER_SHIFT)
        sets += _sets(np.where(bits & _TYPE_2, -numbers, numbers), suffix("sosref"))
    if not (header.integer_variables or sets):
        return None
    runs = [np.arange(*run) for run in header.integer_runs]
    return Discrete(np.concatenate(runs), runs[-2], sets, suffix("priority"), suffix("direction"))


def _sets(numbers: Vector | None, weights: Vector | None) -> list[OrderedSet]:
    """A negative number marks type 2. Members of equal weight keep the variables' order."""
    if numbers is None or not len(members := np.flatnonzero(numbers)):
        return []
    order = np.zeros(len(members)) if weights is None else weights[members]
    members = members[np.lexsort((order, numbers[members]))]
    groups = np.split(members, np.flatnonzero(np.diff(numbers[members])) + 1)
    return [OrderedSet(group, 2 if numbers[group[0]] < 0 else 1) for group in groups]
