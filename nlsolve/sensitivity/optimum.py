"""A solution made exact enough to differentiate, and its response to small changes.

A barrier stops about √μ away from a weakly active limit, and further from a flat minimum, where
both look regular. Newton's method on the active set tells: it brings the gap and the multiplier of
the first to 0, and changes K by a large share at the second.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from nlsolve.sensitivity.active_set import (
    NEAR,
    ZERO,
    Arrival,
    guess_sides,
    kkt_error,
    margins,
    settle,
    step,
)
from nlsolve.sensitivity.causes import Cause, SensitivityError, blame, refusal
from nlsolve.sensitivity.kinks import kinked
from nlsolve.sensitivity.linearisation import Linearisation, State, nearest_limits
from nlsolve.sensitivity.system import JITTER, VANISHED, Factoriser, Push, System
from nlsolve.support.arrays import Indices, Mask, Vector, defined, max_norm
from nlsolve.support.scatter import scatter

_NEWTON_STEPS, _MOST_SWITCHES = 6, 100
_CONVERGED = 1e-5  # a relative step, which leaves an error of its square
_STILL = 1e-6  # a rate, beside the largest of the same response
_MAINLY = 1e-3  # of the largest entry of a direction, for another to be blamed
_SHORT = 1e-2  # of the gap
_SLIDE, _SLIDING = 1e-5, 1e-3  # a relative distance, and a drift of the rates beside it


class Response(NamedTuple):
    """The rates of change, NaN where they are not determined. With `causes`, none is."""

    rates: State
    causes: tuple[Cause, ...]
    change: Vector  # as the System gave it
    size: float  # the largest relative rate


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
            jitter = JITTER * conditions.irregular[: conditions.order] * system.unknown
            slide = null = system.null_part(self._moved(jitter))
        self.null = self._involved(null * system.units, max(VANISHED, JITTER * max_norm(null)))
        self.causes = self._causes(self.null)
        if not self.causes:  # what is left of the probe has no variable or row behind it
            self.null = State(*np.zeros((2, conditions.order)))
        sliding = self.causes and max_norm(slide) > VANISHED
        self._slid = self._moved(_SLIDE * slide / max_norm(slide)) if sliding else None

    @property
    def state(self) -> State:
        return State(self.at.values, self.at.state.multipliers * self.system.held)

    @property
    def limits(self) -> Vector:
        return nearest_limits(self.at.conditions, self.at.values)

    def shifting(self, quantities: Iterable[int]) -> list[Response]:
        """The columns of the solution's derivative with respect to those limits."""
        everything, no_force = np.arange(len(self.sides)), np.zeros(len(self.at.x))
        return self.respond([Push(1.0 * (everything == i), no_force) for i in quantities])

    def pulling(self, variables: Iterable[int]) -> list[Response]:
        """Those variables' columns of K⁻¹."""
        everything, no_shift = np.arange(len(self.at.x)), np.zeros(len(self.sides))
        return self.respond([Push(no_shift, -1.0 * (everything == j)) for j in variables])

    def respond(self, pushes: Sequence[Push], *, two_sided: bool = True) -> list[Response]:
        """The rates at which everything moves under each push."""
        responses = [self._respond(push, two_sided) for push in pushes]
        # Among solutions that are equally good, a rate must not depend on which was found.
        # It seldom does, so one test of an irregular sum comes first.
        pairs = [pair for pair in zip(pushes, responses, strict=True) if pair[1].size]
        if self._slid and pairs and (len(pairs) == 1 or np.any(self._drift(self._slid, pairs))):
            for push, response in pairs:
                drifts = self._drift(self._slid, [(push, response)])
                for rates, drift in zip(response.rates, drifts, strict=True):
                    rates[drift != 0] = np.nan
        return responses

    def _respond(self, push: Push, two_sided: bool) -> Response:
        at, system, conditions = self.at, self.system, self.at.conditions
        moving = system.unknown | (system.held & (push.shift != 0))
        if (moving != system.unknown)[: conditions.n].any():
            if (undefined := at.undefined(moving)).any():
                return self._nothing(blame("undefined", conditions, undefined))
            if (kinks := kinked(at, system.held, moving, self.sizes)).any():
                return self._nothing(blame("kink", conditions, kinks))
        change, consistent = system.solve(at, push)
        if not consistent:
            excess = system.correction(at, change, push)
            left = max_norm(excess / system.units)
            # With no null direction, a large response may leave a residual by rounding alone.
            if self.causes or not left <= _STILL * max_norm(change / system.units):
                causes = self._causes(self._involved(excess, _MAINLY * left))
                return self._nothing(*causes or [Cause("singular")])
        rates = system.effect(at, change, push.force)
        np.copyto(rates.values, push.shift, where=system.held)
        for part, null in zip(rates, self.null, strict=True):
            part[null != 0] = np.nan
        moves, turns = (max_norm(defined(a / b)) for a, b in zip(rates, self.sizes, strict=True))
        if two_sided and self.weak.any():
            leaving = np.abs(rates.values - push.shift) / self.sizes.values
            if (crossing := self.weak & ~(leaving <= _STILL * moves)).any():
                return self._nothing(blame("weakly_active", conditions, crossing))
        return Response(rates, (), change, max(moves, turns))

    def _drift(self, slid: Linearisation, pairs: Sequence[tuple[Push, Response]]) -> State:
        """Where the sum of those responses is different after a slide along a null direction."""
        change, shift, force = np.zeros(len(self.sides)), np.zeros(len(self.sides)), 0 * self.at.x
        for factor, (push, response) in zip(scatter(len(pairs), 6), pairs, strict=True):
            weight = factor / response.size
            change += weight * response.change
            shift += weight * push.shift
            force += weight * push.force
        drift = self.system.correction(slid, change, Push(shift, force))
        noise = JITTER * max_norm(drift / self.system.units)
        return self._involved(drift, max(_SLIDING * _SLIDE, noise))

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
        parts = {"singular": null.values[: conditions.n]}
        if null.multipliers[conditions.n :].any():  # bounds alone cannot be dependent
            parts["dependent"] = null.multipliers
        return tuple(blame(kind, conditions, part) for kind, part in parts.items() if part.any())

    def _nothing(self, *causes: Cause) -> Response:
        values, multipliers, change = np.full((3, len(self.sides)), np.nan)
        return Response(State(values, multipliers), causes, change, 0.0)


def refine(at: Linearisation) -> Optimum:
    """The exact solution next to an answer. Only strongly active limits are held in it."""
    conditions = at.conditions
    sizes, still = at.sizes(), np.zeros(conditions.order)
    sides = guess_sides(at, sizes)
    _refuse_kinks(at, sides, sizes)
    near = np.abs(at.values - nearest_limits(conditions, at.values)) < NEAR * sizes.values
    factoriser = Factoriser(conditions, np.where(conditions.is_row, near, ~conditions.equal))

    for _ in range(_NEWTON_STEPS):
        before = at
        first = step(_usable(System(factoriser, at, sides != 0, sizes)), at, sides, still)
        arrival = settle(factoriser, first, at, still, ~conditions.equal, _MOST_SWITCHES)
        if arrival is None:
            stuck = Optimum(at, sides, System(factoriser, at, sides != 0, sizes))
            raise _no_derivatives(*stuck.causes or [Cause("inexact")])
        system, at = arrival.system, _linearised(before, arrival)
        weak = margins(at, at.state, arrival.sides, sizes, still).min(axis=0) <= ZERO
        sides = np.where(weak, 0, arrival.sides)
        length = max_norm(np.append(at.x - before.x, at.y - before.y) / system.units)
        if length <= _CONVERGED:
            break

    _refuse_kinks(at, sides, sizes)
    if system.held[weak].any():
        system = System(factoriser, before, sides != 0, sizes)
    optimum = Optimum(at, sides, system, weak)
    if not kkt_error(at, sides, sizes) <= _CONVERGED:
        raise _no_derivatives(Cause("inexact"), *optimum.causes)
    if not optimum.causes and (system.curves_down or length > _CONVERGED):
        raise _no_derivatives(Cause("indefinite" if system.curves_down else "inexact"))
    return optimum


def _linearised(before: Linearisation, arrival: Arrival) -> Linearisation:
    """A variable stops short of a bound at which the model has no slope, as x·log x at 0."""
    conditions, n = before.conditions, len(before.x)
    values, y = arrival.state.values, arrival.state.multipliers[n:]
    at = Linearisation(conditions, values[:n], y)
    undefined = at.undefined(np.where(conditions.is_row, arrival.sides != 0, ~conditions.equal))
    if not undefined.any():
        return at
    limits = nearest_limits(conditions, values)
    undefined &= np.abs(values - limits) <= ZERO * arrival.system.sizes.values
    short = np.where(undefined, limits + _SHORT * (before.values - limits), values)
    return Linearisation(conditions, short[:n], y)


def _refuse_kinks(at: Linearisation, sides: Indices, sizes: State) -> None:
    if (kinks := kinked(at, sides != 0, sides == 0, sizes)).any():
        raise _no_derivatives(blame("kink", at.conditions, kinks))


def _usable(system: System, at: Linearisation | None = None) -> System:
    if (undefined := (at or system.at).undefined(system.unknown)).any():
        raise _no_derivatives(blame("undefined", system.at.conditions, undefined))
    if not system.factored:
        raise _no_derivatives(Cause("singular"))
    return system


def _no_derivatives(*causes: Cause) -> SensitivityError:
    return refusal("the solution has no derivatives", *causes)
