"""A program as a .c and a .h file that need no Python. docs/c.md describes them."""

from __future__ import annotations

import re
import textwrap
from typing import NamedTuple

from fftgen._model.machine import CACHE_LINE
from fftgen._model.problem import REAL_DTYPES, Precision
from fftgen._model.target import Target
from fftgen.algebra.formulas.operators import Formula, text
from fftgen.codegen.constants import constants_of, lookups_of
from fftgen.codegen.driver import POINTERS, driver_of
from fftgen.codegen.render import render, render_with_passes
from fftgen.codegen.routines import SCALARS
from fftgen.lowering.codelets.flops import flops
from fftgen.lowering.program import Program, Space


class Description(NamedTuple):
    """What the files say about themselves. `points` is the length of the longest transform."""

    name: str
    title: str
    formula: Formula
    input: str
    output: str
    points: int
    origin: str
    format: int


class Files(NamedTuple):
    """The source repeats the header's declarations, and so compiles alone."""

    source: str
    header: str
    work_bytes: int
    needs_libm: bool


def files_of(about: Description, program: Program, target: Target, precision: Precision) -> Files:
    """Raises ValueError if the code has a use of its own for the kernel's name."""
    machine = target.machine(precision)
    functions, steps, used = driver_of(program, machine)
    size = REAL_DTYPES[precision].itemsize
    alignment = CACHE_LINE if machine.lanes > 1 else size
    local_start = -(-program.work * size // alignment) * alignment // size
    scratch = (local_start + program.local) * size
    work_bytes = scratch + alignment if scratch else 0
    starts = {Space.WORK: 0, Space.LOCAL: local_start}
    tables = constants_of(program.tables, precision, about.points)

    body = render_with_passes(
        "driver.c.j2",
        functions,
        target,
        precision,
        steps=steps,
        scratch={POINTERS[space]: start for space, start in starts.items() if space in used},
        pointers=POINTERS,
        alignment=alignment,
        aligns_tables=machine.lanes > 1,
        tables=tables,
        lookups=lookups_of(program.lookups),
        wide=SCALARS["double" if precision == "single" else "extended"],
    )
    if about.name in _file_scope_names(body):
        raise ValueError(f"the generated code uses the name {about.name!r} itself; choose another")
    context = {
        "about": about,
        "formula": textwrap.wrap(text(about.formula, ascii_only=True), 92, break_on_hyphens=False),
        "flops": flops(program, machine),
        "target": target,
        "scalar": SCALARS[precision],
        "in_place": program.in_place,
        "work_bytes": work_bytes,
        "computes_tables": bool(tables.roots),
    }
    source = render("kernel.c.j2", body=body, **context)
    return Files(source, render("kernel.h.j2", **context), work_bytes, bool(tables.roots))


def _file_scope_names(code: str) -> set[str]:
    """Declarations at file scope start in the first column. Local names may shadow a kernel's."""
    heads = re.findall(r"(?m)^(?:#define \w+|[a-z][\w *]*)", code)
    return set(re.findall(r"\w+", " ".join(heads)))
