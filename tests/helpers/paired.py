"""Adds complementarity to the models of `nl_writer`."""

import numpy as np


def paired(nl, *pairs):
    """The text of the model, where each (row, k, variable) replaces that row's limits."""
    lines = nl.to_bytes().decode().split("\n")
    lines[2] += f" 0 {len(pairs)} 0 0"
    for row, flags, variable in pairs:
        lines[lines.index("r") + 1 + row] = f"5 {flags} {variable + 1}"
    return "\n".join(lines).encode()


def stationarity_error(problem, result):
    """Of ∇f = Jᵀy + zL + zU, where the model is smooth."""
    rows, columns = problem.jacobian_sparsity
    pull = problem.gradient(result.x) - result.z_lower - result.z_upper
    np.subtract.at(pull, columns, result.duals[rows] * problem.jacobian(result.x))
    return np.abs(pull).max()
