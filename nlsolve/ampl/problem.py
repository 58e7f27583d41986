"""The Problem that an .nl model poses."""

import numpy as np

from nlsolve.ampl.model import Model
from nlsolve.derivatives.evaluator import Evaluator
from nlsolve.errors import ModelError, OptionError


class NlProblem(Evaluator):
    """A model with one of its objectives chosen: `objno` counts from 1, and 0 means none."""

    def __init__(self, model: Model, objno: int | None = None) -> None:
        _refuse_unsupported(model)
        available = model.header.objectives
        self.objno = min(1, available) if objno is None else objno
        if self.objno > available:
            raise OptionError(f"objno={objno}, but the model has {available} objective(s)")
        chosen = self.objno - 1 if self.objno else None
        super().__init__(model.graph, model.constraints, model.objectives, chosen)
        self.maximise = chosen is not None and bool(model.maximise[chosen])
        self.x_lower, self.x_upper = model.x_lower, model.x_upper
        self.c_lower, self.c_upper = model.c_lower, model.c_upper
        unstated = np.clip(0.0, model.x_lower, model.x_upper)
        self.x_start = model.primal_start.dense(unstated)


def _refuse_unsupported(model: Model) -> None:
    if model.complementarities:
        raise ModelError("the model has complementarity constraints, which nlsolve does not solve")
    if model.header.logicals:
        raise ModelError("the model has logical constraints, which nlsolve does not solve")
    if model.imported_functions:
        names = ", ".join(map(repr, model.imported_functions))
        raise ModelError(f"the model imports functions, which nlsolve cannot evaluate: {names}")
