"""Where a solve's files are, and how they are written."""

import os
from pathlib import Path

from nlsolve.errors import NlsolveError


def model_paths(stub: str) -> tuple[Path, Path]:
    """The .nl file that a stub names, with or without its extension, and the .sol beside it."""
    if stub.lower().endswith(".nl") and not os.path.isfile(f"{stub}.nl"):
        return Path(stub), Path(f"{stub[:-3]}.sol")
    exact = os.path.isfile(stub) and not os.path.isfile(f"{stub}.nl")
    return Path(stub if exact else f"{stub}.nl"), Path(f"{stub}.sol")


def write_atomically(path: Path, content: bytes) -> None:
    """A reader sees the old file or the whole new one, never a part."""
    temporary = path.with_name(f".nlsolve-{os.urandom(6).hex()}")
    try:
        try:
            with temporary.open("xb") as file:
                file.write(content)
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise NlsolveError(f"cannot write {path}: {error.strerror}") from None
