"""Which model of the Hessian a problem without second derivatives gets."""

from collections.abc import Mapping

_MOST_VARIABLES, _MOST_ENTRIES = 100, 2_000_000  # in the Hessians of all the functions


def suits_dense(n: int, m: int) -> bool:
    return n <= _MOST_VARIABLES and (m + 1) * n * n <= _MOST_ENTRIES


def quasi_newton_model(n: int, m: int, given: Mapping[str, object]) -> str:
    """An option of the limited-memory model asks for that one, as does a preset."""
    is_asked = any(name.startswith("limited_memory_") for name in given)
    is_asked |= given.get("method", "default") != "default"
    return "dense" if suits_dense(n, m) and not is_asked else "limited-memory"
