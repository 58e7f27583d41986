"""What pyproject.toml cannot say: every folder is a package, and every .pyx file a kernel."""

from pathlib import Path

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

# Neither -march=native nor -ffast-math: a wheel must run anywhere, and NaN keep its meaning.
FLAGS = ["-O3", "-g0"]


class BuildKernels(build_ext):
    def build_extensions(self) -> None:
        self.parallel = self.parallel or 4
        for extension in self.extensions:
            extension.extra_compile_args = FLAGS
        super().build_extensions()


setup(
    packages=[*find_packages(include=["nlsolve", "nlsolve.*"]), "nlsolve_cli"],
    package_dir={"nlsolve": "nlsolve", "nlsolve_cli": "cli"},
    ext_modules=[
        Extension(".".join(source.with_suffix("").parts), [source.as_posix()])
        for source in sorted(Path("nlsolve").rglob("*.pyx"))
    ],
    cmdclass={"build_ext": BuildKernels},
)
