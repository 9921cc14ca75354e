"""How the vector between two stages lies in memory, and when a stage may overwrite its input."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any

from fftgen._model.machine import CACHE_LINE, PAGE, Machine
from fftgen.algebra.formulas.integers import prime_factors
from fftgen.lowering.index import Digit, Loop, NotAffine, combine, flatten, regroup
from fftgen.lowering.passes import Pass, Side, Stage, Stream, end_passes, reposition, vector_size

Layout = tuple[tuple[int, int], ...]
"""The extent and the stride of each digit of a position, the most significant first."""

End = tuple[int, Side]
"""One side of the stage with this number."""


def span(layout: Layout) -> int:
    return 1 + sum((extent - 1) * stride for extent, stride in layout)


def addressed(
    stage: Stage, side: Side, layout: Layout, start: int = 0, steps: dict[Loop, int] | None = None
) -> Stage:
    """The stage with addresses at one end, or NotAffine. `steps` move the start in outer loops."""
    extents, strides = zip(*layout, strict=True)

    def locate(stream: Stream) -> list[Stream]:
        address = combine(regroup(stream.position, extents), strides, start)
        address = address._replace(steps=address.steps | (steps or {}))
        return [stream._replace(position=(Digit(address, 1),))]

    return reposition(stage, side, locate)


def lay_out(stages: list[Stage], ends: Sequence[End], start: int, machine: Machine) -> int:
    """Give addresses from `start` on to the ends that share a buffer, and return its size."""
    size = max(vector_size(stages[number], side) for number, side in ends)
    passes = [(one, side) for number, side in ends for one in end_passes(stages[number], side)]
    for layout in _layouts(size, passes, machine):
        with suppress(NotAffine):
            trial = list(stages)
            for number, side in ends:
                trial[number] = addressed(trial[number], side, layout, start)
            stages[:] = trial
            return span(layout)
    raise AssertionError("every position has an address in a flat buffer")


def _layouts(size: int, passes: list[tuple[Pass, Side]], machine: Machine) -> Iterator[Layout]:
    """The best first. Padding keeps the legs of a butterfly out of each other's cache sets."""
    planes = {one.planes[side == "writes"] for one, side in passes}
    plane = max((p for p in planes if p and size % (2 * p) == 0), default=0)
    # A lookup moves a number whole, and far memory is best read in few long runs.
    far = size * machine.scalar_bytes > machine.l2
    if 2 * plane == size and (far or any(one.lookup and one.inputs == 1 for one, _ in passes)):
        yield (2, 1), (plane, 2)
    if size % 2 == 0 and not plane:
        plane = size // 2
    if plane > machine.lanes:
        page = PAGE // machine.scalar_bytes
        legs = set()
        for one, side in passes:
            for stream in one.streams(side):
                offsets = sorted(flatten(stream.position).offsets[:2])
                leg = offsets[-1] - offsets[0]
                if 0 < leg < plane and leg % (page // 2) == 0 and plane % leg == 0:
                    legs.add(leg)
        cuts = [size, plane, *sorted(legs, reverse=True)]
        if legs and all(a % b == 0 for a, b in pairwise(cuts)):
            yield _padded(cuts, machine)
        yield _padded(cuts[:2], machine)
    yield ((size, 1),)


def _padded(cuts: list[int], machine: Machine) -> Layout:
    """Blocks of the sizes `cuts`, each within the one before, an odd number of lines apart."""
    line = max(1, CACHE_LINE // machine.scalar_bytes)
    layout = [(cuts[-1], 1)]
    for outer, inner in reversed(list(pairwise(cuts))):
        lines = math.ceil(layout[0][0] * layout[0][1] / line)
        layout.insert(0, (outer // inner, (lines | 1) * line))
    return tuple(layout)


def overwrites_safely(stage: Stage, end: float = math.inf) -> bool:
    """Whether each turn writes just where it read, so that source and target may be one.

    Nothing is read from `end` on, so a pass without loops may write there too.
    """
    if isinstance(stage, Pass):
        read, written = (_footprint(stage, side, ()) for side in ("reads", "writes"))
        if written and not stage.loops:
            written = frozenset(place for place in written if place[0] < end)
        return read == written is not None
    return all(
        overwrites_safely(first, end)
        if not rest
        else _chain_footprint(first, "reads") == _chain_footprint(rest[-1], "writes") is not None
        for first, *rest in stage.chains
    )


def _chain_footprint(stage: Stage, side: Side, inside: tuple[Loop, ...] = ()) -> Hashable:
    """What one turn of a group touches. It is all read before any of it is written."""
    inside = (*inside, *stage.loops)
    if isinstance(stage, Pass):
        return _footprint(stage, side, inside)
    ends = [_chain_footprint(c[0 if side == "reads" else -1], side, inside) for c in stage.chains]
    return None if None in ends else ends[0] if len(ends) == 1 else frozenset(ends)


def _footprint(one: Pass, side: Side, inside: tuple[Loop, ...]) -> frozenset[Any] | None:
    """A value that is equal for equal sets of positions, as the loops `inside` run."""
    places = set()
    for stream in one.streams(side):
        offsets, steps = flatten(stream.position)
        if stream.guards or one.lookup:
            return None
        outside = frozenset(item for item in steps.items() if item[0] not in inside)
        runs = [(steps[loop], loop.count) for loop in inside if loop in steps]
        starts = sorted(offsets)
        while inside and (run := _first_run(starts)):
            runs.append(run)
            starts = starts[:: run[1]]
        places |= {(start, outside, *_joined(runs)) for start in starts}
    return frozenset(places)


def _first_run(offsets: list[int]) -> tuple[int, int] | None:
    """The step and the count of a progression that the sorted offsets repeat, if there is one."""
    for count in prime_factors(len(offsets)):
        step = offsets[1] - offsets[0]
        if offsets == [start + k * step for start in offsets[::count] for k in range(count)]:
            return step, count
    return None


def _joined(runs: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Each (step, count) that continues another becomes part of it."""
    joined: list[tuple[int, int]] = []
    for step, count in sorted(runs):
        if joined and math.prod(joined[-1]) == step:
            step, count = joined[-1][0], joined.pop()[1] * count
        joined.append((step, count))
    return joined
