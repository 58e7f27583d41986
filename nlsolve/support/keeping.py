"""What is worth keeping from one attempt or solve to the next."""

from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")


class Kept:
    """The last thing of each kind. Once `closed`, it takes no more. None of it is pickled."""

    def __init__(self) -> None:
        self._things: dict[str, Any] = {}
        self.closed = False

    def __reduce__(self) -> tuple[type["Kept"], tuple[()]]:
        return Kept, ()

    def clear(self) -> None:
        """They refer to their problem, and it to them, so they would wait for the collector."""
        self._things.clear()

    def recall(self, kind: str, fits: Callable[[T], bool], make: Callable[[], T]) -> T:
        if kind in self._things and fits(self._things[kind]):
            thing: T = self._things[kind]
            return thing
        if self.closed:
            return make()
        self._things.pop(kind, None)  # so that its memory can serve the new one
        thing = self._things[kind] = make()
        return thing
