"""The options for complementarity constraints and kinks."""

from nlsolve.options.kinds import Choice, Integer


class NonsmoothOptions:
    """Complementarity and kinks"""

    kinks = Choice(
        ("auto", "rewrite", "keep"),
        "When to replace abs, min, max and the like by smooth constraints: auto waits until "
        "they hinder the steps.",
    )
    pair_trials = Integer(
        4,
        "After solving a model with up to 50 complementarity constraints, switch one at a time to "
        "its other side in search of a better optimum, until this many switches have brought no "
        "gain.",
    )
