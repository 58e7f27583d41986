"""An iterate whose measures can be worked out by hand."""

import numpy as np
from helpers.nl_writer import INF, Nl, variables
from helpers.shorthands import problem_of

from nlsolve.barrier.forms.iterate import Iterate, Point
from nlsolve.barrier.forms.standard import StandardForm
from nlsolve.model.checked import CheckedProblem
from nlsolve.model.problem import Extras, Scales
from nlsolve.options.table import Options
from nlsolve.support._calls import Meter
from nlsolve.transforms.presolve import Presolve
from nlsolve.verdict.judge import Judge

A, B = variables(2)
# The paper's form: minimise a² + b subject to a·b = 1 and a, b ≥ 0.
PAPER = Nl([1, 1], A**2 + B, [(1, A * B, 1)], [(0, INF)] * 2)
PLAIN = {"bound_relax_factor": 0, "kappa_d": 0, "kkt_step": "single"}
# Round constants, so that the tests can be checked by hand.
ROUND = {"gamma_theta": 0.1, "gamma_phi": 0.2, "s_theta": 2, "s_phi": 2, "eta_phi": 0.25}


def iterate(x, y, z, mu=0.5, nl=PAPER, **options):
    options = Options(**PLAIN | options)
    problem = CheckedProblem(problem_of(nl), Extras(), Meter(), flip_sense=False)
    point = Point(
        StandardForm(
            Presolve(Judge(problem), active=False),
            options,
            Scales(1.0, np.ones(len(problem.c_lower))),
        ),
        np.array(x, float),
    )
    return Iterate(point, np.array(y, float), np.array(z, float), mu, options)


# At x = (2, 3), δ = −y = 0.5, λ = (1, 2) and μ = 0.5:
#   ∇f − ∇c·δ − λ = (4, 1) − 0.5·(3, 2) − (1, 2) = (1.5, −2)
#   XΛe − μe      = (2, 6) − 0.5                 = (1.5, 5.5)
#   c             = 2·3 − 1                      = 5
WORKED = {"x": [2, 3], "y": [-0.5], "z": [1, 2]}
