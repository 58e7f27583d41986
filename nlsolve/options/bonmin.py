"""The options of Bonmin, and of Couenne which is built on it, in nlsolve's terms."""

import sys
from collections.abc import Callable, Mapping
from copy import copy
from typing import Any, NamedTuple

from nlsolve.options.kinds import Choice, Integer, Option, Real

PREFIXES = "bonmin.", "couenne."
CUTOFF = "bonmin.cutoff"  # on the objective that Bonmin minimises, which may be the negated one


class _Counterpart(NamedTuple):
    name: str
    bonmins: Option[Any]  # with the range that Bonmin allows
    into_ours: Callable[[Any], object]


_NUMBER, _COUNT = Real(0, "", is_limit=True), Integer(0, "", is_limit=True)
_COUNTERPARTS = {
    "time_limit": _Counterpart(
        "max_cpu_time", Real(0, "", least=0, is_limit=True), lambda time: time or sys.float_info.min
    ),
    "node_limit": _Counterpart("max_nodes", _COUNT, int),
    "solution_limit": _Counterpart("max_solutions", _COUNT, lambda count: count or sys.maxsize),
    # No gap is negative, so the search goes on until it is closed.
    "allowable_gap": _Counterpart("absolute_gap", Real(0, ""), lambda gap: max(gap, 0.0)),
    "allowable_fraction_gap": _Counterpart("relative_gap", Real(0, ""), lambda gap: max(gap, 0.0)),
    # Bonmin's least, −1e100, admits no point. Ours means no cutoff from ±1e50 on.
    "cutoff": _Counterpart("cutoff", _NUMBER, lambda cutoff: max(cutoff, -1e49)),
    "feas_tolerance": _Counterpart("constr_viol_tol", Real(1, "", above=0), float),  # Couenne's
}
_ALGORITHM = Choice(("b-bb", "b-oa", "b-qg", "b-hyb", "b-ecp", "b-ifp"), "")
_SEARCHES = {"b-bb": "tree", "b-oa": "auto"}


def translated(
    name: str, value: object, declared: Mapping[str, Option[Any]]
) -> tuple[str, object] | None:
    """Our option and its checked value, if there is one with that meaning."""
    bare = name.partition(".")[2]
    if bare == "algorithm":
        search = _SEARCHES.get(str(_checked(name, value, _ALGORITHM)))
        return ("integer_search", search) if search else None
    if counterpart := _COUNTERPARTS.get(bare):
        return counterpart.name, counterpart.into_ours(_checked(name, value, counterpart.bonmins))
    option = declared.get(bare)  # Ipopt's names may have the prefix too
    if option is None or str(value).lower() in getattr(option, "foreign", ()):
        return None
    return option.name, _checked(name, value, option)


def _checked(name: str, value: object, option: Option[Any]) -> object:
    """An error has the name that the user wrote."""
    option = copy(option)
    option.name = name
    return option.convert(value)
