from typing import Final

NAMES: Final[dict[int, str]]
TRAITS: Final[dict[int, int]]

def entry(code: int) -> tuple[int, int, bool]: ...
def on_box(
    code: int,
    arguments: list[tuple[float, float]],
    position: int = ...,
    result: tuple[float, float] = ...,
) -> tuple[tuple[float, float], tuple[float, float], int]: ...
def __getattr__(name: str) -> int: ...  # the constants of _operators.pxd
