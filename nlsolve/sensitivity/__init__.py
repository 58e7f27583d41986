"""What the optimality conditions at a solution say about the solutions near it."""
