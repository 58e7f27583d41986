"""What a new user may type by mistake, and what to type instead."""

import os
import shlex

from nlsolve.ampl.stub import find_stub
from nlsolve.options.kinds import Switch, suggestion
from nlsolve.options.table import DECLARED, ELSEWHERE, Options, is_option

from .usage import COMMANDS, FLAGS, UsageError


def quoted(*words: str) -> str:
    """For a command that is suggested: the shell must take the words as they are."""
    return shlex.join(words)


def flag_hint(flag: str, following: str) -> str:
    """For an unknown flag of a solve."""
    if option := as_option(flag, following):
        return f"an option has no dashes: write {quoted(option)}"
    if (name := flag.lstrip("-").partition("=")[0]).startswith("out"):
        return "the solution goes to --sol FILE, a table to --csv FILE, the log to output_file=FILE"
    return f"see nlsolve --help.{suggestion(f'--{name}', [flag for flag, _, _ in FLAGS])}"


def as_option(flag: str, following: str) -> str:
    """If the flag is an option in disguise, how to write it."""
    name, equals, value = flag.lstrip("-").partition("=")
    name = ELSEWHERE.get(name := name.replace("-", "_"), name)
    if not (flag.startswith("-") and is_option(name)):
        return ""
    if not equals and isinstance(DECLARED.get(name), Switch):
        value = following if following in ("yes", "no") else "yes"
    elif not equals:
        value = "" if names_a_model(following) or following.startswith("--") else following
    return f"{name}={value or 'VALUE'}"


def bench_hint(options: list[str]) -> str:
    solver = quoted("--solver", " ".join(["nlsolve=nlsolve", *options]))
    return f"the options of a solve go into its command: write {solver}"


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
        if os.path.exists(answers[0]):
            raise UsageError(f"to start from that answer, write {quoted('--start', answers[0])}")
        raise UsageError(f"to say where the solution goes, write {quoted('--sol', answers[0])}")
    else:
        refuse_values_as_options(model, words)


def refuse_values_as_options(model: str, words: list[str]) -> None:
    """`demand=560` is meant for --set if the model has that name."""
    strangers = [word for word in words if "=" in word and not is_option(word.partition("=")[0])]
    if not (strangers and find_stub(model).nl.is_file()):
        return
    from nlsolve.model.lookup import Places

    from .files import read_problem

    known = Places(read_problem(model, Options()))
    for word in strangers:
        if word not in known and (name := word.rpartition("=")[0]) in known:
            raise UsageError(f"to give {name} another value, write --set {quoted(word)}")


def names_a_model(word: str) -> bool:
    has_extension = word.lower().endswith((".nl", ".nl.gz")) and "=" not in word
    return word == "-" or has_extension or os.path.isfile(f"{word}.nl")
