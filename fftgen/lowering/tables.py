"""The entries of diagonals and permutations, laid out in the order that a pass reads them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fftgen.algebra.formulas.diagonals import Diagonal
from fftgen.algebra.formulas.indexing import Permutation
from fftgen.algebra.formulas.rings import Array, Ring
from fftgen.algebra.formulas.spectra import Spectrum

_ENTRIES_AT_ONCE = 1 << 15


class Dimension(NamedTuple):
    """A loop that takes `width` of its `length` positions a turn, and its `step` in a table."""

    length: int
    width: int
    step: int

    @property
    def turns(self) -> int:
        return -(-self.length // self.width)


class Table(NamedTuple):
    """An array [turn of each axis…][offset][part][lane] of entries of `source`.

    The parts are real and imaginary, or there is one. The lanes run along the last axis.
    """

    source: Diagonal | Permutation
    axes: tuple[Dimension, ...]
    offsets: tuple[int, ...]
    parts: int
    lanes: int

    @property
    def turns(self) -> int:
        return math.prod(axis.turns for axis in self.axes)

    @property
    def size(self) -> int:
        return self.turns * len(self.offsets) * self.parts * self.lanes

    def positions(self, start: int, stop: int) -> Array:
        """For these turns, [turn][offset][lane] of the entries' positions in the source."""
        turn = np.arange(start, stop)
        base = np.zeros_like(turn)
        for axis in reversed(self.axes):
            turn, own = np.divmod(turn, axis.turns)
            base += np.minimum(own * axis.width, axis.length - axis.width) * axis.step
        lanes = np.arange(self.lanes) * (self.axes[-1].step if self.axes else 0)
        positions: Array = base[:, None, None] + np.array(self.offsets)[:, None] + lanes
        # A position outside belongs to a value that a guard drops.
        return positions.clip(0, self.source.rows - 1)


def fill(tables: Mapping[int, Table], target: Array, ring: Ring) -> None:
    """Write each table at its place in `target`."""
    responses: dict[Any, Array] = {}
    for place, table in tables.items():
        source = table.source
        view = target[place : place + table.size].reshape(table.turns, -1, table.parts, table.lanes)
        whole = None
        if isinstance(source, Permutation):
            whole = source.sources
        elif isinstance(source, Spectrum):
            if source not in responses:
                responses[source] = source._entries(np.arange(source.size), ring)
            whole = responses[source]
        turns = max(1, _ENTRIES_AT_ONCE // view[0].size)
        for start in range(0, table.turns, turns):
            positions = table.positions(start, min(start + turns, table.turns))
            if whole is None:
                assert isinstance(source, Diagonal)
                entries = source._entries(positions, ring)
            else:
                entries = whole[positions]
            if table.parts == 1:
                view[start : start + turns, :, 0] = entries
            else:
                view[start : start + turns, :, 0] = ring.real(entries)
                view[start : start + turns, :, 1] = ring.imag(entries)


def extent(tables: Mapping[int, Table]) -> int:
    """The length of the array that holds the tables."""
    return max((place + table.size for place, table in tables.items()), default=0)
