"""Writes the calls that transform a set of lines."""

from __future__ import annotations

from typing import NamedTuple

from fftgen._chaining.code import Code, RuleTree
from fftgen._chaining.tables import Exponents, Weight, fill_factors, fill_roots
from fftgen.runtime._native import ABSOLUTE, CALL, INPUT, LOCAL, OUTPUT

Cursor = tuple[int, int, int, int, int, int, int]
"""As `struct cursor` in core/executor.h."""

CODELET: RuleTree = ("codelet", 0, ())
ONE: Weight = (1, 1)

NOWHERE = ABSOLUTE, 0
"""What a call prefetches by default."""

_STAGGER = 320
"""Between buffers. Loads wait for earlier stores to addresses that are equal modulo a page."""


class Lines(NamedTuple):
    """Where the first line starts, and the `pitch` from one line to the next.

    The scalars of a line are a chainer's `unit` apart, unless `row` is given: the lines are then
    neighbouring columns of complex numbers, with so much between their rows.
    """

    register: int
    offset: int
    pitch: int
    row: int = 0

    def cursor(self, start: int, inner: int, leg: int = 0, part: int = 0, outer: int = 0) -> Cursor:
        return self.register, self.offset + start, self.pitch, outer, inner, leg, part

    def moved(self, distance: int) -> Lines:
        return Lines(self.register, self.offset + distance, self.pitch, self.row)


Scalars = tuple[Lines, int, int]
"""Lines, the number of the first scalar that a pass takes, and its step in scalars."""


def fixed(address: int, inner: int = 0, outer: int = 0) -> Cursor:
    """The cursor of a table that all lines share."""
    return ABSOLUTE, address, 0, outer, inner, 0, 0


def whole_and_rest(count: int, width: int) -> list[tuple[int, int]]:
    """The starts and stops for a pass in place, in which no vector may overlap another."""
    whole = count - count % width
    return [(start, stop) for start, stop in ((0, whole), (whole, count)) if start < stop]


class Chainer:
    """Its `way` is "along" each line, "across" the lines of a tile, or "scalar".

    `width` neighbours of a line fill a vector. Buffers are for so many `lines`, and lie in the
    `scratch` space from `top` on. If it `overwrites`, the output may serve as a buffer.

    The result has yet to be divided by the root of `divisor`. If it `has_window`, the first pass
    has to multiply by the operand.

    The first and the last butterflies prefetch what lies `ahead`, which is where the next lines
    start in the two arrays. For columns, the passes that touch the arrays prefetch instead, so
    many bytes of `reach` further along each row.
    """

    __slots__ = (
        "ahead",
        "code",
        "divisor",
        "has_window",
        "lines",
        "order",
        "overwrites",
        "passes",
        "prefix",
        "reach",
        "scratch",
        "top",
        "unit",
        "way",
        "width",
    )

    def __init__(
        self, code: Code, way: str, lines: int = 1, scratch: int = LOCAL, top: int = 0
    ) -> None:
        kit = code.kit
        if kit.lanes == 1:
            way = "scalar"
        self.code, self.way, self.lines, self.scratch, self.top = code, way, lines, scratch, top
        self.passes = kit.scalar if way == "scalar" else kit.vector
        self.prefix, self.order = ("along_", kit.order) if way == "along" else ("across_", (0,))
        self.width = len(self.order)
        self.unit = kit.size * kit.lanes if way == "across" else kit.size
        self.divisor = 1
        self.overwrites = self.has_window = False
        self.ahead, self.reach = (NOWHERE, NOWHERE), 0

    def narrow(self) -> Chainer:
        """For the same lines, with one element of each at a time. Its buffers must not last."""
        if self.way != "along":
            return self
        return Chainer(self.code, "scalar", self.lines, self.scratch, self.top)

    def fitting(self, count: int) -> Chainer:
        """For a pass over so many elements of each line."""
        return self if count >= self.width else self.narrow()

    def buffer(self, scalars: int) -> Lines:
        size = self.code.kit.size
        if self.way == "across":
            # An odd number of complex vectors, so that those of a strip are in different sets.
            pitch = 2 * ((scalars + 1) // 2 | 1) * size
        else:
            pitch = -(-scalars * size // 64) * 64
        lines = Lines(self.scratch, self.top, pitch)
        end = self.top + self.lines * pitch
        self.top = -(-end // 64) * 64 + _STAGGER
        if end > self.code.scratch[self.scratch]:
            self.code.scratch[self.scratch] = end
        return lines

    def workspace(self, scalars: int, source: Lines, target: Lines) -> Lines:
        """The target, if it may be written while the source is still needed, or else a buffer."""
        if target.row or target == source or (target.register == OUTPUT and not self.overwrites):
            return self.buffer(scalars)
        if target.register == OUTPUT and source.register == INPUT:
            self.code.in_place = False
        return target

    def take_divisor(self) -> int:
        """For a pass over all of the data that scales it anyway."""
        divisor, self.divisor = self.divisor, 1
        return divisor

    def factors(self, *weights: Weight) -> Cursor:
        return ABSOLUTE, self.code.table(fill_factors, *weights), 0, 0, 0, 0, 0

    def call(
        self, name: str, outer: int, inner: int, *cursors: Cursor, ahead: tuple[int, int] = NOWHERE
    ) -> None:
        words = self.code.words
        words += CALL, 7 + 7 * len(cursors), self.passes[self.prefix + name], outer, inner
        words += ahead
        for cursor in cursors:
            words += cursor

    def each(
        self,
        name: str,
        count: int,
        *data: Scalars,
        roots: tuple[int, Exponents, int] | None = None,
        weights: tuple[Weight, ...] = (),
    ) -> None:
        """A pointwise pass. `roots` are the order, the exponents and the amplitude of its table.

        Its last vector may overlap the one before, so it must not write where it reads.
        """
        if count < self.width:
            if count > 0:
                self.narrow().each(name, count, *data, roots=roots, weights=weights)
            return
        unit, code = self.unit, self.code
        words, cursors = code.words, len(data) + (roots is not None) + bool(weights)
        words += CALL, 7 + 7 * cursors, self.passes[self.prefix + name], 1, count, ABSOLUTE, 0
        for (register, offset, pitch, _), first, step in data:
            words += register, offset + first * unit, pitch, 0, step * unit, 0, 0
        if roots:
            order, exponents, amplitude = roots
            address = code.table(fill_roots, order, exponents, count, self.order, amplitude)
            words += ABSOLUTE, address, 0, 0, 2 * code.kit.size * len(exponents), 0, 0
        if weights:
            words += ABSOLUTE, code.table(fill_factors, *weights), 0, 0, 0, 0, 0

    def copy(
        self, count: int, source: Lines, start: int, target: Lines, place: int, weight: Weight = ONE
    ) -> None:
        self.each("scale", count, (source, start, 1), (target, place, 1), weights=(weight,))

    def zero(self, lines: Lines, start: int, stop: int) -> None:
        self.each("zero", stop - start, (lines, start, 1))

    def finish(self, lines: Lines, scalars: int) -> None:
        """Scale the result, if no pass has done so."""
        if self.divisor != 1:
            weight = 1, self.take_divisor()
            for start, stop in whole_and_rest(scalars, self.width):
                self.copy(stop - start, lines, start, lines, start, weight)
