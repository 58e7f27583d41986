"""Which limits are active: at the solution, and on the way to the solution for other limits.

`sides` has −1 for a quantity that is held at its lower limit, +1 at its upper, and 0 if it is free.
"""

from typing import NamedTuple

import numpy as np

from nlsolve.model.limits import excess
from nlsolve.sensitivity.linearisation import Linearisation, State
from nlsolve.sensitivity.system import JITTER, Factoriser, Push, System
from nlsolve.support.arrays import Indices, Mask, Vector, max_norm

ZERO = 1e-9  # a gap or a multiplier, beside its size
NEAR = 1e-2  # a relative gap beyond which no limit is taken for active
_BLOCK_PIVOTS = 4  # rounds of switching all the violated limits at once


class Arrival(NamedTuple):
    state: State
    sides: Indices
    system: System
    consistent: bool


def guess_sides(at: Linearisation, sizes: State) -> Indices:
    """A barrier leaves a gap and a multiplier at every limit. The larger is the real one."""
    conditions, multipliers = at.conditions, at.state.multipliers
    gaps = np.where(multipliers > 0, at.values - conditions.lower, conditions.upper - at.values)
    gaps /= sizes.values
    held = (np.abs(multipliers) / sizes.multipliers > np.maximum(gaps, ZERO)) & (gaps < NEAR)
    return np.where(conditions.equal, -1, np.where(multipliers > 0, -1, 1) * held)


def kkt_error(at: Linearisation, sides: Indices, sizes: State) -> float:
    """The largest relative violation of a limit, or multiplier that no limit takes up."""
    conditions, multipliers = at.conditions, at.state.multipliers
    outside = excess(at.values, conditions.lower, conditions.upper)
    unopposed = multipliers * (sides == 0)
    return max_norm(np.append(outside / sizes.values, unopposed / sizes.multipliers))


def margins(at: Linearisation, state: State, sides: Indices, sizes: State, shift: Vector) -> Vector:
    """What must not be negative at each lower limit, and in a second row at each upper one.

    It is the multiplier of a held limit and the gap to any other, over its size.
    """
    conditions, values = at.conditions, state.values - shift
    gaps = np.array([values - conditions.lower, conditions.upper - values]) / sizes.values
    pressure = -sides * state.multipliers / sizes.multipliers
    found = np.where([sides < 0, sides > 0], pressure, np.where(sides == 0, gaps, np.inf))
    return np.where(conditions.equal, np.inf, found)


def step(system: System, at: Linearisation, sides: Indices, shift: Vector) -> Arrival:
    """Newton's step, with the held quantities at their limits after those have been shifted."""
    conditions, held = at.conditions, sides != 0
    targets = np.where(sides < 0, conditions.lower, conditions.upper) + shift
    multipliers = at.multipliers(at.y * held[conditions.n :])
    wanted = np.where(held, targets - at.values, 0.0)
    change, consistent = system.solve(at, Push(wanted, multipliers[: conditions.n]), JITTER)
    effect = system.effect(at, change)
    values = np.where(held, targets, at.values + effect.values)
    state = State(values, np.where(held, multipliers + effect.multipliers, 0.0))
    return Arrival(state, sides, system, consistent)


def settle(
    factoriser: Factoriser,
    first: Arrival,
    at: Linearisation,
    shift: Vector,
    switching: Mask,
    most_switches: int,
) -> Arrival | None:
    """Solve the linearised conditions, in which the `switching` limits may be taken up or let go.

    Switching all the violated ones at once usually ends in a few factorisations, but may cycle.
    Then they are switched one by one. None if that does not end either.
    """
    arrival, sizes = first, first.system.sizes
    for _ in range(_BLOCK_PIVOTS):
        below, above = (margins(at, arrival.state, arrival.sides, sizes, shift) < -ZERO) & switching
        if not (below | above).any():
            if arrival is first or (arrival.consistent and not arrival.system.curves_down):
                return arrival
            break
        sides = np.where(below | above, (above * 1 - below) * (arrival.sides == 0), arrival.sides)
        system = System(factoriser, at, sides != 0, sizes)
        if not system.factored:
            break
        arrival = step(system, at, sides, shift)
    return _follow(factoriser, first, at, shift, switching, most_switches)


def _follow(
    factoriser: Factoriser,
    first: Arrival,
    at: Linearisation,
    shift: Vector,
    switching: Mask,
    most_switches: int,
) -> Arrival | None:
    """The parametric active-set method.

    Go towards the solution for the present sides until a margin runs out, switch that limit, and
    go on. Where rows become dependent or curvature vanishes, the step runs along the null direction
    until another margin runs out, which is the exchange that is needed.
    """
    arrival, sides, sizes = first, first.sides, first.system.sizes
    room = np.maximum(margins(at, at.state, sides, sizes, np.zeros(len(sides))), 0.0)
    for _ in range(most_switches):
        ahead = margins(at, arrival.state, sides, sizes, shift)
        crossed = (ahead < -ZERO) & switching
        if not crossed.any():
            return arrival
        shares = np.where(crossed, room / (room - ahead), np.inf)
        upper, index = np.unravel_index(shares.argmin(), shares.shape)
        moved = room + shares[upper, index] * (ahead - room)
        room = np.where(np.isfinite(moved), np.maximum(moved, 0.0), np.inf)
        sides = sides.copy()
        sides[index] = 0 if sides[index] else 1 if upper else -1
        width = (at.conditions.upper[index] - at.conditions.lower[index]) / sizes.values[index]
        room[upper, index], room[1 - upper, index] = 0.0, np.inf if sides[index] else width
        system = System(factoriser, at, sides != 0, sizes)
        if not system.factored:
            return None
        arrival = step(system, at, sides, shift)
    return None
