"""`nlsolve completion`: scripts that hold all the words, so that a Tab starts no Python."""

from collections.abc import Iterator, Mapping, Sequence
from enum import EnumType
from shlex import quote
from typing import Any, NamedTuple, get_type_hints

from nlsolve.options.kinds import Choice, Switch
from nlsolve.options.table import ALIASES, DECLARED

from .usage import FLAGS

_SOLVE = "solve"


class _Vocabulary(NamedTuple):
    """Of one command."""

    words: list[str]  # its flags, its options with their =, and the choices of its arguments
    values: dict[str, Sequence[str]]  # for each flag that takes one; without any, a file


_BASH = """\
_nlsolve() {{
    local line=${{COMP_LINE:0:COMP_POINT}} words= typed
    read -ra typed <<< "$line"
    [[ $line == *[[:space:]] ]] && typed+=("")
    local count=${{#typed[@]}}
    local word=${{typed[count-1]}} before=${{typed[count-2]}} command=${{typed[1]}} prefix=
    case "$command $before $word" in
{cases}
    esac
    if [[ $word == *=* ]]; then
        [[ $COMP_WORDBREAKS == *=* ]] || prefix=${{word%%=*}}=
        word=${{word#*=}}
    elif ((count == 2)); then
        words="{commands} $words"
    fi
    COMPREPLY=($(compgen -P "$prefix" -W "$words" -- "$word"))
    [[ $word == -* ]] || COMPREPLY=($(compgen -X '-*' -W "${{COMPREPLY[*]}}"))
    if ((count == 2)) && [[ $word != -* ]]; then  # a model is due, and no option yet
        COMPREPLY=($(compgen -X '*=' -W "${{COMPREPLY[*]}}"))
        count=${{#COMPREPLY[@]}}
        ((count)) && mapfile -t -O $count COMPREPLY < <(compgen -f -- "$word")
        compopt -o filenames 2>/dev/null
    elif [[ $before == "$command" && " {commands} " == *" $command "* && $word != -* ]]; then
        COMPREPLY=($(compgen -X '*=' -W "${{COMPREPLY[*]}}"))
    fi
    [[ ${{COMPREPLY[0]}} == *= ]] && compopt -o nospace 2>/dev/null
    return 0
}}
complete -o default -F _nlsolve nlsolve
"""
_ZSH = """\
#compdef nlsolve
_nlsolve() {{
    local word=$PREFIX before=$words[CURRENT-1] command=$words[2]
    local -a offered
    () {{
        local words=
        case "$command $before $word" in
{cases}
        esac
        offered=(${{=words}})
    }}
    if compset -P 1 '*='; then
        (($#offered)) && compadd -a offered || _files
        return
    fi
    [[ $word == -* ]] || offered=(${{offered:#-*}})
    if ((CURRENT == 2)); then
        offered=({commands} ${{offered:#*=}})
    elif [[ $before == $command && " {commands} " == *" $command "* ]]; then
        offered=(${{offered:#*=}})
    fi
    compadd -S '' -- ${{(M)offered:#*=}}
    compadd -- ${{offered:#*=}}
    _files
}}
if [[ $funcstack[1] == _nlsolve ]]; then _nlsolve "$@"; else compdef _nlsolve nlsolve; fi
"""


def script(shell: str, commands: Mapping[str, Any]) -> str:
    """`commands` are typer's, by name."""
    known = {name: _of_command(command) for name, command in commands.items()}
    known["help"] = _Vocabulary(list(commands), {})
    if shell == "fish":
        return "".join(f"complete -c nlsolve {line}\n" for line in _fish(known))
    cases = "\n".join(
        f"        {pattern}) words={quote(' '.join(words))};;" for pattern, words in _cases(known)
    )
    return (_BASH if shell == "bash" else _ZSH).format(
        cases=cases, commands=" ".join([*known, _SOLVE])
    )


def _option_values() -> dict[str, Sequence[str]]:
    values: dict[str, Sequence[str]] = {}
    for name in [*DECLARED, *ALIASES]:
        option = DECLARED[ALIASES.get(name, name)]
        choices = option.choices if isinstance(option, Choice) else ()
        values[name] = ("yes", "no") if isinstance(option, Switch) else choices
    return values


def _of_solve() -> _Vocabulary:
    words = [*(flag for flag, _, _ in FLAGS), "--help", *(f"{name}=" for name in _option_values())]
    return _Vocabulary(words, {flag: () for flag, value, _ in FLAGS if value})


def _of_command(command: Any) -> _Vocabulary:
    found = _Vocabulary(["--help"], {})
    for parameter in command.params:
        kind = get_type_hints(command.callback)[parameter.name]
        choices = list(map(str, kind)) if isinstance(kind, EnumType) else []
        flags = [flag for flag in parameter.opts if flag.startswith("-")]
        found.words.extend(flags or choices)
        if flags and not parameter.is_flag:
            found.values.update(dict.fromkeys(flags, choices))
        if parameter.name == "words":
            found.words.extend(f"{name}=" for name in _option_values())
    return found


def _cases(known: Mapping[str, _Vocabulary]) -> Iterator[tuple[str, Sequence[str]]]:
    """Patterns for the command, the word before and the word begun. The first that fits counts."""
    everything = [*((f'"{name} "', found) for name, found in known.items()), ('*" "', _of_solve())]
    for command, found in everything:
        for flag, values in found.values.items():
            yield f'{command}"{flag} "*|{command}*" {flag}="*'.replace('*" "*', "*"), values
    for name, values in _option_values().items():
        if values:
            yield f'*" {name}="*', values
    yield '*" "*" "*=*', ()
    for command, found in everything:
        yield f"{command}*", found.words


def _fish(known: Mapping[str, _Vocabulary]) -> Iterator[str]:
    names = " ".join(known)
    yield f"-n __fish_use_subcommand -a '{names} {_SOLVE}'"
    conditions = [(f"__fish_seen_subcommand_from {name}", found) for name, found in known.items()]
    for condition, found in [
        *conditions,
        (f"not __fish_seen_subcommand_from {names}", _of_solve()),
    ]:
        for flag in (word for word in found.words if word.startswith("-")):
            spelt = f"-l {flag[2:]}" if flag.startswith("--") else f"-o {flag[1:]}"
            choices = " ".join(found.values.get(flag, ()))
            value = f" -x -a '{choices}'" if choices else " -r" * (flag in found.values)
            yield f"-n '{condition}' {spelt}{value}"
        if words := " ".join(word for word in found.words if not word.startswith("-")):
            yield f"-n 'not __fish_use_subcommand; and {condition}' -a '{words}'"
    for name, values in _option_values().items():
        if words := " ".join(f"{name}={value}" for value in values):
            yield f"""-f -n 'string match -q -- "{name}=*" (commandline -ct)' -a '{words}'"""
