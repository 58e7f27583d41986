"""Registers the Pyomo plugin when Pyomo is imported, since Pyomo looks for no plugins itself.

The build copies this file to the top level, where `nlsolve.pth` has Python run `install` as it
starts. So it imports next to nothing, and no failure of ours may reach the program.
"""

import sys

TYPE_CHECKING = False  # spares the import of typing
if TYPE_CHECKING:
    from collections.abc import Sequence
    from importlib.machinery import ModuleSpec
    from types import ModuleType

_PYOMO = "pyomo.environ"


class _Watcher:
    """A finder that finds nothing of its own, and adds a step to the loading of one module."""

    is_busy = False  # while the other finders are asked

    def find_spec(
        self, name: str, path: "Sequence[str] | None", target: "ModuleType | None" = None
    ) -> "ModuleSpec | None":
        if name != _PYOMO or self.is_busy:
            return None
        from importlib.util import find_spec

        self.is_busy = True
        try:
            if (spec := find_spec(name)) and spec.loader:
                execute = spec.loader.exec_module

                def execute_and_register(module: "ModuleType") -> None:
                    execute(module)
                    if module.__name__ == name:
                        _register()

                spec.loader.exec_module = execute_and_register  # type: ignore[method-assign]
        except (AttributeError, TypeError, ValueError):  # a loader that takes no further step
            return None
        finally:
            self.is_busy = False
        return spec


def install() -> None:
    if _PYOMO in sys.modules:
        _register()
    # The copy at the top level has a class of its own.
    elif not any(type(finder).__module__.endswith("pyomo_hook") for finder in sys.meta_path):
        sys.meta_path.insert(0, _Watcher())


def _register() -> None:
    import logging
    import os
    from importlib.util import find_spec

    try:
        # The name may be that of the user's own script or package, which must not be run.
        spec = find_spec("nlsolve")
        folders = (spec and spec.submodule_search_locations) or ()
        if any(os.path.isfile(f"{folder}/interfaces/pyomo_plugin.py") for folder in folders):
            __import__("nlsolve.interfaces.pyomo_plugin")
    except Exception as error:
        logging.getLogger("nlsolve").warning("nlsolve's Pyomo plugin is not loaded: %r", error)
