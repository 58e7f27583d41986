"""The kinds of option, and how each checks a value."""

import math
import sys
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Generic, TypeVar

from nlsolve.errors import OptionError

T = TypeVar("T")


class Option(ABC, Generic[T]):
    """Declared in a class body; reads as its default on instances that do not set it."""

    def __init__(self, default: T, description: str) -> None:
        self.default = default
        self.description = description

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, instance: object, owner: type) -> T:
        return self.default

    @property
    @abstractmethod
    def allowed(self) -> str:
        """The values that it takes, in words."""

    @abstractmethod
    def convert(self, value: object) -> T:
        """The checked value, from text or from a Python value. Raises OptionError."""

    def refuse(self, value: object, hint: str = "") -> OptionError:
        return OptionError(f"{self.name} must be {self.allowed}, not {value!r}.{hint}")


class Real(Option[float]):
    def __init__(
        self,
        default: float,
        description: str,
        *,
        above: float | None = None,
        least: float | None = None,
        below: float | None = None,
        most: float | None = None,
        is_limit: bool = False,
    ) -> None:
        """A limit may be infinite."""
        super().__init__(float(default), description)
        self.is_limit = is_limit
        self.above, self.least, self.below, self.most = above, least, below, most

    @property
    def allowed(self) -> str:
        limits = {">": self.above, ">=": self.least, "<": self.below, "<=": self.most}
        parts = (f"{sign} {limit:g}" for sign, limit in limits.items() if limit is not None)
        return f"a number {' and '.join(parts)}".strip()

    def convert(self, value: object) -> float:
        text = str(value)
        try:
            number = float(text.lower().replace("d", "e"))  # Fortran's 1d-8 too
        except ValueError:
            hint = " Write a decimal point, not a comma." if "," in text else ""
            raise self.refuse(value, hint) from None
        if (
            not (math.isfinite(number) or (self.is_limit and math.isinf(number)))
            or (self.above is not None and number <= self.above)
            or (self.least is not None and number < self.least)
            or (self.below is not None and number >= self.below)
            or (self.most is not None and number > self.most)
        ):
            raise self.refuse(value)
        return number


class Integer(Option[int]):
    def __init__(
        self,
        default: int,
        description: str,
        *,
        least: int = 0,
        most: int | None = None,
        is_limit: bool = False,
    ) -> None:
        super().__init__(default, description)
        self.is_limit = is_limit
        self.least, self.most = least, most

    @property
    def allowed(self) -> str:
        if self.most is None:
            return f"an integer >= {self.least}"
        return f"an integer from {self.least} to {self.most}"

    def convert(self, value: object) -> int:
        if self.is_limit and str(value).lower() in ("inf", "infinity"):
            return sys.maxsize
        try:
            number = int(str(value))
        except ValueError:
            raise self.refuse(value) from None
        if number < self.least or (self.most is not None and number > self.most):
            raise self.refuse(value)
        return number


class Choice(Option[str]):
    """One of some words, of which the first is the default. `foreign` ones only Ipopt has."""

    def __init__(
        self, choices: tuple[str, ...], description: str, foreign: tuple[str, ...] = ()
    ) -> None:
        super().__init__(choices[0], description)
        self.choices, self.foreign = choices, foreign

    @property
    def allowed(self) -> str:
        return f"{', '.join(self.choices[:-1])} or {self.choices[-1]}"

    def convert(self, value: object) -> str:
        word = str(value).lower()
        if word not in self.choices:
            raise self.refuse(value, suggestion(word, self.choices))
        return word


class Switch(Option[bool]):
    @property
    def allowed(self) -> str:
        return "yes or no"

    def convert(self, value: object) -> bool:
        word = str(value).lower()
        if word not in ("yes", "no", "true", "false"):
            raise self.refuse(value, suggestion(word, ("yes", "no")))
        return word in ("yes", "true")


class Flag(Switch):
    """A switch that AMPL's drivers write as 1 or 0."""

    @property
    def allowed(self) -> str:
        return "yes or no, or 1 or 0"

    def convert(self, value: object) -> bool:
        return str(value) == "1" if str(value) in ("0", "1") else super().convert(value)


class FileName(Option[str]):
    @property
    def allowed(self) -> str:
        return "a path"

    def convert(self, value: object) -> str:
        if not isinstance(value, str | PathLike) or "\0" in str(value):
            raise self.refuse(value)
        return str(value)


def as_text(value: object) -> str:
    """A value as a user would type it."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int) and value == sys.maxsize:
        return "inf"
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def as_words(values: Mapping[str, object]) -> str:
    return " ".join(f"{name}={as_text(value)}" for name, value in values.items())


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest known word, if one is near."""
    import difflib  # only errors need it

    nearest = difflib.get_close_matches(word, list(known), n=1)
    return f" Did you mean {nearest[0]}?" if nearest else ""
