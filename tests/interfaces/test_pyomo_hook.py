"""The start-up hook, which is in every Python process."""

import sys

import pytest
from helpers.shorthands import run

IS_REGISTERED = "import pyomo.environ as pe; print('nlsolve' in pe.SolverFactory)"
NO_HOOK = "import sys; sys.meta_path[:] = [f for f in sys.meta_path if 'Watcher' not in repr(f)]"


def python(folder, *lines):
    (folder / "script.py").write_text("\n".join(lines))
    done = run("script.py", cwd=folder, executable=sys.executable)
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.parametrize("name", ["nlsolve.py", "nlsolve/__init__.py"])
def test_a_users_own_nlsolve_is_not_run(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("print('ran')")
    assert python(tmp_path, "import pyomo.environ").stdout == ""


def test_a_finder_may_lack_find_spec(tmp_path):
    old = "type('Old', (), {'find_module': lambda *_: None})()"
    done = python(tmp_path, f"import sys; sys.meta_path.insert(1, {old})", IS_REGISTERED)
    assert done.stdout == "True\n"


def test_an_error_in_the_plugin_is_told_and_spares_pyomo(tmp_path):
    broken = "import nlsolve.version; nlsolve.version.__version__ = 'no number'"
    done = python(tmp_path, broken, IS_REGISTERED)
    assert done.stdout == "False\n"
    assert "plugin is not loaded: ValueError" in done.stderr


@pytest.mark.parametrize("first", ["", "import pyomo.environ"])
def test_importing_nlsolve_registers_it_where_no_hook_has_run(tmp_path, first):
    assert python(tmp_path, NO_HOOK, first, "import nlsolve", IS_REGISTERED).stdout == "True\n"


def test_an_old_pyomo_has_the_first_factory_and_a_reason_for_the_second(tmp_path):
    done = python(
        tmp_path,
        "import pyomo.version; pyomo.version.version_info = (6, 9, 5, 'final', 0)",
        IS_REGISTERED,
        "from pyomo.contrib.solver.common.factory import SolverFactory",
        "try: SolverFactory('nlsolve')",
        "except Exception as error: print(error)",
    )
    assert done.stdout.startswith("True\nnlsolve needs Pyomo 6.10")
