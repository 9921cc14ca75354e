"""A sweep over an array: the loops over its lines, and which way the vectors run."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from fftgen._chaining.chainer import Chainer, RuleTree
from fftgen._chaining.choosing import across_breakdown, along_breakdown
from fftgen._chaining.code import Code
from fftgen._chaining.steps import inner_length, transform_lines
from fftgen._chaining.transport import Side, strip_width
from fftgen._model.problem import Step
from fftgen.runtime._native import INPUT, LOCAL, OUTPUT, WORK

_TRANSPOSITIONS = 20
"""What it costs to bring rows into a tile and back, as `choosing` counts."""
_SHORT = 24
"""Below so many points, the passes along a line spend their time on starting loops."""


class Region(NamedTuple):
    """An array at the start of a register's memory. Each element has so many `parts`."""

    register: int
    shape: Sequence[int]
    strides: Sequence[int]
    parts: int


class Batch(NamedTuple):
    """An axis that is not transformed."""

    count: int  # type: ignore[assignment]
    source: int
    target: int


def batches(source: Region, target: Region, axis: int) -> list[Batch]:
    """The other axes, the one with the longest strides first. Those that continue are merged."""
    found = [
        (abs(a) + abs(b), count, a, b)
        for k, (count, a, b) in enumerate(zip(target.shape, source.strides, target.strides))
        if count > 1 and k != axis
    ]
    found.sort(reverse=True)
    merged: list[Batch] = []
    for _, count, a, b in found:
        if merged and merged[-1][1:] == (count * a, count * b):
            count *= merged.pop().count
        merged.append(Batch(count, a, b))
    return merged


def sweep(
    code: Code, step: Step, source: Region, target: Region, divisor: int, free: bool, top: int
) -> RuleTree:
    """If the target is `free`, it is aligned and holds nothing. WORK is in use up to `top`.

    A negative `top` says that threads may run the sweep side by side.
    """
    kit, axis = code.kit, step.axis
    size, lanes, machine = kit.size, kit.lanes, kit.machine
    others = batches(source, target, axis)
    taken = Side(min(source.shape[axis], step.input_length), source.parts, source.strides[axis], 0)
    given = Side(target.shape[axis], target.parts, target.strides[axis], 0)
    n = inner_length(step, source.parts == 1)
    scalars = max(2 * n, given.elements * given.parts)

    filling = [each for each in others if each.count >= lanes] if lanes > 1 else ()
    if filling and _runs_across(code, n, taken, given, filling[-1]):
        others.remove(lines := filling[-1])
        is_columns = not (taken.is_contiguous(size) and given.is_contiguous(size))
        width, least = strip_width(kit, scalars, lines.count, is_columns), lanes
        chain = Chainer(code, "across", width + lanes)
    else:
        lines, least = others.pop() if others else Batch(1, 0, 0), 1
        width = min(lines.count, machine.rows_per_call(scalars))
        is_alone = lines.count == 1 and top >= 0
        chain = Chainer(code, "along", width, WORK if is_alone else LOCAL, top * is_alone)
        is_apart = source.register != target.register
        is_huge = is_alone and scalars * size > machine.l3 // 2
        chain.overwrites = is_apart and (is_huge or (free and lines.target % (lanes * size) == 0))

    starts, registers = [], (source.register, target.register)
    for count, a, b in others:
        starts.append(code.loop(count, (INPUT, registers[0], 0, a), (OUTPUT, registers[1], 0, b)))
        registers = INPUT, OUTPUT
    bindings = (INPUT, registers[0], 0, lines.source), (OUTPUT, registers[1], 0, lines.target)
    if chain.scratch == LOCAL:
        starts.append(code.loop(lines.count, *bindings, width=width, least=least))
    elif registers != (INPUT, OUTPUT):
        starts.append(code.frame(*bindings))
    chain.divisor = divisor
    taken, given = Side(*taken[:3], lines.source), Side(*given[:3], lines.target)
    tree = transform_lines(chain, step, taken, given)
    code.end(*starts)
    return "tile", width, (tree,)


def _runs_across(code: Code, n: int, taken: Side, given: Side, lines: Batch) -> bool:
    kit = code.kit
    size, tile = kit.size, 2 * n * kit.lanes * kit.size
    if not (taken.is_contiguous(size) and given.is_contiguous(size)):
        is_near = abs(lines.source) < abs(taken.stride) or abs(lines.target) < abs(given.stride)
        return is_near or tile <= kit.machine.l2
    if tile > kit.machine.l2 // 4:
        return False
    across = across_breakdown(n).cost + _TRANSPOSITIONS
    return n < _SHORT or across < along_breakdown(n, kit.lanes).cost
