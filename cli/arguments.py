"""The command line of a solve: `[flags] MODEL [-AMPL] [name=value ...]`, as ASL reads it."""

from .usage import UsageError

AMPL_FLAGS = ("-AMPL", "-AMPLln", "-AMPLls")
_ACTIONS = {
    **dict.fromkeys(("-v", "--version"), "version"),
    **dict.fromkeys(("-?", "-h", "--help"), "help"),
    "-=": "keywords",
    "--print-options": "options",
}


class Request:
    def __init__(self) -> None:
        self.action = "solve"
        self.model: str | None = None
        self.assignments: list[str] = []
        self.libraries: list[str] = []  # of imported functions
        self.ampl = self.json = self.always_write = False
        self.echo = True
        self.role = "nlsolve"  # or the solver that the command stands in for
        self.sol: str | None = None
        self.trace: str | None = None


def parse_arguments(arguments: list[str]) -> Request:
    request, words, flags = Request(), iter(arguments), True

    def value_of(word: str) -> str:
        flag, equals, value = word.partition("=")
        if not (value := value if equals else next(words, "")):
            raise UsageError(f"{flag} needs a file name")
        return value

    for word in words:
        if word in AMPL_FLAGS:
            request.ampl = True
        elif not flags or word == "-" or not word.startswith("-"):
            if request.model is None:
                request.model = word
            else:
                request.assignments.append(word)
        elif word in _ACTIONS:
            request.action = _ACTIONS[word]
        elif word == "--":
            flags = False
        elif word == "-s":
            request.always_write = True
        elif word == "-e":
            request.echo = False
        elif word == "--json":
            request.json = True
        elif word == "-o" or word.partition("=")[0] == "--sol":
            request.sol = value_of(word)
        elif word.startswith("-o"):
            request.sol = word[2:]
        elif word == "-i?":
            request.action = "help"
        elif word.startswith("-i"):
            request.libraries.append(word[2:] or value_of(word))
        elif word.partition("=")[0] == "--trace":
            request.trace = value_of(word)
        else:
            from .mistakes import option_hint

            hint = option_hint(word, next(words, "")) or "see nlsolve --help"
            raise UsageError(f"unknown flag {word!r}; {hint}")
    if [request.json, request.sol == "-", request.trace == "-"].count(True) > 1:
        raise UsageError("only one of --json, --sol - and --trace - can have standard output")
    return request
