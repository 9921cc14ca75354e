"""What pyproject.toml cannot say: the C extension, and where templates/ goes in the wheel."""

from glob import glob

import numpy
from setuptools import Extension, find_packages, setup

setup(
    packages=[*find_packages(include=["fftgen", "fftgen.*"]), "fftgen.templates"],
    package_dir={"fftgen": "fftgen", "fftgen.templates": "templates"},
    ext_modules=[
        Extension(
            "fftgen.runtime._native",
            sources=sorted(glob("fftgen/runtime/native/*.c")),
            depends=sorted(glob("fftgen/runtime/native/*.h")),
            include_dirs=[numpy.get_include()],
            extra_compile_args=["-O2", "-pthread"],
            extra_link_args=["-pthread"],
        )
    ],
)
