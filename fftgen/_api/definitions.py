"""The matrix of each kind of transform, as a DFT with shifted indices."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from fftgen._api.arrays import Array
from fftgen._ir.kind import Family
from fftgen._ir.problem import Step

_PI = 4 * np.arctan(np.longdouble(1))


class Definition(NamedTuple):
    """A matrix of the cosines and sines of 2π·(2k + row)·(2j + column)/(4·period)."""

    period: int
    row: int
    column: int

    def on_axis(self, position: Any) -> Any:
        """Whether 2k + row, or 2j + column, is on an axis of symmetry of the extended signal."""
        return position % self.period == 0

    def twiddles(self, count: int) -> tuple[Array, Array]:
        """The diagonals before and after the DFT of one period, in long double."""
        index = np.arange(count)
        before, after = (
            np.exp(-1j * _PI * quarters / (2 * self.period))
            for quarters in (2 * self.row * index, self.column * (2 * index + self.row))
        )
        return before, after


def definition_of(step: Step) -> Definition:
    family, type, inverse = step.kind
    whole = 2 if family is Family.SINE else 0
    row, column = 1 if type >= 3 else whole, 1 if type % 2 == 0 else whole
    if inverse:
        row, column = column, row
    return Definition(step.period, row, column)
