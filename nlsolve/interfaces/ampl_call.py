"""What `nlsolve MODEL.nl -AMPL` does, inside the process of a modelling tool."""

import os
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from nlsolve.ampl.header import read_header
from nlsolve.ampl.problem import NlProblem
from nlsolve.ampl.sol import format_sol
from nlsolve.ampl.stub import Stub, find_stub
from nlsolve.errors import HaltError, NlsolveError, OptionError
from nlsolve.interfaces.answer import answer
from nlsolve.model.problem import Names
from nlsolve.options.gathering import gather_options
from nlsolve.report.log_files import Callback
from nlsolve.support.decoding import read_bytes
from nlsolve.support.text import printable

_HALTED, _BAD_INPUT = 1, 2  # the command's exit codes


def call(
    model: str,
    assignments: Sequence[str],
    environment: Mapping[str, str],
    write: Callable[[str], object],
    names: Callable[[], Names],
    callback: Callback | None = None,
) -> int:
    """Give the log to `write`, leave the .sol file beside the model, and return the exit code."""
    stub = find_stub(model)
    try:
        options, notices = gather_options(assignments, environment, echo=True)
        data = read_bytes(stub.nl)
        # ASL ends the process on some errors, and an imported function may crash it.
        if options.evaluator == "asl" or read_header(data).functions:
            if callback:
                raise OptionError("a callback cannot follow a solve by ASL, in another process.")
            return _call_apart(stub, assignments, environment, write, names())
        problem = NlProblem(data, options, stub, names)
        _, sol, errors = answer(problem, options, write, notices, [callback] if callback else [])
    except NlsolveError as error:
        write(f"nlsolve: {printable(str(error))}\n")
        return _HALTED if isinstance(error, HaltError) else _BAD_INPUT
    stub.beside("sol").write_bytes(format_sol(sol, problem.header))
    for failure in errors:
        write(f"nlsolve: {printable(str(failure))}\n")
    return 0


def installed_command(name: str) -> str | None:
    """The path of a command of this installation, whether or not it is on the PATH."""
    schemes = sysconfig.get_default_scheme(), sysconfig.get_preferred_scheme("user")
    folders = [sysconfig.get_path("scripts", scheme) for scheme in schemes]
    return shutil.which(name, path=os.pathsep.join([*folders, os.environ.get("PATH", "")]))


def _call_apart(
    stub: Stub,
    assignments: Sequence[str],
    environment: Mapping[str, str],
    write: Callable[[str], object],
    names: Names,
) -> int:
    added: list[Path] = []
    for extension, lines in (("col", names.variables), ("row", names.rows)):
        if not (path := stub.beside(extension)).exists() or not path.stat().st_size:
            added.append(path)
            path.write_text("".join(f"{printable(line)}\n" for line in lines), encoding="utf-8")
    command = [sys.executable, "-P", "-m", "nlsolve_cli", str(stub.nl), "-AMPL", *assignments]
    try:
        with subprocess.Popen(
            command,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        ) as process:
            for line in process.stdout or ():
                write(line)
    finally:
        for path in added:
            path.unlink(missing_ok=True)
    if process.returncode < 0:
        write(f"nlsolve: ended by signal {-process.returncode}, in ASL or an imported function\n")
    return process.returncode
