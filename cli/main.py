"""The entry points. Tools call them thousands of times, so they import late and little."""

import os
import sys

from nlsolve import __version__
from nlsolve.errors import HaltError, NlsolveError

from .arguments import AMPL_FLAGS, parse_arguments
from .terminal import BAD_INPUT, INTERRUPTED, NOT_SOLVED, complain, write_out
from .usage import COMMANDS, NEWER_COMMANDS

_K_AUG_COMMANDS = ("k_aug", "dot_sens")
_VERSIONS = {"ipopt": "3.14.19", "bonmin": "1.8.9", "couenne": "0.5.8"}  # of the interfaces


def main(
    version_line: str = f"nlsolve {__version__} ({sys.platform})", role: str = "nlsolve"
) -> int:
    arguments = sys.argv[1:]
    try:
        return _dispatch(arguments, version_line, role)
    except HaltError as error:
        message, code = str(error), NOT_SOLVED
    except NlsolveError as error:
        message, code = str(error), BAD_INPUT
    except MemoryError:
        message, code = "out of memory", BAD_INPUT
    except KeyboardInterrupt:
        message, code = "interrupted", INTERRUPTED
    complain(message)
    if "--json" in arguments:
        from nlsolve.report.json_output import format_object

        write_out(format_object(status="error", code=None, message=message))
    return code


def main_as_ipopt() -> int:
    """The same solver, for clients that insist on a version line that starts with Ipopt."""
    if (name := _own_name()) in _K_AUG_COMMANDS:
        return main(f"{name} (interface of nlsolve {__version__}, {sys.platform})")
    version = _VERSIONS[role := name if name in _VERSIONS else "ipopt"]
    return main(
        f"{role.title()} {version} (interface of nlsolve {__version__}, {sys.platform})", role
    )


def _own_name() -> str:
    """That of the link by which the command was called, if it was."""
    return os.path.basename(sys.argv[0]).lower().removesuffix(".exe")


def _dispatch(arguments: list[str], version_line: str, role: str) -> int:
    if arguments and not set(AMPL_FLAGS) & set(arguments):
        first, *rest = arguments
        # A model that has the name of one of the newer commands is solved, as it always was.
        is_model = os.path.isfile(f"{first}.nl") and all("=" in w or w[:1] == "-" for w in rest)
        if first == "help" and not is_model:
            return _command([*(word for word in rest[:1] if word in COMMANDS), "--help"])
        if first == "solve" and not is_model:
            arguments = rest
        elif first in COMMANDS and not (first in NEWER_COMMANDS and is_model):
            return _command(arguments)
    request, name = parse_arguments(arguments), _own_name()
    request.role = role
    if request.action == "version":
        write_out(f"{version_line}\n")
        return 0
    # Idle BLAS threads spin, and slow the start. The factorisation has its own.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if request.libraries:  # ASL takes them from here, and -i replaces what was set
        os.environ["AMPLFUNC"] = "\n".join(request.libraries)
    if name in _K_AUG_COMMANDS:
        from .k_aug import run_as

        return run_as(name, request)
    if request.action == "keywords":
        from nlsolve.report.reference import keyword_list

        write_out(keyword_list())
        return 0
    if request.action == "options":
        return _command(["options"])
    if request.action == "help" or request.model is None:
        _command(["--help"])
        return 0 if request.action == "help" else BAD_INPUT
    from .launch import import_reader

    import_reader()
    from .solve import run

    if not request.ampl and (request.assignments or not os.path.isfile(request.model)):
        from .mistakes import refuse_misplaced_words

        refuse_misplaced_words(request.model, request.assignments)
    return run(request.model, request)


def _command(arguments: list[str]) -> int:
    if arguments[0] != "bench":  # whose solvers get the user's own environment
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from .commands import run_command

    return run_command(arguments)
