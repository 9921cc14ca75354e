"""`fftgen.load`: a kernel from `fftgen build`, called like a plan."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fftgen._api.arrays import Array, check_out
from fftgen._api.callables import ArrayKernel, as_input
from fftgen._forking import generating
from fftgen._generator.lowering.codelets.flops import Flops
from fftgen._jit.standalone.loading import Module, open_module
from fftgen._pickles import Recipe, publish, recipe


class _Built:
    """What the files say of a kernel."""

    __slots__ = ()
    _module: Module
    _path: Path

    def __reduce__(self) -> Recipe:
        return recipe("load", str(self._path))

    @property
    def formula(self) -> str:
        """The factorization that runs. It is text: the files do not hold the formula's objects."""
        return str(self._module.facts["formula"])

    @property
    def source(self) -> str:
        """The text of the .c file."""
        return self._module.source

    @property
    def flops(self) -> Flops:
        """`adds`, `muls` and `fmas`: the real scalar operations of one call."""
        return Flops(*self._module.facts["flops"])

    def __repr__(self) -> str:
        ends = map(self._module.layout, ("input", "output"))
        arrays = " -> ".join(f"{end.dtype}{list(end.shape)}" for end in ends)
        return f"<fftgen kernel {self._module.facts['name']} {arrays}: {self.formula}>"


class BuiltKernel(_Built, ArrayKernel):
    """A kernel from `fftgen.load`: `p(x)` or `p(x, out=y)` returns the result, as a plan does."""

    __slots__ = ("_module", "_path")

    def __new__(cls, module: Module, path: Path) -> BuiltKernel:
        self = super().__new__(cls, module.kernel())
        self._module, self._path = module, path
        return self


class FixedPointKernel(_Built):
    """A kernel in Q15 or Q31: `y, exponent = p(x)`, and the transform is `y * 2.0**exponent`.

    The arrays hold integers, and a last axis of length 2 has the parts of complex numbers.
    """

    __slots__ = ("_module", "_path", "input_dtype", "input_shape", "output_dtype", "output_shape")

    def __init__(self, module: Module, path: Path) -> None:
        self._module, self._path = module, path
        self.input_shape, _, self.input_dtype = module.layout("input")
        self.output_shape, _, self.output_dtype = module.layout("output")

    def __call__(self, x: ArrayLike, out: Array | None = None) -> tuple[Array, int]:
        y, exponent = self._module.with_exponent(as_input(x, self.input_shape, self.input_dtype))
        if out is None:
            return y, exponent
        check_out(out, y.shape, y.dtype, lambda own: np.can_cast(y.dtype, own, "equiv"))
        np.copyto(out, y)
        return out, exponent


def load(path: str | os.PathLike[str]) -> BuiltKernel | Any:
    """The kernel that `fftgen build` made, by the path of its .c file. No compiler is needed.

    One in Q15 or Q31 takes integers, and returns its result with an exponent.

    Raises FileNotFoundError if there is no such file, and FftgenError if the compiled module
    beside it is missing, damaged or stale, or cannot run on this machine.
    """
    location = Path(path).absolute()
    with generating():
        module = open_module(location)
    return (FixedPointKernel if module.facts.get("exponent") else BuiltKernel)(module, location)


publish("fftgen", [load])
