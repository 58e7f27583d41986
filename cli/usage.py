"""The commands and the flags of a solve, and the error for a command line that makes no sense."""

from nlsolve.errors import NlsolveError

COMMANDS = (
    *("bench", "check", "completion", "explain", "info", "link"),
    *("options", "plot", "preload", "profile", "sensitivity"),
)
NEWER_COMMANDS = ("completion", "explain", "preload")  # which give way to a model of that name
EDITS = ("--set", "--lower", "--upper")
# For the help page and for completion: a flag, what it takes, and what it does.
FLAGS = (
    ("--set", "NAME=VALUE", "fix a variable, or move a row's limit"),
    ("--lower", "NAME=VALUE", "move the lower limit of either"),
    ("--upper", "NAME=VALUE", "move the upper limit of either"),
    ("--start", "FILE", "start from the answer in a .sol file"),
    ("--sol", "FILE", "where the solution goes; - for standard output"),
    ("--csv", "FILE", "write a table of the answer; - likewise"),
    ("--json", "", "print the result as JSON, and the log on standard error"),
    ("--trace", "FILE", "write a line of JSON for each iteration"),
    ("-AMPL", "", "as a modelling tool calls it: exit 0 if a .sol is written"),
    ("-i", "FILE", "import functions from this library, in place of AMPLFUNC"),
    ("-s", "", "write the .sol whatever wantsol says"),
    ("-e", "", "do not echo the options"),
    ("--version", "", "show the version"),
)

Edit = tuple[str, str]  # one of EDITS, and its NAME=VALUE


class UsageError(NlsolveError):
    """The command line cannot be understood."""
