"""From a design to a callable kernel: compile its passes and fill its tables."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from fftgen._model.kind import FFT
from fftgen._model.problem import REAL_DTYPES, Precision, Problem, Step
from fftgen._pipeline.assembly import Assembly, most_threads, save
from fftgen._pipeline.choices import remembered
from fftgen._pipeline.design import Design, design_of
from fftgen._pipeline.host import host_target
from fftgen._pipeline.planning import estimated
from fftgen.algebra.formulas.rings import Array, Floats
from fftgen.lowering import tables
from fftgen.lowering.program import Call, Repeat, Space, Statement, calls, output_alignment
from fftgen.runtime import _native, libraries
from fftgen.runtime.libraries import Request

_SLOT = 2
"""Where a call keeps the address of its pass."""


def shared_kernel(problem: Problem, workers: int) -> _native.Kernel:
    """A kernel made of passes that take their counts and strides as arguments."""
    target = host_target().for_plain_calls()
    choice = remembered(problem, target) or estimated(problem, target)
    assembly = link(design_of(problem, target, choice), specialized=False)
    save(problem, assembly)
    return assembly.kernel(workers)


def link(design: Design, *, specialized: bool) -> Assembly:
    """A specialized pass has its counts and strides compiled in."""
    _, program, target, precision, source, result = design
    # Allocated first, so that a size that cannot be had fails at once.
    constants = _native.empty(tables.extent(program.tables), REAL_DTYPES[precision])
    lookups = np.zeros(tables.extent(program.lookups), np.int32)

    machine, scratch = design.machine, {Space.WORK: program.work, Space.LOCAL: program.local}
    code: list[int] = []
    slots: list[int] = []
    if specialized:
        from fftgen.codegen.driver import nested_counts, stack_spaces, stages_source

        is_serial = most_threads(max(source.nbytes, result.nbytes)) == 1
        scratch |= dict.fromkeys(stack_spaces(program, machine, is_serial), 0)
        for counts in [[]] if is_serial else map(nested_counts, program.body):
            slots.append(len(code) + _SLOT)
            code += [_native.STAGE, 4, 0, math.prod(counts)]
        recipe = repr((machine, target.name, program.body, program.work, program.local, is_serial))
        request = Request(recipe, partial(stages_source, program, target, precision, is_serial))
        requests, symbols = [request] * len(slots), [f"stage{k}" for k in range(len(slots))]
    else:
        requests = [_shared_pass(call, design) for call, _ in calls(program.body)]
        symbols = ["pass"] * len(requests)
        _encode(program.body, constants.itemsize, code, slots)
    passes = libraries.load_all(requests)

    ring = Floats(precision != "extended", partial(_long_dft, precision))
    tables.fill(program.tables, constants, ring)
    tables.fill(program.lookups, lookups, ring)
    return Assembly(
        code=code,
        slots=slots,
        recipes=[request.recipe for request in requests],
        symbols=symbols,
        work_bytes=scratch[Space.WORK] * constants.itemsize,
        local_bytes=scratch[Space.LOCAL] * constants.itemsize,
        work_in_output=output_alignment(program, machine) if scratch[Space.WORK] else 0,
        in_place=program.in_place,
        input=source.in_bytes(),
        output=result.in_bytes(),
        tables=constants,
        lookups=lookups,
        passes=passes,
    )


def _shared_pass(call: Call, design: Design) -> Request:
    def source() -> str:
        # With a warm cache nothing is rendered, so neither Jinja nor the simplifier is imported.
        from fftgen.codegen.render import render_with_passes
        from fftgen.codegen.routines import shared_function

        function = shared_function("pass", call, design.machine)
        return render_with_passes("shared.c.j2", [function], design.target, design.precision)

    return Request(repr((design.target.name, design.precision, call.routine)), source)


def _encode(
    nodes: Sequence[Statement], scalar_bytes: int, code: list[int], slots: list[int]
) -> None:
    """Append the executor's code, as runtime/native/executor.h describes it."""
    for node in nodes:
        start = len(code)
        if isinstance(node, Repeat):
            code += [_native.LOOP, 0, node.iterations]
            for number, region in enumerate(node.ahead):
                lengths = region.gap, region.run, region.stride, region.wrap, *region.origin
                fields = [
                    number,
                    region.space,
                    region.rows,
                    region.pace,
                    node.iterations - region.lead,
                ]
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
