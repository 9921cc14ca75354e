"""How the vector between two stages lies in memory, and when a stage may overwrite its input."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress

from fftgen.lowering.index import Digit, Loop, NotAffine, combine, flatten, regroup
from fftgen.lowering.passes import Pass, Side, Stage, Stream, end_passes, reposition, vector_size
from fftgen.planner.machine import CACHE_LINE, PAGE, Machine

Layout = tuple[tuple[int, int], ...]
"""The extent and the stride of each digit of a position, the most significant first."""

End = tuple[int, Side]
"""One side of the stage with this number."""


def span(layout: Layout) -> int:
    return 1 + sum((extent - 1) * stride for extent, stride in layout)


def addressed(stage: Stage, side: Side, layout: Layout, start: int = 0) -> Stage:
    """The stage with addresses for its positions at one end, or NotAffine."""
    extents, strides = zip(*layout, strict=True)

    def locate(stream: Stream) -> list[Stream]:
        address = combine(regroup(stream.position, extents), strides, start)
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
        if legs and all(a % b == 0 for a, b in zip(cuts, cuts[1:])):
            yield _padded(cuts, machine)
        yield _padded(cuts[:2], machine)
    yield ((size, 1),)


def _padded(cuts: list[int], machine: Machine) -> Layout:
    """Blocks of the sizes `cuts`, each within the one before, an odd number of lines apart."""
    line = max(1, CACHE_LINE // machine.scalar_bytes)
    layout = [(cuts[-1], 1)]
    for outer, inner in reversed(list(zip(cuts, cuts[1:]))):
        lines = math.ceil(layout[0][0] * layout[0][1] / line)
        layout.insert(0, (outer // inner, (lines | 1) * line))
    return tuple(layout)


def overwrites_safely(stage: Stage) -> bool:
    """Whether each turn writes just where it read, so that source and target may be one."""
    if isinstance(stage, Pass):
        return _footprint(stage, "reads", ()) == _footprint(stage, "writes", ()) is not None
    for chain in stage.chains:
        if len(chain) == 1:
            if not overwrites_safely(chain[0]):
                return False
        elif (
            not _chain_footprint(chain[0], "reads")
            == _chain_footprint(chain[-1], "writes")
            is not None
        ):
            return False
    return True


def _chain_footprint(stage: Stage, side: Side, inside: tuple[Loop, ...] = ()) -> Hashable:
    """What one turn of a group touches. It is all read before any of it is written."""
    inside = (*inside, *stage.loops)
    if isinstance(stage, Pass):
        return _footprint(stage, side, inside)
    ends = [_chain_footprint(c[0 if side == "reads" else -1], side, inside) for c in stage.chains]
    return None if None in ends else ends[0] if len(ends) == 1 else frozenset(ends)


def _footprint(one: Pass, side: Side, inside: tuple[Loop, ...]) -> Hashable:
    """A value that is equal for equal sets of positions, as the loops `inside` run."""
    places = set()
    for stream in one.streams(side):
        offsets, steps = flatten(stream.position)
        if stream.guards or one.lookup:
            return None
        outside = frozenset(item for item in steps.items() if item[0] not in inside)
        runs = tuple(sorted((step, loop.count) for loop, step in steps.items() if loop in inside))
        places |= {(offset, outside, runs) for offset in offsets}
    return frozenset(places)
