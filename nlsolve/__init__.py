"""A primal-dual barrier solver for large nonlinear programs.

The names in `__all__` are the public interface. They load on first use, so that the command can
answer `-v` without importing NumPy.
"""

from importlib import import_module

from nlsolve.interfaces.pyomo_hook import install as _install_pyomo_hook
from nlsolve.version import __version__ as __version__

TYPE_CHECKING = False  # spares the import of typing
if TYPE_CHECKING:
    from nlsolve.barrier.filters.base import Filter
    from nlsolve.barrier.forms.iterate import Iterate
    from nlsolve.errors import EvaluationError, ModelError, NlsolveError, OptionError
    from nlsolve.interfaces.explain import explain
    from nlsolve.interfaces.functions import Solver, read, solve
    from nlsolve.interfaces.least_squares import least_squares
    from nlsolve.interfaces.minimize import minimize
    from nlsolve.interfaces.sensitivity import Sensitivity
    from nlsolve.model.callbacks import CallbackProblem
    from nlsolve.model.problem import Problem, Sparsity
    from nlsolve.result import Iteration, Result, Status
    from nlsolve.search.conflicts.explanation import Explanation
    from nlsolve.sensitivity.causes import SensitivityError

__all__ = [
    "CallbackProblem",
    "EvaluationError",
    "Explanation",
    "Filter",
    "Iterate",
    "Iteration",
    "ModelError",
    "NlsolveError",
    "OptionError",
    "Problem",
    "Result",
    "Sensitivity",
    "SensitivityError",
    "Solver",
    "Sparsity",
    "Status",
    "explain",
    "least_squares",
    "minimize",
    "read",
    "solve",
]
_HOMES = (
    "errors",
    "result",
    "model.problem",
    "model.callbacks",
    "barrier.filters.base",
    "interfaces.functions",
    "interfaces.minimize",
    "interfaces.least_squares",
    "interfaces.sensitivity",
    "search.conflicts.explanation",
    "interfaces.explain",
)


def __getattr__(name: str) -> object:
    if name == "cyipopt":
        return import_module("nlsolve.cyipopt")
    for home in _HOMES if name in __all__ else ():
        if hasattr(module := import_module(f"nlsolve.{home}"), name):
            return globals().setdefault(name, getattr(module, name))
    raise AttributeError(f"module 'nlsolve' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


_install_pyomo_hook()  # a process that began before the installation has read no .pth file
