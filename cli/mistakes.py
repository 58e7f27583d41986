"""What a new user may type by mistake, and what to type instead."""

import os
import shlex

from nlsolve.ampl.stub import find_stub
from nlsolve.options.kinds import Switch, suggestion
from nlsolve.options.table import DECLARED, is_option

from .usage import COMMANDS, UsageError


def quoted(*words: str) -> str:
    """For a command that is suggested: the shell must take the words as they are."""
    return shlex.join(words)


def option_hint(flag: str, following: str) -> str:
    """If the flag is an option in disguise, how to write it."""
    name, equals, value = flag.lstrip("-").partition("=")
    name = name.replace("-", "_")
    if not (flag.startswith("-") and is_option(name)):
        return ""
    if not equals and isinstance(DECLARED.get(name), Switch):
        value = following if following in ("yes", "no") else "yes"
    elif not equals:
        value = "" if names_a_model(following) or following.startswith("--") else following
    return "an option has no dashes: write " + quoted(f"{name}={value or 'VALUE'}")


def folder_hint(folder: str) -> str:
    command = quoted("nlsolve", "bench", folder)
    return f"{folder} is a folder; name an .nl file in it, or solve them all with: {command}"


def refuse_misplaced_words(model: str, assignments: list[str]) -> None:
    """Raise an error if the first word is a mistyped command, or a later one is no option."""
    words = [
        word for word in assignments if not is_option(word.replace("=", " ").partition(" ")[0])
    ]
    models = [word for word in words if names_a_model(word)]
    if not (names_a_model(model) or os.path.exists(model) or find_stub(model).nl.exists()):
        hint = "" if set(model) & set("./\\") else suggestion(model, [*COMMANDS, "help", "solve"])
        if models or hint:
            hint = hint or " See nlsolve --help."
            raise UsageError(f"there is no command or model {model!r}.{hint}")
    elif words and words[0] in COMMANDS:
        rest = [word for word in assignments if word != words[0]]
        raise UsageError(f"the command comes first: {quoted('nlsolve', words[0], model, *rest)}")
    elif models:
        command = quoted("nlsolve", "bench", model, *models)
        raise UsageError(f"a solve takes one model; for several, use: {command}")
    elif answers := [word for word in words if word.endswith(".sol") and "=" not in word]:
        raise UsageError(f"to say where the solution goes, write {quoted('--sol', answers[0])}")


def names_a_model(word: str) -> bool:
    has_extension = word.lower().endswith((".nl", ".nl.gz")) and "=" not in word
    return word == "-" or has_extension or os.path.isfile(f"{word}.nl")
