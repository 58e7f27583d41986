"""The commands k_aug and dot_sens, which `nlsolve link` makes."""

import os
from pathlib import Path

from nlsolve import __version__
from nlsolve.ampl.sol import Sol, format_sol
from nlsolve.errors import NlsolveError, OptionError
from nlsolve.options.kinds import suggestion
from nlsolve.options.table import Options
from nlsolve.sensitivity.k_aug import dot_sens, given_duals, k_aug
from nlsolve.support.decoding import read_text
from nlsolve.support.text import printable

from .arguments import Request
from .files import Destination, read_problem, sol_destination
from .terminal import BAD_INPUT, NOT_SOLVED, SOLVED, write_out
from .usage import UsageError

_FLAGS = {
    "k_aug": ("dsdp_mode", "print_kkt", "compute_inv", "eig_rh"),
    "dot_sens": ("dsdp_mode",),
}
_WITHOUT_EFFECT = ("deb_kkt", "no_barrier", "no_inertia", "no_scale", "no_lambda", "square_problem")
_DOUBTFUL = 100  # AMPL's code for "solved, but see the message", at which Pyomo warns


def run_as(name: str, request: Request) -> int:
    if request.action != "solve" or (model := request.model) is None:
        write_out(f"usage: {name} MODEL[.nl] [-AMPL] [{'] ['.join(_FLAGS[name])}]\n")
        return BAD_INPUT if request.action == "solve" else SOLVED
    if request.json or request.trace or request.sol == "-":
        raise UsageError(f"{name} has no --json, --trace or --sol -")
    if request.csv or request.start or request.edits:
        raise UsageError(f"{name} has no --csv, --start, --set, --lower or --upper")
    destination = sol_destination(model, request)
    flags = _flags(name, [*os.environ.get(f"{name}_options", "").split(), *request.assignments])
    problem = read_problem(model, Options())
    if name == "k_aug":
        outcome = k_aug(problem, flags)
    else:
        outcome = dot_sens(problem, flags, lambda path: read_text(Path(path)))
    for path, text in outcome.files.items():
        _write(Path(path), text)

    lines = [f"Warning: {printable(warning)}." for warning in outcome.warnings]
    message = "\n".join([*lines, f"{name} of nlsolve {__version__}: done"])
    code = _DOUBTFUL if outcome.warnings else 0
    sol = Sol(message, code, 0, outcome.x, given_duals(problem), outcome.suffixes)
    if destination:
        destination.write(format_sol(sol, problem.header))
    notices = [f"Notice: {flag} has no effect." for flag in _WITHOUT_EFFECT if flag in flags]
    notices += [problem.discrete.warning] if problem.discrete else []
    write_out("".join(f"{line}\n" for line in [*notices, message]))
    return NOT_SOLVED if code and not request.ampl else SOLVED


def _flags(name: str, words: list[str]) -> set[str]:
    """Pyomo writes a flag as `flag=`, and in the environment as `flag=""`."""
    known, flags = (*_FLAGS[name], *_WITHOUT_EFFECT), set()
    for word in words:
        flag, _, value = word.lower().partition("=")
        if flag not in known:
            raise OptionError(f"{name} has no option {flag!r}.{suggestion(flag, known)}")
        if value.strip("\"'") not in ("", "1", "yes", "true"):
            raise OptionError(f"{flag} takes no value: give it, or leave it out.")
        flags.add(flag)
    return flags


def _write(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(exist_ok=True)
    except OSError as error:
        raise NlsolveError(f"cannot make {path.parent}: {error.strerror}") from None
    Destination(path).write(text.encode())
