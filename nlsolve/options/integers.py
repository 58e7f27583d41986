"""The options of a search: over integer variables and SOS sets, or for the global optimum."""

import math
import sys

from nlsolve.options.kinds import Choice, Flag, Integer, Option, Real, Switch

NOT_WITH_INTEGERS = (
    "there are no sensitivities of a model with integer variables or SOS sets: state it with "
    "those fixed and continuous, or set relax_integrality=yes"
)


class IntegerOptions:
    """Integer variables"""

    relax_integrality = Switch(
        False,
        "Ignore integrality and SOS sets, with a warning. Under the name ipopt, and as "
        "nlsolve-ipopt, the default is yes.",
    )
    integer_search = Choice(
        ("auto", "tree"),
        "auto combines outer approximation with branch and bound; tree is the latter alone.",
    )
    global_search = Flag(
        False,
        "Prove the global optimum by spatial branch and bound, with integers or without.",
    )
    relative_gap = Real(
        1e-4, "Stop when no point can be better by this share of the objective.", least=0
    )
    absolute_gap = Real(
        1e-6,
        "Stop when no point can be better by this much. Unless you change it, it shrinks with an "
        "objective whose coefficients are all below 1.",
        least=0,
    )
    cutoff = Real(
        math.inf,
        "Look only for points with a better objective than this; infinite for no cutoff.",
        is_limit=True,
    )
    max_nodes = Integer(sys.maxsize, "Limit on the nodes of the search.", is_limit=True)
    max_solutions = Integer(
        sys.maxsize,
        "Stop when the best point has improved this many times.",
        least=1,
        is_limit=True,
    )
    bestbound = Flag(False, "Write the proved bound to the .sol file, as the suffix bestbound.")
    return_mipgap = Integer(
        0,
        "Write the gap to the .sol file: 1 as the suffix relmipgap, 2 as absmipgap, 3 as both.",
        most=3,
    )


_OF_THE_SEARCH = frozenset(
    name for name, option in vars(IntegerOptions).items() if isinstance(option, Option)
) - {"relax_integrality", "global_search"}


def unused_notices(changed: set[str], *, is_discrete: bool) -> list[str]:
    """For a solve that has no search."""
    need = "relax_integrality=no" if is_discrete else "integer variables or SOS sets"
    either = "" if "global_search" in changed else ", or global_search=yes"
    unused = sorted(changed & _OF_THE_SEARCH)
    if "global_search" in changed:
        unused = [name for name in unused if name == "integer_search"]
    return [f"Notice: {name} has no effect: it needs {need}{either}." for name in unused]
