"""The commands beside a plain solve, and the error for a command line that makes no sense."""

from nlsolve.errors import NlsolveError

COMMANDS = (
    *("bench", "check", "explain", "info", "link"),
    *("options", "plot", "profile", "sensitivity"),
)


class UsageError(NlsolveError):
    """The command line cannot be understood."""
