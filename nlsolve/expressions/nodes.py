"""A Tape as Python code walks it, one slot at a time."""

from collections.abc import Iterable

from nlsolve.expressions.tape import Tape


class Nodes:
    def __init__(self, tape: Tape) -> None:
        self.tape, self.variables, self._first = tape, tape.variables, tape.first_node
        self._constants: list[float] = tape.constants.tolist()
        self._operators: list[int] = tape.operators.tolist()
        self._starts: list[int] = tape.starts.tolist()
        self._arguments: list[int] = tape.arguments.tolist()
        self._coefficients: list[float] = tape.coefficients.tolist()
        end = self._first + len(self._operators)
        self.outputs = range(end - tape.outputs, end)

    def constant(self, slot: int) -> float | None:
        is_constant = self.variables <= slot < self._first
        return self._constants[slot - self.variables] if is_constant else None

    def operator(self, slot: int) -> int | None:
        """None for a variable or a constant."""
        return self._operators[slot - self._first] if slot >= self._first else None

    def arguments(self, slot: int) -> list[int]:
        return self._arguments[self._edges(slot)] if slot >= self._first else []

    def terms(self, slot: int) -> list[tuple[float, int]]:
        """The weights and the arguments of a weighted sum."""
        edges = self._edges(slot)
        return list(zip(self._coefficients[edges], self._arguments[edges], strict=True))

    def under(self, slots: Iterable[int]) -> list[int]:
        """Those slots and all that they depend on, in order."""
        pending = list(found := set(slots))
        while pending:
            pending += (new := set(self.arguments(pending.pop())) - found)
            found |= new
        return sorted(found)

    def _edges(self, slot: int) -> slice:
        return slice(self._starts[slot - self._first], self._starts[slot - self._first + 1])
