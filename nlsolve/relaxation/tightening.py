"""Narrows a box by minimising and maximising its slots over the linear program."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from nlsolve.expressions._propagation import OPTIONAL
from nlsolve.relaxation.boxes import Boxes, Warm
from nlsolve.support.arrays import EPSILON, Indices

_TOUCHES = 1e-3  # of a width: a solution so near a bound shows that little is to be gained
_MOST_LEAK = 0.5

Side = tuple[int, int]  # a slot, and 0 for its lower end or 1 for its upper


def tighten(boxes: Boxes, slots: Indices, warm: Warm, goes_on: Callable[[], bool]) -> bool:
    """With the cutoff as a row. False if the box has no point.

    An open end is seldom proved alone, as rounding leaves the other open slots a trace of a cost.
    But if each is at most D + ρ·t beyond its origin, where t is the furthest of them and ρ < 1,
    then t ≤ D/(1 − ρ).
    """
    box = boxes.box
    boxes.load(warm, with_cutoff=True)
    ends, found = box[slots], dict[Side, float]()
    near = _TOUCHES * np.minimum(ends[:, 1] - ends[:, 0], boxes.sizes[slots])
    is_due = np.repeat(near[:, None] > 0, 2, axis=1)
    leaks, pending = dict[Side, dict[int, float]](), list[Side]()

    def sides() -> Iterator[Side]:
        for place, end in np.argwhere(is_due).tolist():
            if is_due[place, end]:
                yield int(slots[place]), end
            while pending:
                yield pending.pop()

    for side in sides():
        if side in found:
            continue
        if not goes_on():
            break
        boxes.aim([side[0]], [-1.0 if side[1] else 1.0])
        status, _, proved = boxes.solve(with_leaks=True)
        if status == "optimal" and math.isinf(box[side]) and boxes.separate():
            status, _, proved = boxes.solve(with_leaks=True)
        if proved == math.inf:
            return False
        found[side] = proved if status == "optimal" else -math.inf
        if status == "unbounded":  # tangents far out may close it next time
            boxes.separate()
        elif status == "optimal":
            is_due &= ~(np.abs(boxes.point[slots, None] - ends) <= near[:, None])
            leaking = np.flatnonzero(boxes.scaled.leaks).tolist()
            leaks[side] = {j: float(boxes.scaled.leaks[j]) for j in leaking}
            pending += [(j, end) for j in leaking for end in (0, 1) if math.isinf(box[j, end])]
    for (slot, end), bound in _without_leaks(boxes, found, leaks).items():
        if not boxes.lifted.intervals.traits[slot] & OPTIONAL:
            box[slot, end] = min(box[slot, 1], -bound) if end else max(box[slot, 0], bound)
    integers = np.flatnonzero(boxes.lifted.intervals.traits[: boxes.lifted.n])
    box[integers, 0], box[integers, 1] = np.ceil(box[integers, 0]), np.floor(box[integers, 1])
    return bool((box[:, 0] <= box[:, 1]).all())


def _without_leaks(
    boxes: Boxes, found: dict[Side, float], leaks: dict[Side, dict[int, float]]
) -> dict[Side, float]:
    """Those of the bounds whose leaks are all on slots that have bounds themselves, less these."""
    box, sizes = boxes.box, boxes.sizes
    shares = {side: sum(leak * sizes[j] for j, leak in own.items()) for side, own in leaks.items()}
    kept = {s for s in leaks if found[s] > -math.inf and shares[s] <= _MOST_LEAK * sizes[s[0]]}

    def is_held(j: int) -> bool:
        return all(math.isfinite(box[j, end]) or (j, end) in kept for end in (0, 1))

    while loose := {side for side in kept if not all(map(is_held, leaks[side]))}:
        kept -= loose
    furthest = 0.0
    for slot, end in kept:
        if math.isinf(box[slot, end]):
            origin = box[slot, 1 - end] if math.isfinite(box[slot, 1 - end]) else 0.0
            beyond = abs(found[slot, end]) + abs(origin)
            furthest = max(furthest, 2 * beyond / sizes[slot] / (1 - _MOST_LEAK))
    return {
        side: found[side] - shares[side] * furthest - 2 * EPSILON * abs(found[side])
        for side in kept
    }
