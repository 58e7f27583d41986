"""Where the log goes: to the caller, to the `output_file`, and on to callbacks."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager

from nlsolve.errors import NlsolveError
from nlsolve.options.table import Options
from nlsolve.report.log import Log
from nlsolve.result import Iteration, Observer, Result, SearchRow, Summary

Callback = Callable[[Iteration], bool | None]


class _Audience(Observer):
    def __init__(self, logs: Sequence[Log], callbacks: Sequence[Callback]) -> None:
        self._logs, self._callbacks = logs, callbacks
        self._listeners = [*(log.iteration for log in logs), *callbacks]
        self.is_listening = bool(logs)

    def start(self, summary: Summary) -> None:
        for log in self._logs:
            log.start(summary)

    def iteration(self, iteration: Iteration) -> bool:
        stops = False
        for listener in self._listeners:
            stops |= bool(listener(iteration))
        return stops

    def search_row(self, row: SearchRow) -> None:
        for log in self._logs:
            log.search_row(row)

    def inner_iteration(self, iteration: Iteration) -> bool:
        answers = [callback(iteration) for callback in self._callbacks]
        return any(answers)

    def message(self, text: str) -> None:
        for log in self._logs:
            log.message(text)

    def end(self, result: Result) -> None:
        for log in self._logs:
            log.end(result)


@contextmanager
def open_logs(
    options: Options,
    write: Callable[[str], object],
    *,
    notices: Iterable[str] = (),
    callbacks: Sequence[Callback] = (),
    filter_name: str = "",
    default_level: int = Options.print_level,
    for_people: bool = False,
) -> Iterator[Observer]:
    """An observer of one solve, whose logs have had the notices and the banner."""
    is_set = "print_level" in options.given or options.suppress_all_output
    level = options.print_level if is_set else default_level
    logs = [Log(write, options, level, filter_name, for_people)] if level else []
    with ExitStack() as stack:
        if options.output_file:
            own = "file_print_level" in options.given
            write_file = open_for_lines(stack, options.output_file, append=options.file_append)
            level = options.file_print_level if own else options.print_level
            logs.append(Log(write_file, options, level, filter_name))
        audience = _Audience(logs, callbacks)
        for notice in notices:
            audience.message(notice)
        for log in logs:
            log.begin()
        yield audience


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
