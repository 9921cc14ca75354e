"""Choose the loop of a pass that runs along the vector lanes, and how its data is fetched.

The codelet is scalar code on vectors, whichever loop that is. Only the loads and stores differ.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Literal, NamedTuple

from fftgen.lowering.folding import may_fail
from fftgen.lowering.index import Index, Loop, flatten
from fftgen.lowering.passes import Pass, Stream, substitute

_MAX_UNROLLED_PORTS = 4
_MAX_GUARDED_PORTS = 4
"""So that one bit for each scalar of an access fits 64 bits."""


class Vectorization(NamedTuple):
    """`lanes` turns of `along` make a vector, and `copies` turns of `unrolled` are unrolled."""

    along: Loop | None = None
    lanes: int = 1
    unrolled: Loop | None = None
    copies: int = 1

    def misfit(self) -> tuple[Loop, int] | None:
        """A loop whose last turn overlaps the one before, and its leftover count."""
        for loop, width in ((self.along, self.lanes), (self.unrolled, self.copies)):
            if loop and loop.count % width:
                return loop, loop.count % width
        return None


class Chunk(NamedTuple):
    """Members of a stream that one access serves."""

    members: tuple[int, ...]
    mode: Literal["dense", "reversed", "strided"]


def merge_loops(original: Pass) -> Pass:
    """Make one loop of two wherever the outer one just continues the inner one."""
    indices = list(original.indices())
    for outer in original.loops:
        for inner in original.loops:
            if outer is not inner and all(
                steps.get(outer, 0) == steps.get(inner, 0) * inner.count for _, steps in indices
            ):
                merged = Index((0,), {Loop(outer.count * inner.count): 1})
                result = substitute(original, {outer: Index((0,), {}), inner: merged})
                assert isinstance(result, Pass)
                return merge_loops(result)
    return original


def choose(one: Pass, lanes: int, min_lanes: int) -> Vectorization:
    """The cheapest way to run a pass on vectors of `min_lanes` to `lanes` scalars."""
    best = Vectorization()
    least = _cost(one, best)
    for along in one.loops:
        width = min(lanes, 1 << along.count.bit_length() - 1)
        if width < 2 or (along in one.lookup.position.steps if one.lookup else width < min_lanes):
            continue
        options = [Vectorization(along, width)]
        ports = max(one.inputs, sum(len(s.ports) for s in one.writes))
        if ports <= _MAX_UNROLLED_PORTS and _is_strided(one, options[0]):
            # Unrolled, a narrow pass has enough neighbouring ports to transpose in registers.
            options += [
                Vectorization(along, width, loop, copies)
                for loop in one.loops
                for copies in (width // 4, width // 2, width)
                if loop is not along and 1 < copies <= loop.count and not one.lookup
            ]
        for option in options:
            # Unrolling makes more code, so it has to be clearly better.
            if (cost := _cost(one, option) * (1.2 if option.unrolled else 1)) < least:
                best, least = option, cost
    return best


def _is_strided(one: Pass, how: Vectorization) -> bool:
    streams = one.reads + one.writes
    return any(mode == "strided" for stream in streams for _, mode in chunks(stream, how))


def _cost(one: Pass, how: Vectorization) -> float:
    """Roughly, the number of instructions."""
    cost = 2.0
    for stream in one.reads + one.writes:
        ports = len(stream.ports) * how.copies
        cost += ports * math.log2(1 + len(stream.ports)) * bool(one.operations) / 2
        if how.along is None or flatten(stream.position).steps.get(how.along) == 1:
            cost += ports
            continue
        for members, mode in chunks(unroll(stream, how, 0), how):
            moves = (
                1.5 * how.lanes if mode == "strided" and len(members) < how.lanes else len(members)
            )
            cost += moves + len(members) * math.log2(len(members)) / 2 + (mode == "reversed") / 2
    for loop in one.loops:
        width = how.lanes if loop is how.along else how.copies if loop is how.unrolled else 1
        cost *= -(-loop.count // width)
    return cost


def unroll_index(index: Index, how: Vectorization) -> Index:
    step = index.steps.get(how.unrolled, 0) if how.unrolled else 0
    offsets = tuple(at + copy * step for copy in range(how.copies) for at in index.offsets)
    return Index(offsets, index.steps)


def unroll(stream: Stream, how: Vectorization, ports: int) -> Stream:
    """The stream of all copies, where each has `ports` ports."""
    if how.copies == 1:
        return stream
    return stream.map(lambda index: unroll_index(index, how))._replace(
        ports=tuple(copy * ports + port for copy in range(how.copies) for port in stream.ports)
    )


def chunks(stream: Stream, how: Vectorization) -> Iterator[Chunk]:
    """Divide a stream among accesses. Each takes a power of two of ports; they may overlap."""
    offsets, steps = flatten(stream.position)
    stride = steps.get(how.along, 0) if how.along else 1
    runs: list[list[int]] = []
    if abs(stride) == 1:
        runs = [[member] for member in range(len(offsets))]
    else:
        for member in sorted(range(len(offsets)), key=offsets.__getitem__):
            if runs and offsets[runs[-1][-1]] + 1 == offsets[member]:
                runs[-1].append(member)
            else:
                runs.append([member])
    # In the order of the ports, so that the routine does not depend on signs of strides.
    for run in sorted(runs):
        size = min(how.lanes, 1 << len(run).bit_length() - 1)
        for guard in stream.guards:
            if any(may_fail(guard, member) for member in run):
                moves = {guard.index.offsets[b] - guard.index.offsets[a] for a, b in pairwise(run)}
                size = min(size, _MAX_GUARDED_PORTS if len(moves) == 1 else 1)
        for start in range(0, len(run), size):
            members = tuple(run[min(start, len(run) - size) :][:size])
            yield Chunk(
                members, "dense" if stride == size else "reversed" if stride == -size else "strided"
            )
