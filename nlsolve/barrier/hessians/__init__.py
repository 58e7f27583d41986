"""The curvature in a Newton step: the exact Hessian of the Lagrangian, or a model of it."""
