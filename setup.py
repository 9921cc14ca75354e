"""What pyproject.toml cannot say: the native parts, and where templates/ goes in the wheel.

FFTGEN_BUILD_TARGETS names the targets whose built-in passes are generated, separated by commas:
"native" (the default), "all", or those that `fftgen build --target` takes.
"""

import os
import runpy
import subprocess
import sys
from glob import glob
from pathlib import Path

import numpy
from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

NATIVE = [path for path in glob("fftgen/**/*.[ch]", recursive=True) if "/_library/" not in path]


class BuildWithPasses(build_ext):
    def run(self):
        in_place = self.inplace or self.editable_mode
        folder = Path("" if in_place else self.build_lib, "fftgen", "runtime", "passes")
        targets = os.environ.get("FFTGEN_BUILD_TARGETS") or "native"
        command = [sys.executable, "fftgen/_builtin/catalogue", targets, folder]
        with subprocess.Popen(command + ["--stamped"] * bool(in_place)) as passes:
            super().run()
        if passes.returncode:
            raise SystemExit("The built-in passes could not be built.")

    def build_extensions(self):
        without_unsafe = runpy.run_path("fftgen/runtime/flags.py")["without_unsafe"]
        for name in ("compiler_so", "linker_so"):
            self.compiler.set_executable(name, without_unsafe(getattr(self.compiler, name)))
        super().build_extensions()


setup(
    packages=[*find_packages(include=["fftgen", "fftgen.*"]), "fftgen.templates"],
    package_dir={"fftgen": "fftgen", "fftgen.templates": "templates"},
    cmdclass={"build_ext": BuildWithPasses},
    ext_modules=[
        Extension(
            "fftgen.runtime._native",
            sources=sorted(path for path in NATIVE if path.endswith(".c")),
            depends=sorted(path for path in NATIVE if path.endswith(".h")),
            include_dirs=[numpy.get_include(), "fftgen/runtime/core", "fftgen/_builtin/planner"],
            extra_compile_args=["-O2", "-pthread", "-ffp-contract=off", "-fvisibility=hidden"],
            extra_link_args=["-pthread"],
            libraries=["m"],
        )
    ],
)
