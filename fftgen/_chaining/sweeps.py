"""A sweep over an array: the loops over its lines, and which way the vectors run."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from fftgen._chaining.chainer import CODELET, NOWHERE, Chainer
from fftgen._chaining.choosing import along_breakdown, line_cost
from fftgen._chaining.code import Code, RuleTree
from fftgen._chaining.short import short_pass, transform_short
from fftgen._chaining.steps import inner_length, transform_frames, transform_lines
from fftgen._chaining.transport import Side, strip_width
from fftgen._model.frames import Treatment
from fftgen._model.problem import Step
from fftgen.runtime._native import INPUT, LOCAL, OUTPUT, WORK

_SHORT = 24
"""Below so many points, the passes along a line spend their time on starting loops."""


class Subarray(NamedTuple):
    """An array in a register's memory. Each element has so many `parts`.

    `far` is the `distance` of the whole array of which it is a part.
    """

    register: int
    shape: Sequence[int]
    strides: Sequence[int]
    parts: int
    offset: int = 0
    far: int = 0


Room = tuple[int, int]
"""Where the free scratch begins: in WORK, or in LOCAL if threads may run the code side by side."""


class Batch(NamedTuple):
    """An axis that is not transformed."""

    count: int  # type: ignore[assignment]
    source: int
    target: int


def batches(source: Subarray, target: Subarray, axis: int) -> list[Batch]:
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
    code: Code,
    step: Step,
    source: Subarray,
    target: Subarray,
    divisor: int,
    free: bool,
    room: Room,
    skip: int = 0,
    treatment: Treatment | None = None,
) -> RuleTree:
    """The target gets the results from `skip` on. If `free`, it is aligned and holds nothing.

    With a `treatment`, the lines are frames, which may overlap.
    """
    kit, axis = code.kit, step.axis
    size, lanes, machine = kit.size, kit.lanes, kit.machine
    others = batches(source, target, axis) if len(target.shape) > 1 else []
    taken = Side(min(source.shape[axis], step.input_length), source.parts, source.strides[axis], 0)
    given = Side(target.shape[axis], target.parts, target.strides[axis], 0)
    n = inner_length(step, source.parts == 1)
    scalars = max(2 * n, given.elements * given.parts)
    is_apart = source.register != target.register or source.offset != target.offset
    if others and lanes > 1 and n <= _SHORT and not treatment:
        lines = others[-1]
        sides = Side(*taken[:3], lines.source), Side(*given[:3], lines.target)
        name, width = short_pass(step, *sides, size), lanes // given.parts
        is_whole = lines.count % width == 0
        # A last vector that overlaps the one before would transform its lines twice in place.
        if name and lines.count >= width and (is_apart or is_whole):
            code.in_place &= is_whole
            outer = others[-2] if others[1:] else Batch(1, 0, 0)
            starts = _enter(code, source, target, [*others[:-2], Batch(1, 0, 0)])
            transform_short(code, name, step, sides, lines.count, outer, divisor)
            code.end(*starts)
            return "tile", width, (CODELET,)

    space, top = room if room[0] == LOCAL else (LOCAL, 0)
    filling = [each for each in others if each.count >= lanes] if lanes > 1 else ()
    overwrites = False
    if filling and _runs_across(code, n, taken, given, filling[-1]):
        others.remove(lines := filling[-1])
        is_columns = not (taken.is_contiguous(size) and given.is_contiguous(size))
        way, width, least = "across", strip_width(kit, scalars, lines.count, is_columns), lanes
    else:
        lines = others.pop() if others else Batch(1, 0, 0)
        way, width, least = "along", machine.rows_per_call(scalars) if lines.count > 1 else 1, 1
        if lines.count == 1:
            space, top = room
        is_huge = space == WORK and scalars * size > machine.l3 // 2
        overwrites = is_apart and (is_huge or (free and lines.target % (lanes * size) == 0))

    sides = Side(*taken[:3], lines.source), Side(*given[:3], lines.target)
    is_small = lines.count > 1 and (way == "across" or scalars * size <= machine.l2 // 4)
    far = (source.far, target.far) if is_small else (0, 0)
    arguments = step, sides, way, width, (space, top), overwrites, far, divisor, skip, treatment
    if space == LOCAL:
        starts = _enter(code, source, target, [*others, lines], width, least)
        tree = code.piece(_lines, *arguments)
    else:
        is_plain = source[::4] == (INPUT, 0) and target[::4] == (OUTPUT, 0)
        starts = [] if is_plain else _enter(code, source, target, [lines])
        tree = _lines(code, *arguments)
    code.end(*starts)
    return "tile", width, (tree,)


def _enter(
    code: Code,
    source: Subarray,
    target: Subarray,
    loops: list[Batch],
    width: int = 0,
    least: int = 1,
) -> list[int]:
    """Begin loops in which the regions are the input and the output. The last has the `width`."""
    taken, given = (source.register, source.offset), (target.register, target.offset)
    starts = []
    for left, (count, a, b) in enumerate(loops, 1 - len(loops)):
        bindings = (INPUT, *taken, a), (OUTPUT, *given, b)
        if width and not left:
            starts.append(code.loop(count, *bindings, width=width, least=least))
        else:
            starts.append(code.loop(count, *bindings) if count > 1 else code.frame(*bindings))
        taken, given = (INPUT, 0), (OUTPUT, 0)
    return starts


def _lines(
    code: Code,
    step: Step,
    sides: tuple[Side, Side],
    way: str,
    width: int,
    room: Room,
    overwrites: bool,
    far: tuple[int, int],
    divisor: int,
    skip: int,
    treatment: Treatment | None,
) -> RuleTree:
    """What one iteration does. It is the same for any number of lines."""
    chain = Chainer(code, way, width + code.kit.lanes * (way == "across"), *room)
    chain.overwrites, chain.divisor = overwrites, divisor
    if far[0] or far[1]:
        chain.reach = width * sides[far[0] < 2].pitch * (2 in far)
        taken, given = (
            (register, width * side.pitch)
            if is_far and side.is_contiguous(code.kit.size)
            else NOWHERE
            for register, side, is_far in zip((INPUT, OUTPUT), sides, far)
        )
        chain.ahead = taken, given
    if treatment:
        return transform_frames(chain, step, *sides, treatment)
    return transform_lines(chain, step, *sides, skip)


def _runs_across(code: Code, n: int, taken: Side, given: Side, lines: Batch) -> bool:
    kit = code.kit
    size, tile = kit.size, 2 * n * kit.lanes * kit.size
    if not (taken.is_contiguous(size) and given.is_contiguous(size)):
        is_near = abs(lines.source) < abs(taken.stride) or abs(lines.target) < abs(given.stride)
        return is_near or tile <= kit.machine.l2
    if tile > kit.machine.l2 // 4:
        return False
    return n < _SHORT or line_cost(kit, n) < along_breakdown(n, kit.lanes, size).cost
