"""cyipopt's public interface, with nlsolve in the place of Ipopt."""

from nlsolve.cyipopt import exceptions, ipopt_wrapper, scipy_interface
from nlsolve.cyipopt.callbacks import CyIpoptEvaluationError
from nlsolve.cyipopt.problem import Problem, set_logging_level
from nlsolve.cyipopt.scipy_interface import minimize_ipopt
from nlsolve.cyipopt.statuses import STATUS_MESSAGES
from nlsolve.model.limits import NO_BOUND as INF

# Those whose interfaces are followed. Clients choose their features by them.
__version__, IPOPT_VERSION = "1.7.0", (3, 14, 19)

__all__ = [
    "INF",
    "IPOPT_VERSION",
    "STATUS_MESSAGES",
    "CyIpoptEvaluationError",
    "Problem",
    "__version__",
    "exceptions",
    "ipopt_wrapper",
    "minimize_ipopt",
    "scipy_interface",
    "set_logging_level",
]
