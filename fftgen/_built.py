"""Loading what `fftgen build` made. All is checked before any of its code runs."""

from __future__ import annotations

import ctypes
import os
import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fftgen import _artifacts
from fftgen._design import Operand
from fftgen._plans import Recipe, adapt
from fftgen.errors import FftgenError
from fftgen.runtime import cpu
from fftgen.runtime._native import Kernel
from fftgen.runtime.libraries import Library

if TYPE_CHECKING:
    from fftgen.lowering.codelet import Flops

_WHOLE = 3
"""The executor's node that calls a function of (in, out, work)."""
_REBUILD = "Run the `fftgen build` command that stands at the top of the .c file."


class BuiltKernel(Kernel):
    """A kernel from `fftgen.load`: `p(x)` or `p(x, out=y)` returns the result, as a plan does."""

    __slots__ = ("_facts", "_path", "_source")
    _adapt = adapt

    def __init__(self, path: str | os.PathLike[str]) -> None:
        location = Path(path).absolute()
        source, module, facts = _read(location)
        library = _open(module, location)
        ctypes.CFUNCTYPE(None)(library.address(f"{facts['name']}_init"))()
        taken, given = (
            Operand(tuple(shape), np.dtype(letter)).in_bytes()
            for shape, letter in (facts["input"], facts["output"])
        )
        super().__init__(
            code=np.array([_WHOLE, 3, library.address(facts["name"])], np.int64),
            tables=np.empty(0),
            lookups=np.empty(0, np.int32),
            owner=library,
            work_bytes=facts["work_bytes"],
            local_bytes=0,
            workers=1,
            in_place=facts["in_place"],
            input=taken,
            output=given,
        )
        self._path, self._source, self._facts = location, source.decode(), facts

    def __reduce__(self) -> Recipe:
        return load, (str(self._path),)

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
        from fftgen.lowering.codelet import Flops

        return Flops(*self._facts["flops"])

    @property
    def _numba_type_(self) -> Any:
        if "numba" not in sys.modules:
            raise AttributeError("_numba_type_")
        from fftgen._numba import type_of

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


def _read(path: Path) -> tuple[bytes, bytes, dict[str, Any]]:
    """The source, the module and the module's facts, if they are sound and can run here."""
    source = path.read_bytes()
    version = _artifacts.format_of(source)
    if version is None or path.suffix != ".c":
        raise FftgenError(f"{path} is not a .c file that `fftgen build` generated.")
    if version != _artifacts.FORMAT:
        raise FftgenError(f"{path} has format {version}, which needs a newer fftgen. {_REBUILD}")
    compiled = _artifacts.module_path(path)
    try:
        module = compiled.read_bytes()
    except FileNotFoundError:
        raise FftgenError(f"The compiled module {compiled} is missing. {_REBUILD}") from None
    facts = _artifacts.facts_of(module)
    if facts is None:
        raise FftgenError(f"The compiled module {compiled} is damaged. {_REBUILD}")
    if facts["source"] != _artifacts.digest(source):
        raise FftgenError(f"{compiled} is stale: it was not compiled from {path.name}. {_REBUILD}")
    here = "Build it again here, with --target native."
    if facts["platform"] != [sys.platform, os.uname().machine]:
        raise FftgenError(f"{compiled} was built for {' on '.join(facts['platform'])}. {here}")
    if missing := sorted(set(facts["features"]) - cpu.features()):
        raise FftgenError(f"{compiled} cannot run here: the CPU lacks {', '.join(missing)}. {here}")
    return source, module, facts


def _open(module: bytes, source: Path) -> Library:
    """Load a private copy, which is what was checked and which nobody can cut short later.

    Under the module's own path, the loader would also return the kernel from before a rebuild.
    """
    for folder in (None, source.parent):  # the temporary folder may be on a noexec mount
        try:
            with tempfile.TemporaryDirectory(prefix=".fftgen-", dir=folder) as private:
                copy = Path(private, "kernel.so")
                copy.write_bytes(module)
                return Library(str(copy))
        except OSError as error:
            trouble = error
    raise FftgenError(
        f"The module of {source} could not be loaded: {trouble}. Build it again here, or set "
        "TMPDIR to a writable folder that is not on a noexec mount."
    )
