"""A solution made exact enough to differentiate, and its response to small changes.

A barrier stops about √μ away from a weakly active limit, and further from a flat minimum, where
both look regular. Newton's method on the active set tells: it brings the gap and the multiplier of
the first to 0, and changes K by a large share at the second.
"""

from typing import NamedTuple

import numpy as np

from nlsolve.sensitivity.active_set import NEAR, ZERO, guess_sides, margins, settle, step
from nlsolve.sensitivity.causes import Cause, SensitivityError, blame, refusal
from nlsolve.sensitivity.kinks import kinked
from nlsolve.sensitivity.linearisation import Conditions, Linearisation, State, nearest_limits
from nlsolve.sensitivity.system import JITTER, VANISHED, Factoriser, System
from nlsolve.support.arrays import Indices, Mask, Vector, defined, max_norm
from nlsolve.support.scatter import scatter

_NEWTON_STEPS, _MOST_SWITCHES = 4, 100
_CONVERGED = 1e-5  # a relative step, which leaves an error of its square
_STILL = 1e-6  # a rate, beside the largest of the same response
_MAINLY = 1e-3
_SLIDE, _SLIDING = 1e-5, 1e-3


class Response(NamedTuple):
    """The rates of change, NaN where they are not determined. With `causes`, none is."""

    rates: State
    causes: tuple[Cause, ...] = ()


class Optimum:
    """K is exact `at` the solution. The system's factorisation is from one step earlier."""

    def __init__(
        self, at: Linearisation, sides: Indices, system: System, weak: Mask | None = None
    ) -> None:
        self.at, self.sides, self.system = at, sides, _usable(system, at)
        self.sizes, conditions = system.sizes, at.conditions
        self.weak = np.zeros(conditions.order, bool) if weak is None else weak
        if system.singular:
            slide, null = system.null_part(system.at), system.null_part(at)
        else:
            jitter = JITTER * scatter(conditions.order, 5) * system.unknown
            slide = null = system.null_part(self._moved(jitter))
        self.null = self._involved(null * system.units, max(VANISHED, JITTER * max_norm(null)))
        self.causes = self._causes(self.null)
        sliding = self.causes and max_norm(slide) > VANISHED
        self._slid = self._moved(_SLIDE * slide / max_norm(slide)) if sliding else None

    @property
    def state(self) -> State:
        return State(self.at.values, self.at.multipliers(self.at.y) * self.system.held)

    @property
    def limits(self) -> Vector:
        return nearest_limits(self.at.conditions, self.at.values)

    def respond(self, shift: Vector, force: Vector, *, two_sided: bool = True) -> Response:
        """The rates at which all moves, as the limits move by `shift` and ∇f by `force`."""
        at, system, conditions = self.at, self.system, self.at.conditions
        moving = system.unknown | (system.held & (shift != 0))
        if (undefined := at.undefined(moving)).any():
            return self._nothing(blame("undefined", conditions, undefined))
        moves_a_bound = (moving != system.unknown)[: conditions.n].any()
        if moves_a_bound and (kinks := kinked(at, system.held, moving, self.sizes)).any():
            return self._nothing(blame("kink", conditions, kinks))
        change, consistent = system.solve(at, shift, force)
        if not consistent:
            excess = system.correction(at, change, shift, force)
            left = max_norm(excess / system.units)
            # With no null direction, a large response may leave a residual by rounding alone.
            if self.causes or not left <= _STILL * max_norm(change / system.units):
                causes = self._causes(self._involved(excess, _MAINLY * left))
                return self._nothing(*causes or [Cause("singular")])
        rates = system.effect(at, change, force)
        rates.values[system.held] = shift[system.held]
        for part, null in zip(rates, self.null, strict=True):
            part[null != 0] = np.nan
        shares = [defined(part / size) for part, size in zip(rates, self.sizes, strict=True)]
        leaving = (rates.values - shift) / self.sizes.values
        leaving[~self.weak | (np.abs(leaving) <= _STILL * max_norm(shares[0]))] = 0.0
        if two_sided and leaving.any():
            return self._nothing(blame("weakly_active", conditions, np.nan_to_num(leaving, nan=1)))
        if self._slid:
            # Among solutions that are equally good, a rate must not depend on which was found.
            drift = system.correction(self._slid, change, shift, force)
            least = _SLIDING * _SLIDE * max(map(max_norm, shares))
            least = max(least, JITTER * max_norm(drift / system.units))
            for part, drifts in zip(rates, self._involved(drift, least), strict=True):
                part[drifts != 0] = np.nan
        return Response(rates)

    def _moved(self, change: Vector) -> Linearisation:
        at, (dx, dy) = self.at, np.split(change * self.system.units, [len(self.at.x)])
        return Linearisation(at.conditions, at.x + dx, at.y - dy)

    def _involved(self, change: Vector, least: float) -> State:
        """The relative effect of a change of the unknowns, with 0 for what is below `least`."""
        effect = self.system.effect(self.at, change)
        effect.values[self.system.held] = 0.0
        shares = (part / size for part, size in zip(effect, self.sizes, strict=True))
        return State(*(np.where(np.abs(share) <= least, 0.0, share) for share in shares))

    def _causes(self, null: State) -> tuple[Cause, ...]:
        conditions = self.at.conditions
        parts = {"singular": null.values[: conditions.n], "dependent": null.multipliers}
        return tuple(blame(kind, conditions, part) for kind, part in parts.items() if part.any())

    def _nothing(self, *causes: Cause) -> Response:
        return Response(State(*np.full((2, len(self.sides)), np.nan)), causes)


def refine(conditions: Conditions, x: Vector, y: Vector) -> Optimum:
    """The exact solution next to an answer. Only strongly active limits are held in it."""
    at, n = Linearisation(conditions, x, y), conditions.n
    sizes, still = at.sizes(), np.zeros(conditions.order)
    sides = guess_sides(at, sizes)
    if (kinks := kinked(at, sides != 0, sides == 0, sizes)).any():
        raise _no_derivatives(blame("kink", conditions, kinks))
    near = np.abs(at.values - nearest_limits(conditions, at.values)) < NEAR * sizes.values
    factoriser = Factoriser(conditions, np.where(conditions.is_row, near, ~conditions.equal))

    for _ in range(_NEWTON_STEPS):
        before, first = (
            at,
            step(_usable(System(factoriser, at, sides != 0, sizes)), at, sides, still),
        )
        arrival = settle(factoriser, first, at, still, ~conditions.equal, _MOST_SWITCHES)
        if arrival is None:
            stuck = Optimum(at, sides, System(factoriser, at, sides != 0, sizes))
            raise _no_derivatives(*stuck.causes or [Cause("inexact")])
        system, state = arrival.system, arrival.state
        at = Linearisation(conditions, state.values[:n], state.multipliers[n:])
        state = State(at.values, at.multipliers(at.y))
        weak = margins(at, state, arrival.sides, sizes, still).min(axis=0) <= ZERO
        sides = np.where(weak, 0, arrival.sides)
        length = max_norm(np.append(at.x - before.x, at.y - before.y) / system.units)
        if length <= _CONVERGED:
            break

    if system.held[weak].any():
        system = System(factoriser, before, sides != 0, sizes)
    optimum = Optimum(at, sides, system, weak)
    if not optimum.causes and (system.curves_down or length > _CONVERGED):
        raise _no_derivatives(Cause("indefinite" if system.curves_down else "inexact"))
    return optimum


def _usable(system: System, at: Linearisation | None = None) -> System:
    if (undefined := (at or system.at).undefined(system.unknown)).any():
        raise _no_derivatives(blame("undefined", system.at.conditions, undefined))
    if not system.factored:
        raise _no_derivatives(Cause("singular"))
    return system


def _no_derivatives(*causes: Cause) -> SensitivityError:
    return refusal("the solution has no derivatives", *causes)
