from nlsolve.barrier.forms.form import Form
from nlsolve.barrier.forms.iterate import Step
from nlsolve.linalg.matrix import Matrix
from nlsolve.options.table import Options
from nlsolve.support.arrays import Vector

class Point:
    form: Form
    x: Vector
    distance: Vector
    objective: float
    gradient: Vector
    constraints: Vector
    jacobian: Matrix
    violation: float
    def __init__(self, form: Form, x: Vector, distance: Vector | None = None) -> None: ...
    def evaluate(self) -> None: ...
    def moved(self, dx: Vector, alpha: float = 1.0) -> Point: ...

class Iterate:
    point: Point
    y: Vector
    z: Vector
    mu: float
    options: Options
    tau: float
    damping: float
    barrier_objective: float
    lagrangian_gradient: Vector
    dual_infeasibility: float
    dual_residual: Vector
    complementarity: Vector
    mean_complementarity: float
    centrality_residual: Vector
    feasibility: float
    centrality: float
    stationarity: float
    multiplier_scales: tuple[float, float]
    def __init__(self, point: Point, y: Vector, z: Vector, mu: float, options: Options) -> None: ...
    def with_mu(self, mu: float, tau: float | None = None) -> Iterate: ...
    def with_multipliers(self, y: Vector, z: Vector) -> Iterate: ...
    def with_y(self, dy: Vector, alpha: float) -> Iterate: ...
    def moved(self, step: Step, alpha: float, alpha_z: float) -> Iterate: ...
    def largest_steps(self, step: Step) -> tuple[float, float]: ...
    def barrier_slope(self, step: Step) -> float: ...
    def complementarity_error(self, mu: float) -> float: ...
    def error(self, mu: float) -> float: ...
