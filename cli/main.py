"""The entry point. Modelling tools call it thousands of times, so it imports late and little."""

import sys
from collections.abc import Sequence

from nlsolve import __version__
from nlsolve.errors import NlsolveError

from .arguments import parse_arguments
from .terminal import BAD_INPUT, complain, write_out


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        return _dispatch(sys.argv[1:] if arguments is None else arguments)
    except NlsolveError as error:
        complain(str(error))
    except MemoryError:
        complain("out of memory")
    except KeyboardInterrupt:
        complain("interrupted")
        return 130
    return BAD_INPUT


def _dispatch(arguments: Sequence[str]) -> int:
    request = parse_arguments(arguments)
    if request.version:
        write_out(f"nlsolve {__version__}\n")
        return 0
    if request.help or request.model is None:
        from .commands import show_help

        show_help()
        return 0 if request.help else BAD_INPUT
    from .solve import run

    return run(request.model, request)
