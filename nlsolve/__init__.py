"""A primal-dual barrier solver for large nonlinear programs."""

__version__ = "0.1.0"
