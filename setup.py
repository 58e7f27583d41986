"""What pyproject.toml cannot say: every folder is a package, and every .pyx file a kernel."""

import os
import platform
from pathlib import Path

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py

# Neither -march=native nor -ffast-math: a wheel must run anywhere, and NaN keep its meaning.
FLAGS = {"msvc": ["/O2", "/fp:precise", "/utf-8"], "other": ["-O3", "-g0", "-ffp-contract=off"]}
# Kernels whose names end so are for these instructions, and are chosen at run time.
INSTRUCTIONS = {"_avx2": ["-mavx2", "-mfma"], "_avx512": ["-mavx512f", "-mavx512dq", "-mfma"]}
HOOK = "_nlsolve_pyomo_hook"


def instructions(kernel: str) -> list[str]:
    return INSTRUCTIONS.get(kernel[kernel.rindex("_") :], [])


def can_build(kernel: Path) -> bool:
    only_x86 = platform.machine() == "x86_64" and "arm" not in os.environ.get("ARCHFLAGS", "")
    return only_x86 or not instructions(kernel.stem)


class BuildKernels(build_ext):
    def build_extensions(self) -> None:
        self.parallel = 4
        for extension in self.extensions:
            flags = FLAGS.get(self.compiler.compiler_type, FLAGS["other"])
            extension.extra_compile_args = flags + instructions(extension.name)
        super().build_extensions()


class BuildWithPyomoHook(build_py):
    def run(self) -> None:
        super().run()
        # An editable wheel takes nothing from the build folder.
        install = self.get_finalized_command("install")
        folder = Path(vars(install)["install_lib"] if self.editable_mode else self.build_lib)
        folder.mkdir(parents=True, exist_ok=True)
        # Python runs a .pth file as it starts. A module of its own spares it the package.
        self.copy_file("nlsolve/interfaces/pyomo_hook.py", str(folder / f"{HOOK}.py"))
        (folder / "nlsolve.pth").write_text(f"import {HOOK}; {HOOK}.install()\n")


setup(
    packages=[*find_packages(include=["nlsolve", "nlsolve.*"]), "nlsolve_cli"],
    package_dir={"nlsolve": "nlsolve", "nlsolve_cli": "cli"},
    ext_modules=[
        Extension(
            ".".join(source.with_suffix("").parts),
            [source.as_posix()],
            include_dirs=[source.parent.as_posix()],
            depends=[path.as_posix() for path in source.parent.glob("*.h")],
        )
        for source in sorted(Path("nlsolve").rglob("*.pyx"))
        if can_build(source)
    ],
    cmdclass={"build_ext": BuildKernels, "build_py": BuildWithPyomoHook},
)
