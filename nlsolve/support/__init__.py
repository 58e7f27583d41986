"""Small tools that know nothing of optimisation."""

from importlib import import_module

try:
    import_module("nlsolve.support._shared")  # which every kernel needs
except ModuleNotFoundError:
    raise ImportError(
        "this copy of nlsolve is source code whose kernels are not compiled. To use the installed "
        "copy, leave the clone or start Python with -P; to compile this one, run `pip install -e .`"
    ) from None
