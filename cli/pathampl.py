"""The command under the name `pathampl`: PATH's options become nlsolve's."""

import os
import sys

from nlsolve import __version__
from nlsolve.errors import NlsolveError
from nlsolve.options.parsing import parse_keywords
from nlsolve.options.table import DECLARED, canonical

from .arguments import parse_arguments
from .main import main
from .terminal import BAD_INPUT, complain

_VARIABLES = ("path_options", "pathampl_options")
_COUNTERPARTS = {
    "convergence_tolerance": ("tol", "constr_viol_tol"),
    "major_iteration_limit": ("max_iter",),
    "cumulative_iteration_limit": ("max_iter",),
    "time_limit": ("max_wall_time",),
}
# How the names of PATH's other options begin, and those of its AMPL driver.
_OTHERS = """
    chen_ crash_ debug domain_error factorization_ gradient_ interrupt_ lcp_ lemke_ license_
    logfile maxfwd merit_ minor_ nms optfile output preprocess proximal_perturbation qpstart
    restart_ return_best sideineq sqwarn statusfile
"""


def main_as_path() -> int:
    try:
        request = parse_arguments(sys.argv[1:])
        texts = [*(os.environ.get(name, "") for name in _VARIABLES), *request.assignments]
        given = dict(pair for text in texts for pair in parse_keywords(text, _name))
        assignments, notices = _translated(given)
    except NlsolveError as error:
        complain(str(error))
        return BAD_INPUT
    sys.stderr.writelines(notices)
    sys.argv[1:] = [word for word in sys.argv[1:] if word not in request.assignments] + assignments
    return main(f"pathampl (interface of nlsolve {__version__}, {sys.platform})", "path")


def _name(written: str) -> str:
    name = written.lower()
    return name if name in _COUNTERPARTS or _is_other(name) else canonical(written)


def _is_other(name: str) -> bool:
    return name.startswith(tuple(_OTHERS.split())) and name not in DECLARED


def _translated(given: dict[str, str]) -> tuple[list[str], list[str]]:
    """The assignments, and the notices. Of two limits on one thing, the lower counts."""
    mapped: dict[str, float] = {}
    own, notices = {}, []
    for name, value in given.items():
        if name in _COUNTERPARTS:
            for ours in _COUNTERPARTS[name]:
                number = DECLARED[ours].convert(value)
                mapped[ours] = min(number, mapped.get(ours, number))
        elif name == "output" and value.lower() in ("no", "false", "0"):
            mapped["print_level"] = 0
        elif _is_other(name):
            notices.append(f"Notice: {name}={value} has no effect: it is PATH's.\n")
        else:
            own[name] = '"' + value.replace('"', '""') + '"'
    return [f"{name}={value}" for name, value in (mapped | own).items()], notices
