"""`nlsolve link`: nlsolve under the names by which other tools look for Ipopt and its kin."""

import filecmp
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from nlsolve.errors import NlsolveError
from nlsolve.interfaces.ampl_call import installed_command

# The command tells by the name that it was called by which of them it is to be.
_LINKS = dict.fromkeys(
    ("ipopt", "ipopt_sens", "k_aug", "dot_sens", "pathampl", "bonmin", "couenne"), "nlsolve-ipopt"
)
_OLD_PACKAGE = b'''"""Made by `nlsolve link`: nlsolve under the name of cyipopt."""

from nlsolve.cyipopt import *
'''
_PACKAGE = _OLD_PACKAGE + b"from nlsolve.cyipopt import __path__  # for its modules\n"


def make_links(folder: Path) -> Iterator[str]:
    """Make them, and say what was done. If any name is taken by something else, make none."""
    targets = {name: _target(command) for name, command in _LINKS.items()}
    links = {folder / (name + target.suffix): target for name, target in targets.items()}
    package = folder / "cyipopt"
    module = package / "__init__.py"
    try:
        for link, target in links.items():
            if os.path.lexists(link) and not (link.is_file() and filecmp.cmp(link, target, False)):
                raise _taken(link)
        text = module.read_bytes() if module.is_file() else None
        if os.path.lexists(package) and text not in (_PACKAGE, _OLD_PACKAGE):
            raise _taken(package)
        folder.mkdir(parents=True, exist_ok=True)
        for link, target in links.items():
            if not link.exists():
                _create(link, target)
            yield f"{link} runs {target}"
        if text != _PACKAGE:
            package.mkdir(exist_ok=True)
            module.write_bytes(_PACKAGE)
        yield f"{package} is nlsolve.cyipopt, with {folder.absolute()} on the PYTHONPATH"
    except OSError as error:
        raise NlsolveError(f"cannot write in {folder}: {error.strerror}") from None
    found = shutil.which("ipopt")
    if not (found and Path(found).parent.samefile(folder)):
        yield f"Put {folder.absolute()} first on the PATH."


def _taken(path: Path) -> NlsolveError:
    return NlsolveError(
        f"{path} exists, and is not this nlsolve; remove it, or choose another folder"
    )


def _target(command: str) -> Path:
    if (path := installed_command(command)) is None:
        raise NlsolveError(f"cannot find {command}, which pip installs beside nlsolve")
    return Path(path)


def _create(link: Path, target: Path) -> None:
    if os.name == "nt":  # where a symbolic link takes privileges
        with link.open("xb") as file:
            file.write(target.read_bytes())
    else:
        link.symlink_to(target)
