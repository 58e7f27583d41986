"""The command line of a solve: `[flags] MODEL [-AMPL] [name=value ...]`, as ASL reads it."""

from .usage import EDITS, Edit, UsageError

AMPL_FLAGS = ("-AMPL", "-AMPLln", "-AMPLls")
_ACTIONS = {
    **dict.fromkeys(("-v", "--version"), "version"),
    **dict.fromkeys(("-?", "-h", "--help"), "help"),
    "-=": "keywords",
    "--print-options": "options",
}
_FILES = {"-o": "sol", "--sol": "sol", "--trace": "trace", "--csv": "csv", "--start": "start"}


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
        self.csv: str | None = None
        self.start: str | None = None
        self.edits: list[Edit] = []

    @property
    def takers_of_output(self) -> int:
        """How many of the results go to standard output."""
        return self.json + [self.sol, self.trace, self.csv].count("-")


def parse_arguments(arguments: list[str]) -> Request:
    request, words, flags = Request(), iter(arguments), True

    def value_of(word: str) -> str:
        flag, equals, value = word.partition("=")
        if not (value := value if equals else next(words, "")):
            raise UsageError(f"{flag} needs {'NAME=VALUE' if flag in EDITS else 'a file name'}")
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
        elif (flag := word.partition("=")[0]) in _FILES:
            setattr(request, _FILES[flag], value_of(word))
        elif flag in EDITS:
            request.edits.append((flag, value_of(word)))
        elif word == "-i?":
            request.action = "help"
        elif word.startswith("-o") and _is_joined(word):
            request.sol = word[2:]
        elif word.startswith("-i") and _is_joined(word):
            request.libraries.append(word[2:] or value_of(word))
        else:
            from .mistakes import flag_hint

            raise UsageError(f"unknown flag {word!r}; {flag_hint(word, next(words, ''))}")
    if request.takers_of_output > 1:
        raise UsageError(
            "only one of --json, --sol -, --csv - and --trace - can have standard output"
        )
    if request.model == request.start == "-":
        raise UsageError("only one of the model and --start can come from standard input")
    return request


def _is_joined(word: str) -> bool:
    """Is it a letter with a file's name, as ASL takes them, and not a word such as -output?"""
    if len(word) == 2 or not (word := word[1:].partition("=")[0].replace("-", "_")).isidentifier():
        return True
    from nlsolve.options.table import is_option

    return not (
        is_option(word) or word.startswith(("out", "opt", "obj", "inp", "inf", "init", "iter"))
    )
