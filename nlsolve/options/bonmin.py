"""Bonmin's options, whose names begin with `bonmin.`, in nlsolve's terms."""

from collections.abc import Mapping
from typing import Any

from nlsolve.errors import OptionError
from nlsolve.options.kinds import Choice, Option

PREFIX = "bonmin."
_COUNTERPARTS = {
    "time_limit": "max_cpu_time",
    "node_limit": "max_nodes",
    "solution_limit": "max_solutions",
    "allowable_gap": "absolute_gap",
    "allowable_fraction_gap": "relative_gap",
}
_ALGORITHM = Choice(("b-bb", "b-oa", "b-qg", "b-hyb", "b-ecp", "b-ifp"), "")
_ALGORITHM.name = f"{PREFIX}algorithm"
_SEARCHES = {"b-bb": "tree", "b-oa": "auto"}


def translated(
    name: str, value: object, declared: Mapping[str, Option[Any]]
) -> tuple[str, object] | None:
    """Our option and its checked value, if there is one with that meaning."""
    bare = name.removeprefix(PREFIX)
    if bare == "algorithm":
        search = _SEARCHES.get(_ALGORITHM.convert(value))
        return ("integer_search", search) if search else None
    if bare == "solution_limit" and str(value) == "0":
        value = "inf"
    option = declared.get(_COUNTERPARTS.get(bare, bare))  # Ipopt's names may have the prefix too
    if option is None or str(value).lower() in getattr(option, "foreign", ()):
        return None
    try:
        return option.name, option.convert(value)
    except OptionError:
        raise OptionError(f"{name} must be {option.allowed}, not {value!r}.") from None
