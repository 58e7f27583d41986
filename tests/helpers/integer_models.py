"""Integer models that several test modules share."""

import numpy as np
from helpers.nl_writer import INF, Nl, op, variables


def market_split(rows, *, exact=False):
    """Halve several sums at once with the same binaries: small, and far too hard to finish."""
    count, rng = 10 * (rows - 1), np.random.default_rng(0)
    weights = rng.integers(0, 100, (rows, count)).tolist()
    misses, chosen = variables(2 * rows), variables(count, 2 * rows)
    sums = [op("sum", *(w * y for w, y in zip(row, chosen, strict=True))) for row in weights]
    return Nl(
        [0] * (2 * rows + count),
        op("sum", *misses),
        [
            (sum(row) // 2, total + misses[2 * i] - misses[2 * i + 1], sum(row) // 2)
            for i, (row, total) in enumerate(zip(weights, sums, strict=True))
        ],
        [(0, 0 if exact else INF)] * (2 * rows) + [(0, 1)] * count,
        integers=count,
    )
