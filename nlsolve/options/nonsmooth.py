"""The options for complementarity constraints and kinks."""


class NonsmoothOptions:
    """Complementarity and kinks"""
