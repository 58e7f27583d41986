"""cyipopt's module of this name."""

from nlsolve.cyipopt.callbacks import CyIpoptEvaluationError
from nlsolve.cyipopt.problem import Problem, set_logging_level
from nlsolve.cyipopt.statuses import STATUS_MESSAGES
from nlsolve.model.limits import NO_BOUND as INF

__all__ = ["INF", "STATUS_MESSAGES", "CyIpoptEvaluationError", "Problem", "set_logging_level"]
