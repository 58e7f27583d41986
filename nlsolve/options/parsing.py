"""Options as text: ASL's keyword grammar, and Ipopt's option files."""

import re
from collections.abc import Callable
from pathlib import Path

from nlsolve.errors import OptionError
from nlsolve.options.kinds import FileName
from nlsolve.options.table import DECLARED, Options, canonical, is_option
from nlsolve.support.decoding import read_text

_NAME = re.compile(r"\s*([^\s=]+)\s*(=\s*)?")
_QUOTED = re.compile(r"""'((?:[^']|'')*)'|"((?:[^"]|"")*)\"""")
_WORD = re.compile(r"\S*")
_FILE_TOKEN = re.compile(r'#.*|"([^"\n]*)"|([^\s=]+)')


def parse_keywords(text: str, name_of: Callable[[str], str] = canonical) -> list[tuple[str, str]]:
    """The pairs in `name=value`, `name = value` or `name value`, where a value may be quoted."""
    pairs, at = [], 0
    while found := _NAME.match(text, at):
        name = name_of(found[1])
        value, at = _value(text, found.end(), name)
        if value is None:
            if not (found[2] and isinstance(DECLARED.get(name), FileName)):
                raise OptionError(f"{name} has no value; write {name}=VALUE as one argument.")
            value = ""
        pairs.append((name, value))
    return pairs


def _value(text: str, at: int, name: str) -> tuple[str | None, int]:
    if text[at : at + 1] in ("'", '"'):
        quoted, quote = _QUOTED.match(text, at), text[at]
        if quoted is None:
            raise OptionError(f"the value of {name} has no closing quote.")
        return quoted[0][1:-1].replace(2 * quote, quote), quoted.end()
    end = _end_of_word(text, at)
    if isinstance(DECLARED.get(name), FileName):
        # Pyomo does not quote paths, so one runs on until the next option.
        while (following := _NAME.match(text, end)) and not (
            following[2] or is_option(following[1])
        ):
            end = _end_of_word(text, following.start(1))
    return text[at:end] or None, end


def _end_of_word(text: str, at: int) -> int:
    word = _WORD.match(text, at)
    return word.end() if word else at


def read_option_file(
    path: Path, name_of: Callable[[str], str] = canonical
) -> tuple[dict[str, str], list[str]]:
    """The options in a file of `name value` pairs and # comments, and notices about it."""
    text = read_text(path)
    tokens = (token for token in _FILE_TOKEN.finditer(text) if token.lastindex)
    values: dict[str, str] = {}
    notices = []
    for token in tokens:
        line = text.count("\n", 0, token.start()) + 1
        try:
            name, given = name_of(token[0]), next(tokens, None)
            if given is None:
                raise OptionError(f"{name} has no value.")
            value = given[2] or given[1]
            Options(**{name: value})
        except OptionError as error:
            raise OptionError(f"{path}, line {line}: {error}") from None
        if name == "option_file_name":
            notices.append(f"Notice: {path}, line {line}: {name} has no effect in an option file.")
        elif values.setdefault(name, value) != value:
            notices.append(f"Notice: {path}, line {line}: {name} is repeated; the first counts.")
    return values, notices
