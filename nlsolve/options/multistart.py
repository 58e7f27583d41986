"""The options for solving from many starts."""

from nlsolve.options.kinds import Integer


class MultistartOptions:
    """Many starts"""

    multistart = Integer(1, "How many starts to solve from, the first being the model's.", least=1)
