from nlsolve.arrays import Indices, Vector

def add_product(
    rows: Indices, columns: Indices, values: Vector, vector: Vector, result: Vector
) -> None: ...
def add_symmetric_product(
    rows: Indices, columns: Indices, values: Vector, vector: Vector, result: Vector
) -> None: ...
