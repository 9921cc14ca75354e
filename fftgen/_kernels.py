"""From a design to a callable kernel: compile its passes and fill its tables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from fftgen._design import Design, design_of, estimated, remembered
from fftgen._host import host_target
from fftgen._problem import REAL_DTYPES, Axis, Precision, Problem
from fftgen.algebra.rings import Array, Floats
from fftgen.lowering import tables
from fftgen.lowering.program import Call, Node, Repeat, calls
from fftgen.runtime import _native, libraries

_LOOP, _CALL, _AHEAD = 1, 2, 4
_BYTES_PER_THREAD = 1 << 19
"""Starting a thread takes about as long as transforming half of this."""


class Linked(NamedTuple):
    """The parts of a kernel. `code` points into the `libraries`."""

    design: Design
    code: Array
    tables: Array
    lookups: Array
    libraries: list[libraries.Library]

    def kernel(self, workers: int) -> _native.Kernel:
        _, program, _, _, source, result = self.design
        return _native.Kernel(
            code=self.code,
            tables=self.tables,
            lookups=self.lookups,
            owner=self.libraries,
            work_bytes=program.work * self.tables.itemsize,
            local_bytes=program.local * self.tables.itemsize,
            workers=max(1, min(workers, max(source.nbytes, result.nbytes) // _BYTES_PER_THREAD)),
            in_place=program.in_place,
            input=source.in_bytes(),
            output=result.in_bytes(),
        )


def shared_kernel(problem: Problem, workers: int) -> _native.Kernel:
    """A kernel made of passes that take their counts and strides as arguments."""
    target = host_target()
    choice = remembered(problem, target) or estimated(problem, target, specialized=False)
    return link(design_of(problem, target, choice), specialized=False).kernel(workers)


def link(design: Design, *, specialized: bool) -> Linked:
    """A specialized pass has its counts and strides compiled in."""
    _, program, target, precision, _, _ = design
    # Allocated first, so that a size that cannot be had fails at once.
    constants = _native.empty(tables.extent(program.tables), REAL_DTYPES[precision])
    lookups = np.zeros(tables.extent(program.lookups), np.int32)

    made = [call for call, _ in calls(program.nodes)]
    recipes = [
        repr((target.name, precision, c.routine, specialized and (c.arguments, c.fetches)))
        for c in made
    ]
    loaded = libraries.load_all(
        [
            libraries.Request(recipe, partial(_source, call, design, specialized))
            for recipe, call in zip(recipes, made, strict=True)
        ]
    )
    code = _encode(
        program.nodes, (library.address("pass") for library in loaded), constants.itemsize
    )

    ring = Floats(precision != "extended", partial(_long_dft, precision))
    tables.fill(program.tables, constants, ring)
    tables.fill(program.lookups, lookups, ring)
    return Linked(design, np.array(code, np.int64), constants, lookups, loaded)


def _source(call: Call, design: Design, specialized: bool) -> str:
    # A warm start renders nothing, and so imports neither Jinja nor the simplifier.
    from fftgen.codegen.render import render_with_passes
    from fftgen.codegen.routines import function_of

    function = function_of("pass", call, design.machine, specialized)
    return render_with_passes("library.c.j2", [function], design.target, design.precision)


def _encode(nodes: Sequence[Node], addresses: Iterator[int], scalar_bytes: int) -> list[int]:
    """The executor's code, as runtime/native/executor.h describes it."""
    code = []
    for node in nodes:
        if isinstance(node, Repeat):
            operation, words = _LOOP, [node.turns]
            for number, (space, origin, rows, run, stride, gap, lead, wrap, pace) in enumerate(
                node.ahead
            ):
                lengths = [scalar_bytes * scalars for scalars in (gap, run, stride, wrap, *origin)]
                fields = [number, space, rows, pace, node.turns - lead, *lengths]
                words += [_AHEAD, len(fields) + 2, *fields]
            words += _encode(node.body, addresses, scalar_bytes)
        else:
            operation, words = _CALL, [next(addresses), node.source, node.target, len(node.origins)]
            words += [number for origin in node.origins for number in origin]
            words += node.arguments.flat()
        code += [operation, len(words) + 2, *words]
    return code


def _long_dft(precision: Precision, taps: Array) -> Array:
    """The spectrum of a long filter, by a kernel of at least double precision."""
    precision = "double" if precision == "single" else precision
    problem = Problem(taps.shape, (Axis("fft", 0, len(taps)),), precision)
    return shared_kernel(problem, 1)(taps.astype(problem.input_dtype))
