"""How a box is divided: on a discrete choice that its point has not made, or else in space."""

import math

import numpy as np

from nlsolve.expressions import _operators as ops
from nlsolve.expressions._propagation import WHOLE
from nlsolve.model.domain import INTEGRAL, Domain
from nlsolve.relaxation.boxes import Boxes
from nlsolve.search.branching import Branching, Step
from nlsolve.support.arrays import EPSILON, Vector, expand, sum_by

_PULL, _CLAMP = 0.75, 0.2  # of the way to the middle, and of the width from either end
_WIDE, _STRIDE = 1e4, 10.0  # times a variable's magnitude: a range that is split near its point
_THINNEST = 100 * EPSILON
_FURTHEST = 1e15  # times a variable's size, beyond which an open end is not split
_TRIALS = 5  # integers of a node whose branches are tried, if they have no history
_SLIGHT = 1e-4  # of the gap
_UNPRICED = 0.05  # the weight of an error of a whole width, beside one that costs the whole gap

Children = list[tuple[Vector, Step | None]]


class Splitting:
    """It works on the box and the point of `boxes`."""

    def __init__(self, domain: Domain, boxes: Boxes) -> None:
        self._domain, self._boxes, self._discrete = domain, boxes, Branching(domain)
        tape, self._n = boxes.lifted.tape, boxes.lifted.n
        self._is_whole = boxes.lifted.intervals.traits & WHOLE != 0
        used = np.unique(tape.arguments[tape.operators[expand(tape.starts)] != ops.LINEAR])
        is_sum = np.append(np.arange(tape.first_node) < self._n, tape.operators == ops.LINEAR)
        is_binary = self._is_whole & (boxes.box[:, 1] - boxes.box[:, 0] <= 1)
        self.arguments = used[(is_sum & ~is_binary)[used]]  # of nonlinear nodes
        self.measure()

    def measure(self) -> None:
        """Take the present box as the whole, beside which others are narrow."""
        widths = np.diff(self._boxes.box)[:, 0]
        self._widths = np.where((widths > 0) & (widths < np.inf), widths, self._boxes.sizes)

    def learn(self, step: Step | None, gain: float) -> None:
        self._discrete.learn(step, gain)

    def children(self, gap: float) -> Children:
        """`gap` is how far the point's value is from what would end the box; NaN with no point."""
        if math.isnan(gap):
            return self.by_width()
        for step in self._discrete.untried(self._boxes.point, _TRIALS):
            self._discrete.learn(step, min(self._boxes.gain(step.variable, step.side), gap))
        return self._on_choice() or self._on_pair() or self._in_space(gap) or self.by_width()

    def _on_choice(self, *, anyway: bool = False) -> Children:
        box, n = self._boxes.box, self._n
        if not len(self._domain.variables):
            return []
        children: Children = []
        own = box[:n, 0], box[:n, 1]
        for (lower, upper), step in self._discrete.children(
            own, self._boxes.point[:n], anyway=anyway
        ):
            children.append((box.copy(), step))
            children[-1][0][:n, 0], children[-1][0][:n, 1] = lower, upper
        return children

    def _on_pair(self, least: float = INTEGRAL) -> Children:
        """Either F is 0, or the variable is at one of its bounds and F has that bound's sign."""
        if not (pairs := self._domain.model.extras.pairs):
            return []
        boxes, j, rows = self._boxes, pairs.variables, self._boxes.lifted.first_output + pairs.rows
        x, body = boxes.point[j], self._bodies()[pairs.rows]
        is_made = (boxes.box[j, 0] == boxes.box[j, 1]) & ((x == pairs.lower) | (x == pairs.upper))
        is_made &= np.where(
            x == pairs.lower, boxes.box[rows, 0] >= -INTEGRAL, boxes.box[rows, 1] <= INTEGRAL
        ) | (pairs.lower == pairs.upper)
        is_made |= (boxes.box[rows, 0] >= 0) & (boxes.box[rows, 1] <= 0)
        missed = np.where(is_made, -1.0, np.abs(np.clip(body, x - pairs.upper, x - pairs.lower)))
        if not missed[k := int(missed.argmax())] > least:
            return []
        children: Children = []
        for at, signs in (
            (None, (0, 0)),
            (pairs.lower[k], (0, math.inf)),
            (pairs.upper[k], (-math.inf, 0)),
        ):
            if at is None or math.isfinite(at):
                children.append((box := boxes.box.copy(), None))
                box[rows[k]] = max(box[rows[k], 0], signs[0]), min(box[rows[k], 1], signs[1])
                if at is not None:
                    box[j[k]] = max(box[j[k], 0], at), min(box[j[k], 1], at)
        return children

    def _bodies(self) -> Vector:
        lifted = self._boxes.lifted
        tape, first = lifted.tape, lifted.first_output - lifted.tape.first_node
        edges = slice(tape.starts[first], None)
        terms = tape.coefficients[edges] * self._boxes.point[tape.arguments[edges]]
        return sum_by(expand(tape.starts[first:]), terms, tape.outputs)

    def _in_space(self, gap: float) -> Children:
        boxes = self._boxes
        weights = boxes.scaled.prices() / max(gap, 1e-300) + _UNPRICED / self._widths
        scores = boxes.lifted.polyhedron.blame(weights, self._widths)
        # If no error accounts for the gap, then a big M does, times an integer that seems whole.
        if scores.sum() < _SLIGHT and (children := self._on_choice(anyway=True)):
            return children
        while scores[slot := int(scores.argmax())] > 0:
            if children := self._split(slot):
                return children
            scores[slot] = 0
        return []

    def by_width(self) -> Children:
        """With nothing to go by: any choice that is left, and then the widest argument."""
        if children := self._on_choice(anyway=True) or self._on_pair(-0.5):
            return children
        box, slots = self._boxes.box, self.arguments
        shares = (box[slots, 1] - box[slots, 0]) / self._widths[slots]
        for slot in slots[np.argsort(-shares, kind="stable")[:3]].tolist():
            if children := self._split(slot):
                return children
        return []

    def _split(self, slot: int) -> Children:
        box, size = self._boxes.box, float(self._boxes.sizes[slot])
        low, high = box[slot].tolist()
        x = min(max(float(self._boxes.point[slot]), low), high)
        near = min(max(0.0, low), high)
        if abs(near) > _FURTHEST * size:
            return []
        if high - low > _WIDE * (size + abs(near)):
            stride = _STRIDE * (size + abs(near))
            at = (
                0.0 if low < -stride and high > stride else near + math.copysign(stride, low + high)
            )
        else:
            margin = _CLAMP * (high - low)
            at = min(max(x + _PULL * ((low + high) / 2 - x), low + margin), high - margin)
        ends = (at, at)
        if self._is_whole[slot]:
            ends = (below := min(math.floor(at), high - 1)), below + 1
        elif high - low < _THINNEST * max(abs(low), abs(high), 1e-6 * size):
            return []
        if not (low <= ends[0] < high and low < ends[1] <= high):
            return []
        down, up = box.copy(), box.copy()
        down[slot, 1], up[slot, 0] = ends
        return [(down, None), (up, None)] if x <= at else [(up, None), (down, None)]
