"""The set of prohibited measures."""

from operator import ge


class FilterSet:
    """A union of corners. A corner prohibits whatever is at least as large in every measure."""

    def __init__(self) -> None:
        self.corners: list[tuple[float, ...]] = []

    def __contains__(self, measures: tuple[float, ...]) -> bool:
        return any(all(map(ge, measures, corner)) for corner in self.corners)

    def add(self, corner: tuple[float, ...]) -> None:
        self.corners = [*(old for old in self.corners if not all(map(ge, old, corner))), corner]

    def clear(self) -> None:
        self.corners = []
