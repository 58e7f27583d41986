from collections.abc import Callable
from typing import Any, Generic, TypeVar

_T = TypeVar("_T")

class lazy(Generic[_T]):
    def __init__(self, compute: Callable[[Any], _T]) -> None: ...
    def __get__(self, instance: object, owner: type) -> _T: ...

class Meter:
    counts: dict[str, int]
    seconds: dict[str, float]
    def call(self, name: str, function: Callable[..., _T], *arguments: object) -> _T: ...
    def call_method(self, owner: object, name: str, *arguments: object) -> Any: ...
