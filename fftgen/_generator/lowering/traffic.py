"""The addresses that a program's passes touch, and how much of its data then misses a cache.

A loop whose iteration fits the cache fetches what moves with it once. In one that does not fit,
each statement fetches its own.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fftgen._generator.arithmetic.machine import Machine
from fftgen._generator.lowering.index import Motion, reach
from fftgen._generator.lowering.program import Call, Program, Statement, Twiddle
from fftgen._ir.sweep import Space
from fftgen._ir.target import CACHE_LINE, L1_WAYS, PAGE

_FAR = 1009
"""A stride that stands for a permutation's: beyond a prefetcher's reach, and over all sets."""

_MAX_STREAMS = 24
"""About the number of runs of addresses that a processor's prefetcher follows at once."""
_IN_FLIGHT = 64
"""About the number of cache lines that are on their way at once."""
_FITS, _OVERFLOWS = 0.6, 1.6
"""The shares of a cache's size where misses begin, as the sets fill unevenly, and are total."""


class Touch(NamedTuple):
    """What one cursor of a call touches.

    The first lane of the first step has the `offsets`, in ascending order. They move across the
    `lanes`, with the call's `loops`, and by `outer` with the ForLoops around it, both outermost
    first. Places that are `looked_up` are not known, and are taken to lie far from all others.
    """

    space: Space
    is_store: bool
    looked_up: bool
    offsets: tuple[int, ...]
    lanes: Motion
    loops: tuple[Motion, ...]
    outer: tuple[int, ...]

    @property
    def motions(self) -> list[Motion]:
        return [(step, count) for step, count in (*self.loops, self.lanes) if step and count > 1]

    @property
    def extent(self) -> tuple[int, int]:
        """The lowest address and the one beyond the highest, in one iteration of the ForLoops."""
        low, high = reach(self.motions)
        return self.offsets[0] + low, self.offsets[-1] + high + 1


def touches(call: Call) -> Iterator[Touch]:
    routine, (_, strides, numbers) = call.routine, call.arguments
    places: dict[tuple[bool, int, int], set[int]] = {}
    for k, access in enumerate(routine.accesses):
        cursor, lookup = access.cursor, access.lookup
        first = call.origins[cursor][0] + numbers[k][0] + k * _FAR * bool(lookup)
        lane = _FAR * len(numbers) if lookup and lookup.per_lane else strides[cursor].lane
        found = places.setdefault((k >= len(routine.loads), cursor, lane), set())
        found.update(range(first, first + len(access.elements)))
    for (is_store, cursor, lane), found in places.items():
        looked_up = bool(strides[cursor].lookup)
        steps = zip(strides[cursor].loops, routine.widths, call.steps, strict=True)
        yield Touch(
            call.target if is_store else call.source,
            is_store,
            looked_up,
            tuple(sorted(found)),
            (lane, routine.lanes.width),
            tuple((step * width or _FAR * looked_up, count) for step, width, count in steps),
            call.origins[cursor][1:],
        )


def touches_within(
    nodes: Sequence[Statement], depth: int = 0, inside: tuple[int, ...] = ()
) -> Iterator[Touch]:
    """What the statements inside `depth` ForLoops touch. Their own count among the `loops`."""
    for node in nodes:
        if not isinstance(node, Call):
            yield from touches_within(node.body, depth, (*inside, node.iterations))
            continue
        for touch in touches(node):
            loops = *zip(touch.outer[depth:], inside, strict=True), *touch.loops
            yield touch._replace(loops=loops, outer=touch.outer[:depth])


class Walk(NamedTuple):
    """What one side of a call touches, in bytes.

    Each step of the call touches `legs`, which are starts and lengths. They move by each (step,
    count) of the call's `loops`, the innermost first, and by `outer` with the ForLoops around it.
    """

    space: Hashable
    is_store: bool
    legs: tuple[tuple[int, int], ...]
    loops: tuple[tuple[int, int], ...]
    outer: tuple[int, ...]
    streams: int = 1
    """The legs of all walks on this side of the call."""
    repeats: tuple[int, ...] = ()
    """The counts of the ForLoops around the call."""
    is_prefetched: bool = False

    def motions(self, depth: int = 0) -> list[Motion]:
        """The call's loops and the ForLoops from `depth` on, the innermost first."""
        return [*self.loops, *zip(self.outer[::-1], self.repeats[depth:][::-1])]

    def lines(self, depth: int) -> float:
        """The cache lines of the call and of the ForLoops from `depth` on."""
        motions = sorted((abs(step), n) for step, n in self.motions(depth) if step and n > 1)
        used = sum(length for _, length in self.legs) * math.prod(count for _, count in motions)
        run = self.legs[0][1]
        gaps = [(self.legs[1][0] - self.legs[0][0], len(self.legs))] if self.legs[1:] else []
        for step, count in sorted(motions + gaps):
            run = max(run, step * count) if step <= run else run
        return used / min(run, CACHE_LINE)

    def run(self) -> int:
        """The bytes, up to a page, that it walks in order before it jumps."""
        run, streams = self.legs[0][1], self.streams
        for step, count in self.motions():
            if streams > _MAX_STREAMS:
                break
            if abs(step) <= run + CACHE_LINE:
                run = max(run, abs(step) * count)
            else:
                streams *= count
        return min(PAGE, max(CACHE_LINE, run))

    def extent(self) -> tuple[int, int]:
        """The walk's lowest address and the one beyond its highest."""
        low, high = reach(self.motions())
        return self.legs[0][0] + low, sum(self.legs[-1]) + high

    @property
    def crowding(self) -> int:
        """The most cache lines of one step that fall into the same set of L1."""
        lines = {start // CACHE_LINE for start, _ in self.legs}
        return _most_in_one_set(lines)

    @property
    def piling(self) -> float:
        """For each step, the lines that find their set of L1 full of those of the steps before."""
        lines = [at for start, size in self.legs for at in range(start, start + size, CACHE_LINE)]
        own = len(lines)
        for step, count in self.loops:
            repeats = range(min(count, -(-_IN_FLIGHT // len(lines))))
            lines = [at + k * step for k in repeats for at in lines]
        recent = {at // CACHE_LINE for at in lines[: max(own, _IN_FLIGHT)]}
        return own * max(0, 1 - L1_WAYS / _most_in_one_set(recent))


def _most_in_one_set(lines: set[int]) -> int:
    return max(Counter(line % (PAGE // CACHE_LINE) for line in lines).values())


def _runs(touch: Touch) -> list[tuple[int, int]]:
    """The start and the length of each run of neighbouring scalars in one step, over all lanes."""
    stride, width = touch.lanes
    found = {offset + stride * lane for offset in touch.offsets for lane in range(width)}
    starts, ends = (sorted(at for at in found if at + k not in found) for k in (-1, 1))
    return [(start, end + 1 - start) for start, end in zip(starts, ends)]


def walks(call: Call, machine: Machine, work_in_output: bool) -> Iterator[Walk]:
    routine, strides, size = call.routine, call.arguments.strides, machine.scalar_bytes
    touched = [(touch, _runs(touch)) for touch in touches(call)]
    for touch, runs in touched:
        yield Walk(
            touch.space.aliased(work_in_output),
            touch.is_store,
            legs=tuple((start * size, length * size) for start, length in runs),
            loops=tuple((step * size, count) for step, count in reversed(touch.loops)),
            outer=tuple(step * size for step in touch.outer),
            streams=sum(len(legs) for other, legs in touched if other.is_store == touch.is_store),
        )
    for each in routine.operations:
        if isinstance(each, Twiddle):
            entry = len(each.groups) * (2 - each.real) * (1 if each.common else routine.copies)
            entry *= size * (1 if each.broadcast else routine.lanes.size)
            origin = tuple(number * size for number in call.origins[each.cursor])
            loops = zip((step * size for step in strides[each.cursor].loops), call.steps)
            yield Walk(("table", origin[0]), False, ((0, entry),), (*loops,)[::-1], origin[1:])


class Misses(NamedTuple):
    """Cache lines that are fetched, those of them that are written, and the jumps between them.

    Lines are `awaited` unless the program prefetches them, and so are those of the next two fields.
    """

    lines: float
    written: float
    awaited: float
    load_jumps: float
    store_jumps: float
    prefetched_jumps: float


def misses(program: Program, machine: Machine) -> list[Misses]:
    """The misses of L1, L2 and L3, where the program runs again and again."""
    # Other cores take their share of L3.
    capacities = np.array([machine.l1, machine.l2, machine.l3 / 2]) / CACHE_LINE

    def overflow(lines: float) -> NDArray[np.float64]:
        share = np.log(max(lines, 1) / capacities / _FITS) / math.log(_OVERFLOWS / _FITS)
        return np.asarray(share.clip(0, 1)[:, None])

    def separately(
        nodes: Sequence[Statement], repeats: tuple[int, ...], ahead: set[Space]
    ) -> tuple[NDArray[np.float64], list[Walk]]:
        total, uses = np.zeros((len(capacities), len(Misses._fields))), []
        for node in nodes:
            if isinstance(node, Call):
                found = walks(node, machine, program.work_in_output)
                own = [w._replace(repeats=repeats, is_prefetched=w.space in ahead) for w in found]
                total += _together(own, len(repeats))
            else:
                spaces = {region.space.aliased(program.work_in_output) for region in node.ahead}
                each, own = separately(node.body, (*repeats, node.iterations), ahead | spaces)
                share = overflow(_together(own, len(repeats) + 1)[0])
                total += share * node.iterations * each + (1 - share) * _together(own, len(repeats))
            uses += own
        return total, uses

    total, uses = separately(program.body, (), set())
    return [*map(Misses._make, overflow(_together(uses, 0)[0]) * total)]


def _together(uses: Sequence[Walk], depth: int) -> NDArray[np.float64]:
    """The Misses of an empty cache that can hold all that is used inside `depth` ForLoops."""
    total = np.zeros(len(Misses._fields))
    for array in _arrays(uses):
        sizes = [use.lines(depth) for use in array]
        lines, is_written = max(sizes), any(use.is_store for use in array)
        # The first pass that touches much of an array is the one that waits for it.
        walk = next(u for u, n in zip(array, sizes) if 2 * n >= lines)
        jumps = lines * CACHE_LINE / walk.run()
        total[:2] += lines, lines * is_written
        if walk.is_prefetched:
            total[-1] += jumps
        else:
            total[2:-1] += lines, jumps * (not walk.is_store), jumps * walk.is_store
    return total


def _arrays(uses: Sequence[Walk]) -> list[list[Walk]]:
    """The uses whose addresses overlap, in their order."""
    extents = [use.extent() for use in uses]
    ends: dict[Hashable, tuple[int, int]] = {}
    starts = {}
    for number in sorted(range(len(uses)), key=extents.__getitem__):
        space, (low, high) = uses[number].space, extents[number]
        start, end = ends.get(space, (low, low))
        ends[space] = start if low < end else low, max(end, high)
        starts[number] = space, ends[space][0]
    arrays: dict[Hashable, list[Walk]] = {}
    for number, use in enumerate(uses):
        arrays.setdefault(starts[number], []).append(use)
    return list(arrays.values())
