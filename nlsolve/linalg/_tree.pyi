from nlsolve.support.arrays import Indices

def group_into_fronts(
    rows: Indices, columns: Indices, sizes: Indices
) -> tuple[Indices, Indices, float]: ...
def front_boundaries(
    starts: Indices, rows: Indices, pivot_starts: Indices, parents: Indices
) -> tuple[Indices, Indices]: ...
