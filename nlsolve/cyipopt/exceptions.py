"""cyipopt's module of this name."""

from nlsolve.cyipopt.callbacks import CyIpoptEvaluationError

__all__ = ["CyIpoptEvaluationError"]
