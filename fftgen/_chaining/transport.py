"""Moving lines between an array of any layout and a chainer's buffers."""

from __future__ import annotations

from typing import NamedTuple

from fftgen._chaining.chainer import Chainer, Lines
from fftgen._chaining.kit import Kit
from fftgen._model.machine import CACHE_LINE

_RUN = 4 * CACHE_LINE
"""The bytes of each row of a strip, if the cache allows. Shorter runs mostly wait for memory."""


class Side(NamedTuple):
    """An array's lines: so many elements, which have so many `parts` and lie a `stride` apart."""

    elements: int
    parts: int
    stride: int
    pitch: int

    def is_contiguous(self, size: int) -> bool:
        return self.stride == self.parts * size or self.elements == 1

    def is_columns(self, size: int) -> bool:
        return self.pitch == self.parts * size


def distance(kit: Kit, nbytes: int) -> int:
    """0 for an array that stays in L2, 1 if it pays to prefetch its rows, and 2 if its columns."""
    return (nbytes > kit.machine.near // 2) + (nbytes > kit.machine.l3 // 2)


def strip_width(kit: Kit, scalars: int, lines: int, is_columns: bool) -> int:
    """How many of these lines go into a tile at once."""
    machine, lanes = kit.machine, kit.lanes
    vector = scalars * lanes * kit.size
    vectors = machine.l1 // 4 // vector
    if is_columns:
        vectors = max(vectors, min(_RUN // (2 * lanes * kit.size), machine.l2 // 2 // vector))
    return lanes * max(1, min(vectors, lines // lanes))


def lookahead(chain: Chainer, columns: Lines, rows: int) -> int:
    """Rows that crowd each other out of L2 would be gone again before they are needed."""
    kit = chain.code.kit
    is_crowded = chain.reach and kit.machine.crowds_l2(rows, abs(columns.row) // kit.size)
    return 0 if is_crowded else chain.reach


def enter_columns(chain: Chainer, columns: Lines, n: int) -> Lines:
    tile = chain.buffer(2 * n)
    _move(chain, "enter", columns._replace(row=0), Side(n, 2, columns.row, columns.pitch), tile)
    return tile


def leave_columns(chain: Chainer, tile: Lines, columns: Lines, n: int, swapped: bool) -> None:
    side = Side(n, 2, columns.row, columns.pitch)
    _move(chain, "leave", columns._replace(row=0), side, tile, swapped)


def enter(chain: Chainer, array: Lines, side: Side, elements: int) -> Lines:
    """The lines as a chain takes them, padded with zeros to so many elements."""
    given, wanted = side.elements * side.parts, elements * side.parts
    if chain.way != "across" and given == wanted and side.is_contiguous(chain.unit):
        return array
    buffer = chain.buffer(wanted)
    _move(chain, "enter", array, side, buffer)
    chain.zero(buffer, given, wanted)
    return buffer


def destination(chain: Chainer, array: Lines, side: Side, elements: int) -> Lines:
    """Where a chain puts lines of so many elements, which `leave` then takes to the array."""
    if chain.way != "across" and side.elements == elements and side.is_contiguous(chain.unit):
        return array
    return chain.buffer(elements * side.parts)


def leave(chain: Chainer, lines: Lines, array: Lines, side: Side, skip: int = 0) -> None:
    """The array gets the elements from `skip` on."""
    if lines is not array:
        _move(chain, "leave", array, side, lines.moved(skip * side.parts * chain.unit))


def _move(
    chain: Chainer, job: str, array: Lines, side: Side, buffer: Lines, swapped: bool = False
) -> None:
    elements, parts, stride, pitch = side
    kit, unit, enters = chain.code.kit, chain.unit, job == "enter"
    weight = 1, chain.take_divisor() if enters else 1
    if chain.way != "across":
        if side.is_contiguous(unit):
            source, target = (array, buffer) if enters else (buffer, array)
            chain.copy(elements * parts, source, 0, target, 0, weight)
        else:
            ends = [(array, 0, stride // unit), (buffer, 0, parts)][:: 1 if enters else -1]
            chain.narrow().each(
                ("scale", "weigh")[parts - 1], elements, *ends, weights=(weight,) * parts
            )
        return
    real = "real_" * (parts == 1)
    if side.is_columns(kit.size):
        reach = lookahead(chain, Lines(0, 0, pitch, stride), elements)
        name, outside = f"{real}columns", array.cursor(0, stride, 0, reach)
    elif side.is_contiguous(kit.size) and elements * parts >= kit.lanes:
        name, outside, elements, parts = (
            "rows",
            array.cursor(0, kit.size, pitch),
            elements * parts,
            1,
        )
    else:
        name, outside = f"{real}strided", array.cursor(0, stride, pitch)
    inside = buffer.cursor(swapped * unit, parts * unit, 0, -unit if swapped else unit)
    cursors = (outside, inside, chain.factors(weight)) if enters else (inside, outside)
    chain.call(f"{job}_{name}", 1, elements, *cursors)
