"""Registers the Pyomo plugin when Pyomo is imported, since Pyomo looks for no plugins itself.

The build copies this file to the top level, where `nlsolve.pth` has Python run `install` as it
starts. So it imports next to nothing.
"""

import sys

TYPE_CHECKING = False  # spares the import of typing
if TYPE_CHECKING:
    from collections.abc import Sequence
    from importlib.machinery import ModuleSpec
    from types import ModuleType


class _Watcher:
    """A finder that finds nothing of its own, and adds a step to the loading of one module."""

    def find_spec(
        self, name: str, path: "Sequence[str] | None", target: "ModuleType | None" = None
    ) -> "ModuleSpec | None":
        if name != "pyomo.environ":
            return None
        others = (finder for finder in sys.meta_path if not isinstance(finder, _Watcher))
        spec = next(filter(None, (finder.find_spec(name, path, target) for finder in others)), None)
        if spec and spec.loader:
            execute = spec.loader.exec_module

            def execute_and_register(module: "ModuleType") -> None:
                execute(module)
                if module.__name__ == name:
                    _register()

            spec.loader.exec_module = execute_and_register  # type: ignore[method-assign]
        return spec


def install() -> None:
    if not any(isinstance(finder, _Watcher) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Watcher())


def _register() -> None:
    """A Pyomo that is too old for the plugin still finds the executable by the same name."""
    from contextlib import suppress

    with suppress(ImportError):
        import nlsolve.interfaces.pyomo_plugin  # noqa: F401
