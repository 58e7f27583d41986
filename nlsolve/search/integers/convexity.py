"""What is proved of a model's convexity, in words."""

import numpy as np

from nlsolve.ampl.problem import NlProblem
from nlsolve.model.checked import as_stated
from nlsolve.model.domain import Domain
from nlsolve.relaxation.relaxation import Relaxation, relaxation_of


def convexity(domain: Domain, relaxation: Relaxation | None) -> tuple[str, str]:
    """A word for programs, and a phrase that can follow "The model is"."""
    if relaxation is None:
        return "unproved", "not proved convex, as ASL hides its expressions"
    if relaxation.is_convex:
        return ("linear", "linear") if relaxation.is_linear else ("convex", "convex")
    if relaxation.is_exact:
        return "linearised", "convex once its products with integers are written linearly"
    if domain.model.extras.pairs:
        return "unproved", "not proved convex, because of its complementarity conditions"
    names, worst = domain.model.extras.names(), int(relaxation.kinds.argmax())
    name = names.objective if worst == len(relaxation.kinds) - 1 else names.row(worst)
    return "unproved", f"not proved convex, because of {name}"


@np.errstate(all="ignore")
def convexity_of(problem: NlProblem) -> tuple[str, str]:
    domain = Domain(as_stated(problem))
    return convexity(domain, relaxation_of(domain, lambda: None))
