"""The command line of a solve: `[flags] MODEL [-AMPL] [name=value ...]`."""

from collections.abc import Sequence

from nlsolve.errors import NlsolveError


class UsageError(NlsolveError):
    """The command line cannot be understood."""


class Request:
    def __init__(self) -> None:
        self.model: str | None = None
        self.options: dict[str, str] = {}
        self.ampl = self.help = self.version = False


def parse_arguments(arguments: Sequence[str]) -> Request:
    request = Request()
    for word in arguments:
        if word == "-AMPL":
            request.ampl = True
        elif word in ("-h", "-?", "--help"):
            request.help = True
        elif word in ("-v", "--version"):
            request.version = True
        elif word.startswith("-"):
            raise UsageError(f"unknown flag {word!r}; see nlsolve --help")
        elif request.model is None:
            request.model = word
        elif "=" in word:
            name, _, value = word.partition("=")
            request.options[name.lower()] = value
        else:
            raise UsageError(f"expected name=value after the model, not {word!r}")
    return request
