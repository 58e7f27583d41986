"""Which factorisation the options ask for."""

from nlsolve.arrays import Indices
from nlsolve.linalg.factorization import Factorization
from nlsolve.linalg.feral_ldl import FeralLdl
from nlsolve.linalg.multifrontal import MultifrontalLdl
from nlsolve.options import Options
from nlsolve.timing import Meter


def choose_factorization(
    column_starts: Indices, rows: Indices, options: Options, meter: Meter
) -> Factorization:
    if options.linear_solver == "feral":
        return FeralLdl(column_starts, rows, options.threads)
    return MultifrontalLdl(column_starts, rows, meter)
