"""Which factorisation the options ask for."""

from nlsolve.linalg import feral_ldl
from nlsolve.options import Options


def describe_linear_solver(options: Options) -> str:
    return feral_ldl.NAME
