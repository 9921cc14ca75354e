"""The loads and stores of a routine, with the cheapest shuffles between memory and its lanes.

Number the scalars of an access by its elements and iterations. Each bit of that number then
selects either among the lanes of a vector or among the vectors, and every shuffle that is of use
exchanges a few of those bits. So the search is for a shortest path through their arrangements.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import permutations, product
from typing import NamedTuple

from fftgen._generator.arithmetic.graph import Graph, Opcode, Piece, Pieces
from fftgen._generator.arithmetic.machine import Machine
from fftgen._generator.lowering.program import (
    Access,
    Lanes,
    Routine,
    gather_bits,
    natural_order,
    unpacked_order,
)
from fftgen._ir.target import Shuffles


class Bit(NamedTuple):
    """A bit of a scalar's number, or its complement."""

    place: int
    flipped: bool = False

    def __invert__(self) -> Bit:
        return Bit(self.place, not self.flipped)


Arrangement = tuple[Bit, ...]
"""What each bit of a lane's number stands for, the lowest first."""


class Path(NamedTuple):
    """The shuffles from a routine's lanes to vectors whose pieces of `piece` lanes are contiguous.

    Each step takes one shuffle for each vector. `cost` is for one vector, with its pieces.
    """

    steps: tuple[Arrangement, ...]
    piece: int
    cost: float


@lru_cache(maxsize=1024)
def shortest_path(
    lanes: Arrangement, memory: Arrangement, block: int, costs: Shuffles, is_store: bool
) -> Path:
    """The cheapest path. `memory` has an address's bits, as far as the scalar's number has them."""
    memory, within = memory[: len(lanes)], min(len(lanes), block.bit_length() - 1)
    each = costs.stored_piece if is_store else costs.loaded_piece
    pieces = {
        bits: each * ((1 << len(lanes) - bits) - 1)
        for bits in range(min(within, len(memory)), len(memory) + 1)
    }

    def remaining(now: Arrangement) -> float:
        present = {bit.place for bit in now}
        return min(
            cost
            + max(now[:bits] != memory[:bits], sum(b.place not in present for b in memory[:bits]))
            for bits, cost in pieces.items()
        )

    queue: list[tuple[float, float, tuple[Arrangement, ...]]] = [(remaining(lanes), 0.0, (lanes,))]
    seen = set()
    while True:
        estimate, debt, steps = heapq.heappop(queue)
        now, spent = steps[-1], -debt
        for bits, cost in pieces.items():
            if now[:bits] == memory[:bits] and spent + cost <= estimate:
                return Path(steps, 1 << bits, spent + cost)
        if now not in seen:
            seen.add(now)
            for cost, then in _moves(now, memory, within, costs, is_store):
                # Of equal estimates, the path that has come further goes first.
                heapq.heappush(queue, (spent + cost + remaining(then), debt - cost, (*steps, then)))


def _moves(
    now: Arrangement, memory: Arrangement, within: int, costs: Shuffles, is_store: bool
) -> Iterator[tuple[float, Arrangement]]:
    """The arrangements that are one shuffle away. For a load, the shuffle leads to `now`."""
    low, high = now[:within], now[within:]
    flips = any(bit.flipped for bit in memory)

    def signs(bit: Bit) -> tuple[Bit, ...]:
        return (bit, ~bit) if flips else (bit,)

    def from_two(bits: Arrangement, new: Bit) -> Iterator[Arrangement]:
        """The shuffles that take each half from one source, as shufps and vshuff64x2 do."""
        if len(bits) == 1:
            yield (new,)
        elif bits and is_store:
            yield from ((kept, new) for bit in bits for kept in signs(bit))
        elif bits:
            yield from (pair for kept in signs(bits[0]) for pair in ((kept, new), (new, kept)))

    present = {bit.place for bit in now}
    absent = [bit for bit in memory if bit.place not in present]
    for new in absent:
        yield from ((1, (*bits, *high)) for bits in from_two(low, new))
        if len(low) == 2:  # unpacking
            yield 1, (new, low[0], *high) if is_store else (low[1], new, *high)
        yield from ((costs.blocks, (*low, *bits)) for bits in from_two(high, new))
    for order in permutations(low):
        yield from ((1, (*bits, *high)) for bits in product(*map(signs, order)))
    if len(absent) <= costs.two_sources:
        others = [bit for bit in now if bit.place not in {each.place for each in memory}]
        yield costs.anywhere, (*memory, *others)[: len(now)]


class Transfer(NamedTuple):
    """One access, or two that have the real and the imaginary parts of interleaved values.

    A scalar's number is its place in `elements`, with its iteration in the bits above.
    """

    numbers: tuple[int, ...]
    elements: tuple[int, ...]
    order: tuple[int, ...]
    path: Path

    def vectors(self, arrangement: Arrangement) -> list[tuple[int, ...]]:
        """For each vector, the number of the scalar in each lane."""
        lanes = [0]
        for place, flipped in arrangement:
            lanes = [n | (value ^ flipped) << place for value in (0, 1) for n in lanes]
        taken = sum(1 << bit.place for bit in arrangement)
        scalars = range(len(self.elements) << len(self.order))
        return [tuple(start | n for n in lanes) for start in scalars if not start & taken]

    def pieces(self, vector: tuple[int, ...], first: int = 0) -> Pieces:
        size, starts = len(self.elements) // len(self.numbers), []
        for scalar in vector[:: self.path.piece]:
            iteration, place = divmod(scalar, len(self.elements))
            number = first + self.numbers[place // size]
            starts.append(Piece(number, gather_bits(iteration, self.order), place % size))
        return Pieces(self.path.piece, tuple(starts))


def transfers(
    accesses: Sequence[Access], values: int, lanes: Lanes, machine: Machine, is_store: bool
) -> list[Transfer] | None:
    """The transfers of accesses; None unless they bring each interleaved value's parts together.

    `values` is the number of elements in one copy of the routine's body.
    """
    half, found = values // 2, []
    numbers = {access.elements: number for number, access in enumerate(accesses)}
    for number, (elements, mode, unpacked, *_) in enumerate(accesses):
        size, part = len(elements), None
        group: tuple[int, ...] = (number,)
        if lanes.interleaved:
            real = [each for each in elements if each % values < half]
            partners = tuple(each + (half if each in real else -half) for each in elements)
            twin = numbers.get(partners)
            if tuple(real) == elements[::2] == partners[1::2]:
                part = 0
            elif twin is None or accesses[twin].mode != mode or 0 < len(real) < size:
                return None
            elif real:
                group, elements, part = (number, twin), elements + partners, size.bit_length() - 1
            else:
                continue
        order = (
            unpacked_order(lanes.width, machine.block) if unpacked else natural_order(lanes.width)
        )
        path = _path(size, len(elements), part, mode, order, lanes, machine, is_store)
        found.append(Transfer(group, elements, order, path))
    return found


@lru_cache(maxsize=1024)
def _path(
    size: int,
    elements: int,
    part: int | None,
    mode: str,
    order: tuple[int, ...],
    lanes: Lanes,
    machine: Machine,
    is_store: bool,
) -> Path:
    above = elements.bit_length() - 1
    memory = [Bit(place) for place in natural_order(size)]
    together = {"strided": (), "broadcast": (), "halves": order[:-1]}.get(mode, order)
    memory += [Bit(above + place, mode == "reversed") for place in together]
    own = [] if part is None else [Bit(part)]
    own += [Bit(above + place) for place in lanes.order]
    return shortest_path(tuple(own), tuple(memory), machine.block, machine.shuffles, is_store)


def loads(graph: Graph, routine: Routine, machine: Machine) -> Iterator[tuple[int, int]]:
    """Each element with its vector. Of an interleaved value, the element is the real part."""
    for transfer in transfers(routine.loads, routine.inputs, routine.lanes, machine, False) or ():
        *rest, first = transfer.path.steps
        vectors = {
            vector: graph.node(Opcode.LOAD, (), transfer.pieces(vector))
            for vector in transfer.vectors(first)
        }
        for step in reversed(rest):
            vectors = _shuffled(graph, vectors, transfer.vectors(step))
        yield from ((transfer.elements[vector[0]], node) for vector, node in vectors.items())


def stores(graph: Graph, routine: Routine, machine: Machine, nodes: dict[int, int]) -> list[int]:
    """The stores of each element's node. Their accesses are numbered after the loads."""
    made = []
    for transfer in transfers(routine.stores, routine.outputs, routine.lanes, machine, True) or ():
        start, *rest = transfer.path.steps
        vectors = {each: nodes[transfer.elements[each[0]]] for each in transfer.vectors(start)}
        for step in rest:
            vectors = _shuffled(graph, vectors, transfer.vectors(step))
        for vector, node in vectors.items():
            pieces = transfer.pieces(vector, len(routine.loads))
            made.append(graph.node(Opcode.STORE, (node,), pieces))
    return made


def _shuffled(
    graph: Graph, vectors: dict[tuple[int, ...], int], wanted: list[tuple[int, ...]]
) -> dict[tuple[int, ...], int]:
    places = {s: (node, lane) for vector, node in vectors.items() for lane, s in enumerate(vector)}
    result = {}
    for vector in wanted:
        sources = [*dict.fromkeys(places[scalar][0] for scalar in vector)]
        mask = tuple(sources.index(places[s][0]) * len(vector) + places[s][1] for s in vector)
        result[vector] = graph.node(Opcode.SHUFFLE, (sources[0], sources[-1]), mask)
    return result
