"""From a design to a callable kernel: compile its passes and fill its tables."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from fftgen._model.kind import FFT
from fftgen._model.problem import REAL_DTYPES, Precision, Problem, Step
from fftgen._pipeline.assembly import BYTES_PER_THREAD, Assembly, save
from fftgen._pipeline.choices import remembered
from fftgen._pipeline.design import Design, design_of
from fftgen._pipeline.host import host_target
from fftgen._pipeline.planning import estimated
from fftgen.algebra.formulas.rings import Array, Floats
from fftgen.lowering import tables
from fftgen.lowering.program import Call, Node, Repeat, Space, calls
from fftgen.runtime import _native, libraries
from fftgen.runtime.libraries import Request

_SLOT = 2
"""Where a call keeps the address of its pass."""
_MAX_JOINED_BYTES = 9 << 10
"""The most scratch that a kernel keeps on the stack, which a thread may have little of."""


def shared_kernel(problem: Problem, workers: int) -> _native.Kernel:
    """A kernel made of passes that take their counts and strides as arguments."""
    target = host_target()
    choice = remembered(problem, target) or estimated(problem, target, specialized=False)
    assembly = link(design_of(problem, target, choice), specialized=False)
    save(problem, assembly)
    return assembly.kernel(workers)


def link(design: Design, *, specialized: bool) -> Assembly:
    """A specialized pass has its counts and strides compiled in."""
    _, program, target, precision, source, result = design
    # Allocated first, so that a size that cannot be had fails at once.
    constants = _native.empty(tables.extent(program.tables), REAL_DTYPES[precision])
    lookups = np.zeros(tables.extent(program.lookups), np.int32)

    code: list[int] = []
    slots: list[int] = []
    work, local = program.work * constants.itemsize, program.local * constants.itemsize
    if specialized and work + local <= _MAX_JOINED_BYTES and _is_simple(design):
        recipe = repr((target.name, precision, program.nodes, work, local))
        requests = [Request(recipe, partial(_joined_source, design))]
        code, slots, work, local = [_native.CALL, 6, 0, Space.INPUT, Space.OUTPUT, 0], [_SLOT], 0, 0
    else:
        requests = [_request(call, design, specialized) for call, _ in calls(program.nodes)]
        _encode(program.nodes, constants.itemsize, code, slots)
    passes = libraries.load_all(requests)

    ring = Floats(precision != "extended", partial(_long_dft, precision))
    tables.fill(program.tables, constants, ring)
    tables.fill(program.lookups, lookups, ring)
    return Assembly(
        code=code,
        slots=slots,
        recipes=[request.recipe for request in requests],
        work_bytes=work,
        local_bytes=local,
        in_place=program.in_place,
        input=source.in_bytes(),
        output=result.in_bytes(),
        tables=constants,
        lookups=lookups,
        passes=passes,
    )


def _is_simple(design: Design) -> bool:
    """Whether one function can do it all: the executor neither starts threads nor prefetches."""
    serial = max(design.source.nbytes, design.result.nbytes) < 2 * BYTES_PER_THREAD
    return serial and not any(call.fetches for call, _ in calls(design.program.nodes))


def _request(call: Call, design: Design, specialized: bool) -> Request:
    def source() -> str:
        # With a warm cache nothing is rendered, so neither Jinja nor the simplifier is imported.
        from fftgen.codegen.render import render_with_passes
        from fftgen.codegen.routines import function_of

        function = function_of("pass", call, design.machine, specialized)
        return render_with_passes("library.c.j2", [function], design.target, design.precision)

    numbers = specialized and (call.arguments, call.fetches)
    return Request(repr((design.target.name, design.precision, call.routine, numbers)), source)


def _joined_source(design: Design) -> str:
    from fftgen.codegen.driver import joined_source

    return joined_source(design.program, design.target, design.precision)


def _encode(nodes: Sequence[Node], scalar_bytes: int, code: list[int], slots: list[int]) -> None:
    """Append the executor's code, as runtime/native/executor.h describes it."""
    for node in nodes:
        start = len(code)
        if isinstance(node, Repeat):
            code += [_native.LOOP, 0, node.turns]
            for number, region in enumerate(node.ahead):
                lengths = region.gap, region.run, region.stride, region.wrap, *region.origin
                fields = [number, region.space, region.rows, region.pace, node.turns - region.lead]
                fields += [scalar_bytes * length for length in lengths]
                code += [_native.AHEAD, len(fields) + 2, *fields]
            _encode(node.body, scalar_bytes, code, slots)
        else:
            slots.append(start + _SLOT)
            code += [_native.CALL, 0, 0, node.source, node.target, len(node.origins)]
            code += [number for origin in node.origins for number in origin]
            code += node.arguments.flat()
        code[start + 1] = len(code) - start


def _long_dft(precision: Precision, taps: Array) -> Array:
    """The spectrum of a long filter, by a kernel of at least double precision."""
    precision = "double" if precision == "single" else precision
    problem = Problem(taps.shape, (Step(FFT, 0, len(taps)),), precision)
    return shared_kernel(problem, 1)(taps.astype(problem.input_dtype))
