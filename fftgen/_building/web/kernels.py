"""A standalone kernel as a WebAssembly module, with the ES module that loads it and its types."""

from __future__ import annotations

import math
from pathlib import Path
from typing import NamedTuple

from fftgen._building.web import modules
from fftgen._generator.codegen.render import render
from fftgen._generator.codegen.standalone import Files
from fftgen._generator.designs import Design
from fftgen._ir.problem import Layout

_TYPED_ARRAYS = {"float": "Float32Array", "double": "Float64Array", "int64_t": "BigInt64Array"}
_MOST_BYTES = 1 << 30
"""Of a kernel's input and output. Its scratch and its tables have to fit into 4 GiB too."""


class Side(NamedTuple):
    """The input or the output, as JavaScript sees it."""

    length: int
    description: str

    @classmethod
    def of(cls, layout: Layout) -> Side:
        count = " × ".join(map(str, layout.shape))
        what = "complex numbers, interleaved" if layout.is_complex else "numbers"
        return cls(math.prod(layout.shape) * (1 + layout.is_complex), f"{count} {what}")


def require_fit(*layouts: Layout) -> None:
    """Raise ValueError unless a module can hold these arrays, and JavaScript can see them."""
    if any(layout.dtype.char in "gG" for layout in layouts):
        raise ValueError("JavaScript has no long double; choose single or double precision")
    if sum(math.prod(each.shape) * each.dtype.itemsize for each in layouts) > _MOST_BYTES:
        raise ValueError("in WebAssembly, the input and the output may take 1 GiB together")


def paths_of(source: Path) -> list[Path]:
    """The module, the ES module and the types."""
    return [source.with_suffix(suffix) for suffix in (".wasm", ".mjs", ".d.mts")]


def contents_of(source: Path, design: Design, files: Files) -> dict[Path, bytes]:
    """The files that go beside a kernel's source."""
    element = design.arithmetic.element
    context = {
        "name": source.stem,
        "heading": files.header.partition("*/")[0] + "*/",
        "element": element,
        "typed_array": _TYPED_ARRAYS[element],
        "input": Side.of(design.source),
        "output": Side.of(design.result),
    }
    whole = files.source + render("web/kernel.c.j2", **context)
    module = modules.linked({"kernel.c": whole.encode()})
    texts = (render(f"web/kernel.{suffix}.j2", **context).encode() for suffix in ("mjs", "d.mts"))
    return dict(zip(paths_of(source), (module, *texts), strict=True))
