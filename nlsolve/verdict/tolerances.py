"""The tolerances that several parts share."""

# On a row's violation beside its size, for a point that need not be a solution.
STRICTLY_FEASIBLE = 1e-8  # it bears out a claim, such as that the model is unbounded
FEASIBLE = 1e-7  # it refutes a verdict of infeasibility
NEARLY_FEASIBLE = 1e-6  # its objective is worth comparing with that of other iterates

FAR_LESS = 1e-3  # a violation, beside a local minimum of it, that overturns that verdict
# Times tol.
COLUMN_FACTOR = 100  # for the gradient of the Lagrangian, in natural sizes
PROOF_MARGIN = 10  # a smaller violation is never called infeasibility
