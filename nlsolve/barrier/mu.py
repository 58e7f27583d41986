"""The monotone rule for the barrier parameter (Wächter and Biegler, equation (7))."""

from nlsolve.barrier.iterate import Iterate


def reduce_mu(iterate: Iterate, least: float, stalled: bool) -> Iterate:
    """The iterate with μ lowered for as long as it solves the barrier problem well enough.

    A `stalled` iterate cannot solve it any better, so μ falls at least once.
    """
    options = iterate.options
    while stalled or iterate.error(iterate.mu) <= options.barrier_tol_factor * iterate.mu:
        linear = options.mu_linear_decrease_factor * iterate.mu
        mu = max(least, min(linear, iterate.mu**options.mu_superlinear_decrease_power))
        if mu >= iterate.mu:
            break
        iterate, stalled = iterate.with_mu(mu), False
    return iterate
