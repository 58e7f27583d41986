"""Options as cyipopt's users give them."""

from collections.abc import Mapping
from typing import Any

from nlsolve.options.gathering import default_option_file


def decoded(text: Any) -> Any:
    """Older programs write names and words as bytes."""
    return text.decode() if isinstance(text, bytes) else text


def with_option_file(options: Mapping[str, Any]) -> dict[str, Any]:
    """Ipopt reads the one in the working directory even as a library."""
    return {"option_file_name": default_option_file(), **options}
