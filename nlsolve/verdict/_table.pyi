from nlsolve.support.arrays import Indices, Vector

def row_terms(
    rows: Indices, columns: Indices, values: Vector, sizes: Vector, height: int
) -> tuple[Vector, Vector]: ...
def column_terms(
    rows: Indices, columns: Indices, values: Vector, weights: Vector, width: int
) -> tuple[Vector, Vector]: ...
def column_shares(
    rows: Indices, columns: Indices, values: Vector, row_sizes: Vector, width: int
) -> Vector: ...
