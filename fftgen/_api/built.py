"""`fftgen.load`: a kernel from `fftgen build`, called like a plan."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import Any

from fftgen._api.plans import adapt
from fftgen._pickles import Recipe, publish, recipe
from fftgen._standalone.loading import open_kernel
from fftgen.lowering.codelets.flops import Flops
from fftgen.runtime._native import Kernel


class BuiltKernel(Kernel):
    """A kernel from `fftgen.load`: `p(x)` or `p(x, out=y)` returns the result, as a plan does."""

    __slots__ = ("_facts", "_path", "_source")
    _adapt = adapt

    def __init__(self, path: str | os.PathLike[str]) -> None:
        location = Path(path).absolute()
        kernel, self._source, self._facts = open_kernel(location)
        super().__init__(kernel)
        self._path = location

    def __reduce__(self) -> Recipe:
        return recipe("load", str(self._path))

    @property
    def formula(self) -> str:
        """The factorization that runs. It is text: the files do not hold the formula's objects."""
        return str(self._facts["formula"])

    @property
    def source(self) -> str:
        """The text of the .c file."""
        return self._source

    @property
    def flops(self) -> Flops:
        """`adds`, `muls` and `fmas`: the real scalar operations of one call."""
        return Flops(*self._facts["flops"])

    @property
    def _numba_type_(self) -> Any:
        if "numba" not in sys.modules:
            raise AttributeError("_numba_type_")
        from fftgen._api.numba import type_of

        return type_of(self)

    def __repr__(self) -> str:
        source = f"{self.input_dtype}{list(self.input_shape)}"
        result = f"{self.output_dtype}{list(self.output_shape)}"
        return f"<fftgen kernel {self._facts['name']} {source} -> {result}: {self.formula}>"


def load(path: str | os.PathLike[str]) -> BuiltKernel:
    """The kernel that `fftgen build` made, by the path of its .c file. No compiler is needed.

    Raises FileNotFoundError if there is no such file, and FftgenError if the compiled module
    beside it is missing, damaged or stale, or cannot run on this machine.
    """
    return BuiltKernel(path)


publish("fftgen", [load])
