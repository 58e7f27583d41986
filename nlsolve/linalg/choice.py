"""Which factorisation the options ask for."""

from nlsolve.linalg.factorization import Factorization
from nlsolve.linalg.multifrontal import MultifrontalLdl
from nlsolve.options.table import Options
from nlsolve.support._calls import Meter
from nlsolve.support.arrays import Indices, Mask


def choose_factorization(
    column_starts: Indices,
    rows: Indices,
    options: Options,
    meter: Meter,
    constraints: Mask | None = None,
) -> Factorization:
    if options.linear_solver == "feral":
        from nlsolve.linalg.feral_ldl import FeralLdl

        return FeralLdl(column_starts, rows, options.threads)
    multifrontal = MultifrontalLdl(column_starts, rows, options, meter, constraints)
    if options.linear_solver == "pardiso":
        from nlsolve.linalg.pardiso import PardisoLdl

        return PardisoLdl(column_starts, rows, options.threads, multifrontal)
    return multifrontal


def require_factorization(options: Options) -> None:
    """Raise OptionError if the one asked for is not installed."""
    if options.linear_solver == "pardiso":
        from nlsolve.linalg.pardiso import library

        library()
