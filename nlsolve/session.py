"""A solve with its logs: the part that the command and the Python function share."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack

from nlsolve.ampl.problem import NlProblem
from nlsolve.errors import NlsolveError
from nlsolve.filters.base import Filter
from nlsolve.linalg.choice import require_factorization
from nlsolve.options import Options
from nlsolve.problem import Problem
from nlsolve.report.log import Log
from nlsolve.result import Iteration, Observer, Result, Solution, Summary
from nlsolve.solver import solve

Callback = Callable[[Iteration], bool | None]


class _Audience(Observer):
    def __init__(self, logs: Sequence[Log], callbacks: Sequence[Callback]) -> None:
        self._logs, self._listeners = logs, [*(log.iteration for log in logs), *callbacks]

    def start(self, summary: Summary) -> None:
        for log in self._logs:
            log.start(summary)

    def iteration(self, iteration: Iteration) -> bool:
        answers = [listener(iteration) for listener in self._listeners]
        return any(answers)

    def message(self, text: str) -> None:
        for log in self._logs:
            log.message(text)


def open_for_lines(stack: ExitStack, path: str, *, append: bool = False) -> Callable[[str], None]:
    """A function that writes to the file at once. Either step raises a clear error."""

    def failed(error: OSError) -> NlsolveError:
        return NlsolveError(f"cannot write {path}: {error.strerror}")

    try:
        file = stack.enter_context(open(path, "ab" if append else "wb", buffering=0))  # noqa: SIM115
    except OSError as error:
        raise failed(error) from None

    def write(text: str) -> None:
        try:
            file.write(text.encode(errors="backslashreplace"))
        except OSError as error:
            raise failed(error) from None

    return write


def solve_with_logs(
    problem: Problem,
    options: Options,
    write: Callable[[str], object],
    *,
    notices: Iterable[str] = (),
    callbacks: Sequence[Callback] = (),
    start_from: Solution | None = None,
    filter_class: type[Filter] | None = None,
    default_level: int = Options.print_level,
) -> Result:
    """Solve, giving the log to `write` and to the `output_file`."""
    require_factorization(options)
    filter_name = filter_class.__name__ if filter_class else ""
    level = options.print_level if "print_level" in options.given else default_level
    logs = [Log(write, options, level, filter_name)] if level else []
    with ExitStack() as stack:
        if options.output_file:
            own = "file_print_level" in options.given
            write_file = open_for_lines(stack, options.output_file, append=options.file_append)
            level = options.file_print_level if own else options.print_level
            logs.append(Log(write_file, options, level, filter_name))
        audience = _Audience(logs, callbacks)
        for notice in notices:
            audience.message(notice)
        if isinstance(problem, NlProblem):
            if problem.warning:
                audience.message(problem.warning)
            if problem.uses_asl:
                audience.message("The AMPL Solver Library evaluates the model.")
            elif options.asl_library:
                audience.message("Notice: asl_library has no effect: it needs evaluator=asl.")
        for log in logs:
            log.begin()
        result = solve(problem, options, audience, start_from=start_from, filter_class=filter_class)
        for log in logs:
            log.end(result)
    return result
