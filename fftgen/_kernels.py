"""From a problem to a callable kernel: plan, lower, compile, fill the tables."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fftgen._host import host_target
from fftgen._problem import REAL_DTYPES, Axis, Precision, Problem
from fftgen.algebra.rings import Array, Floats
from fftgen.codegen.targets import Target
from fftgen.lowering import tables
from fftgen.lowering.program import Call, Node, Program, Repeat, calls
from fftgen.lowering.schedule import lower
from fftgen.planner.choice import candidates
from fftgen.planner.search import SHARED_RADICES, Search
from fftgen.planner.sweeps import contiguous, lines_of, sweeps_of
from fftgen.planner.tree import Tree
from fftgen.runtime import _native, libraries

_LOOP, _CALL = 1, 2
_BYTES_PER_THREAD = 1 << 19
"""Starting a thread takes about 40 µs, as long as transforming half of this."""


class Operand(NamedTuple):
    """The array that a kernel takes or gives. Strides count real scalars; None is C order."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    strides: tuple[int, ...] | None = None

    def in_bytes(self) -> tuple[tuple[int, ...], tuple[int, ...], np.dtype[Any]]:
        is_complex = self.dtype.kind == "c"
        scalar = self.dtype.itemsize // (1 + is_complex)
        strides = self.strides or contiguous(self.shape, is_complex)
        return self.shape, tuple(scalar * stride for stride in strides), self.dtype


def operands(problem: Problem) -> tuple[Operand, Operand]:
    return (
        Operand(problem.shape, problem.input_dtype, problem.input_strides),
        Operand(problem.output_shape, problem.output_dtype, problem.output_strides),
    )


def program_of(problem: Problem, trees: Sequence[Tree], target: Target) -> Program:
    machine = target.machine(problem.precision)
    return lower(sweeps_of(problem, lines_of(problem, trees), machine), machine)


def shared_kernel(problem: Problem, workers: int) -> _native.Kernel:
    """A kernel made of passes that take their counts and strides as arguments."""
    target = host_target()
    search = Search(target.machine(problem.precision), SHARED_RADICES)
    trees = [ranked[0].tree for ranked in candidates(problem, search)]
    program = program_of(problem, trees, target)
    return link(program, target, problem.precision, *operands(problem), workers, specialized=False)


def link(
    program: Program,
    target: Target,
    precision: Precision,
    source: Operand,
    result: Operand,
    workers: int,
    *,
    specialized: bool,
) -> _native.Kernel:
    """Compile what is not compiled yet, and make the program's tables."""
    dtype = REAL_DTYPES[precision]
    # Allocated first, so that a size that cannot be had fails at once.
    constants = _native.empty(tables.extent(program.tables), dtype)
    lookups = np.zeros(tables.extent(program.lookups), np.int32)

    made = [call for call, _ in calls(program.nodes)]
    keys = [repr((call.routine, specialized and call.arguments)) for call in made]
    distinct = dict(zip(keys, made, strict=True))
    loaded = libraries.load_all(
        [
            libraries.Request(
                f"{target.name} {precision} {key}",
                partial(_source, call, target, precision, specialized),
            )
            for key, call in distinct.items()
        ]
    )
    addresses = {
        key: library.address("pass") for key, library in zip(distinct, loaded, strict=True)
    }

    ring = Floats(precision != "extended", partial(_long_dft, precision))
    tables.fill(program.tables, constants, ring)
    tables.fill(program.lookups, lookups, ring)
    size = max(math.prod(each.shape) * each.dtype.itemsize for each in (source, result))
    return _native.Kernel(
        code=np.array(_encode(program.nodes, map(addresses.__getitem__, keys)), np.int64),
        tables=constants,
        lookups=lookups,
        owner=loaded,
        work_bytes=program.work * dtype.itemsize,
        local_bytes=program.local * dtype.itemsize,
        workers=max(1, min(workers, size // _BYTES_PER_THREAD)),
        in_place=program.in_place,
        input=source.in_bytes(),
        output=result.in_bytes(),
    )


def _source(call: Call, target: Target, precision: Precision, specialized: bool) -> str:
    # A warm start renders nothing, and so imports neither Jinja nor the simplifier.
    from fftgen.codegen.render import render_with_passes
    from fftgen.codegen.routines import function_of

    function = function_of("pass", call, target.machine(precision), specialized)
    return render_with_passes("library.c.j2", [function], target, precision)


def _encode(nodes: Sequence[Node], addresses: Iterator[int]) -> list[int]:
    """The executor's code, as runtime/native/executor.h describes it."""
    code = []
    for node in nodes:
        if isinstance(node, Repeat):
            operation, words = _LOOP, [node.turns, *_encode(node.body, addresses)]
        else:
            operation, words = _CALL, [next(addresses), node.source, node.target, len(node.origins)]
            words += [
                number for origin in node.origins for number in origin
            ] + node.arguments.flat()
        code += [operation, len(words) + 2, *words]
    return code


def _long_dft(precision: Precision, taps: Array) -> Array:
    """The spectrum of a long filter, by a kernel of at least double precision."""
    problem = Problem(
        taps.shape, (Axis("fft", 0, len(taps)),), "double" if precision == "single" else precision
    )
    return shared_kernel(problem, 1)(taps.astype(problem.input_dtype))
