"""C text for the kernels that are loaded at run time."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from fftgen._generator.arithmetic.graph import Opcode
from fftgen._generator.arithmetic.interface import Arithmetic
from fftgen._generator.codegen.routines import Function
from fftgen._ir.target import Target


@cache
def _environment() -> jinja2.Environment:
    package = Path(__file__).parents[2]
    return jinja2.Environment(
        # In the package once installed; beside it in a checkout. The engine has pass.h.
        loader=jinja2.FileSystemLoader(
            [
                package / "templates",
                package.parent / "templates",
                package / "_engine/include/fftgen",
            ]
        ),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        auto_reload=False,
    )


def render(template: str, **context: Any) -> str:
    return _environment().get_template(template).render(context)


def headers_of(functions: Sequence[Function], arithmetic: Arithmetic) -> set[str]:
    takes_roots = any(each.opcode is Opcode.MAGNITUDE for f in functions for each in f.code)
    return {"stddef.h", "stdint.h", *["math.h"] * (takes_roots and not arithmetic.is_scaled)}


def render_with_passes(
    template: str,
    functions: Sequence[Function],
    target: Target,
    arithmetic: Arithmetic,
    **context: Any,
) -> str:
    sizes = sorted({size for function in functions for size in function.vector_sizes})
    guarded = [each.is_store for function in functions for each in function.guarded]
    macros: dict[str, list[int]] = {}
    for name, lanes in sorted({use for each in functions for use in each.macros(arithmetic)}):
        macros.setdefault(name, []).append(lanes)
    called = {(line.function, f.lanes) for f in functions for line in f.lines if line.function}
    headers = headers_of(functions, arithmetic)
    defaults = {"headers": headers, "unrolls": False, "lookup_type": "int32_t"}
    defaults["literal"] = arithmetic.literal
    return render(
        template,
        Opcode=Opcode,
        functions=functions,
        macros=macros,
        target=target,
        arithmetic=arithmetic,
        scalar=arithmetic.scalar,
        operations=sorted(called),
        vector_sizes=sizes,
        prefetches=any(function.fetches for function in functions),
        guarded_loads=False in guarded,
        guarded_stores=True in guarded,
        **(defaults | context),
    )
