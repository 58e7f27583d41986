"""What pyproject.toml cannot say: every folder is a package, and every .pyx file a kernel."""

import copy
import hashlib
import os
import re
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py

# Neither -march=native nor -ffast-math: a wheel must run anywhere, and NaN keep its meaning.
FLAGS = {"msvc": ["/O2", "/fp:precise", "/utf-8"], "other": ["-O3", "-g0", "-ffp-contract=off"]}
# Kernels whose names end so are for these instructions, and are chosen at run time.
INSTRUCTIONS = {
    "_avx2": {"msvc": ["/arch:AVX2"], "other": ["-mavx2", "-mfma"]},
    "_avx512": {"msvc": ["/arch:AVX512"], "other": ["-mavx512f", "-mavx512dq", "-mfma"]},
}
SHARED = "nlsolve.support._shared"  # Cython's own support code, which all kernels import
MOST_JOBS = 8
HOOK = "_nlsolve_pyomo_hook"
PRELOADED = (
    'import os; "NLSOLVE_PRELOADED" in os.environ '
    'and __import__("nlsolve_cli.scripts").scripts.at_python_start()'
)


def instructions(kernel: str) -> dict[str, list[str]]:
    return INSTRUCTIONS.get(kernel[kernel.rindex("_") :], {})


def can_build(kernel: Path) -> bool:
    is_x86 = sysconfig.get_platform().endswith(("-x86_64", "-amd64"))
    only_x86 = is_x86 and "arm" not in os.environ.get("ARCHFLAGS", "")
    return only_x86 or not instructions(kernel.stem)


def source_of(kernel: Extension) -> Path:
    return Path(*kernel.name.split(".")).with_suffix(".pyx")


def bulk(kernel: Extension) -> int:
    """A guess at the time that it takes to compile."""
    return 10**6 if "multifrontal" in kernel.name else source_of(kernel).stat().st_size


def fingerprint(kernel: Extension) -> str:
    """Of all that its machine code depends on."""
    source, digest = source_of(kernel), hashlib.sha256()
    folder = source.parent
    pending, paths = [source, source.with_suffix(".pxd"), *folder.glob("*.h")], set[Path]()
    while pending:
        if (path := pending.pop()) not in paths and path.exists():
            paths.add(path)
            text = path.read_text(encoding="utf-8")
            pending += [path.parent / name for name in re.findall(r'include "(.*)"', text)]
            for package, name in re.findall(r"from (nlsolve\S*) cimport (\w*)", text):
                modules = package, f"{package}.{name}"
                pending += [Path(*module.split(".")).with_suffix(".pxd") for module in modules]
    for path in sorted(paths):
        digest.update(path.read_bytes())
    settings = [os.environ.get(name) for name in ("CC", "CFLAGS", "LDFLAGS", "ARCHFLAGS")]
    digest.update(repr((version("Cython"), kernel.extra_compile_args, settings)).encode())
    return digest.hexdigest()


class BuildKernels(build_ext):
    """pip installs Cython anew for each build, so by the files' times all would be out of date."""

    def build_extensions(self) -> None:
        dialect, stamps = "msvc" if self.compiler.compiler_type == "msvc" else "other", {}
        for kernel in self.extensions:
            kernel.extra_compile_args = FLAGS[dialect] + instructions(kernel.name).get(dialect, [])
            built, stamp = Path(self.get_ext_fullpath(kernel.name)), self._stamp(kernel)
            if not (built.exists() and stamp.exists() and stamp.read_text() == fingerprint(kernel)):
                stamps[kernel.name] = fingerprint(kernel)
        # The longest first, so that all cores end together.
        stale = sorted((k for k in self.extensions if k.name in stamps), key=lambda k: -bulk(k))
        self.force = self.compiler.force = True
        with ThreadPoolExecutor(min(os.cpu_count() or 1, MOST_JOBS)) as pool:
            for kernel, _ in zip(stale, pool.map(self._build, stale), strict=True):
                self._stamp(kernel).write_text(stamps[kernel.name])

    def _stamp(self, kernel: Extension) -> Path:
        return Path(self.build_temp, f"{kernel.name}.stamp")

    def _build(self, kernel: Extension) -> None:
        source, code = str(source_of(kernel)), Path(self.build_temp, f"{kernel.name}.c")
        code.parent.mkdir(parents=True, exist_ok=True)
        words = ["-3", f"--shared={SHARED}", "-I.", source, "-o", str(code)]
        if kernel.name == SHARED:
            code = code.with_name(f"{SHARED.rpartition('.')[2]}.c")
            words = [f"--generate-shared={code}"]
        subprocess.run([sys.executable, "-m", "cython", *words], check=True)
        translated = copy.copy(kernel)
        translated.sources = [str(code)]
        self.build_extension(translated)


class BuildWithPyomoHook(build_py):
    def run(self) -> None:
        super().run()
        # An editable wheel takes nothing from the build folder.
        install = self.get_finalized_command("install")
        folder = Path(vars(install)["install_lib"] if self.editable_mode else self.build_lib)
        folder.mkdir(parents=True, exist_ok=True)
        # Python runs a .pth file as it starts. A module of its own spares it the package.
        self.copy_file("nlsolve/interfaces/pyomo_hook.py", str(folder / f"{HOOK}.py"))
        (folder / "nlsolve.pth").write_text(f"import {HOOK}; {HOOK}.install()\n{PRELOADED}\n")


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
