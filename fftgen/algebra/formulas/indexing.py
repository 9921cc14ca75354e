"""Formulas that only move data: permutations, selections, padding.

They cost no pass of their own where lowering can fold them into a neighbour's addresses.
"""

from __future__ import annotations

import hashlib
import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from fftgen._forking.caching import cached_property
from fftgen._pickles import publish
from fftgen.algebra.formulas.notation import Style
from fftgen.algebra.formulas.operators import Formula, I, check_size, zeros
from fftgen.algebra.formulas.rings import Array, Ring

Run = tuple[int, tuple[int, ...]]
"""An offset, and a stride for each digit of an index."""


@dataclass(frozen=True)
class Foldable(Formula):
    """A factor that is done on the way between two passes.

    It joins the stores of the pass before it or, if `late`, the loads of the pass after it.
    That changes no value. Transposing reverses the flow, and so flips it.
    """

    late: bool = field(default=False, compare=False, kw_only=True, repr=False)

    def deferred(self) -> Self:
        return replace(self, late=True)


@dataclass(frozen=True)
class Select(Foldable):
    """y[b, t₁, t₂, …] = x[offset + Σ tᵢ·strideᵢ] for the b-th run, and 0 outside x."""

    size: int
    counts: tuple[int, ...]
    runs: tuple[Run, ...]

    @cached_property
    def shape(self) -> tuple[int, int]:
        return len(self.runs) * math.prod(self.counts), self.size

    @property
    def T(self) -> Formula:
        return Place(self)

    def sources(self) -> Array:
        """For each row, the column that it reads."""
        digits = np.indices(self.counts).reshape(len(self.counts), math.prod(self.counts))
        return np.array([at + np.array(s, int) @ digits for at, s in self.runs], int).ravel()

    def _apply(self, x: Array, ring: Ring) -> Array:
        sources = self.sources()
        inside = (sources >= 0) & (sources < self.size)
        result = zeros(self.rows, x, ring)
        result[inside] = x[sources[inside]]
        return result

    def _written(self, style: Style, top: bool = False) -> str:
        return _window_written(self, self, style) or super()._written(style)


@dataclass(frozen=True)
class Place(Foldable):
    """The transpose of a selection: it writes where that reads, and drops what falls outside."""

    selection: Select

    @property
    def shape(self) -> tuple[int, int]:
        return self.selection.cols, self.selection.rows

    @property
    def T(self) -> Formula:
        return self.selection

    def _apply(self, x: Array, ring: Ring) -> Array:
        targets = self.selection.sources()
        inside = (targets >= 0) & (targets < self.rows)
        result = zeros(self.rows, x, ring)
        np.add.at(result, targets[inside], x[inside])
        return result

    def _written(self, style: Style, top: bool = False) -> str:
        return _window_written(self, self.selection, style) or super()._written(style)


@dataclass(frozen=True)
class L(Foldable):
    """The stride permutation of n points that reads at stride m: y[j·n/m + i] = x[i·m + j]."""

    n: int
    m: int

    def __post_init__(self) -> None:
        check_divisor(self.n, self.m)

    @property
    def shape(self) -> tuple[int, int]:
        return self.n, self.n

    @property
    def T(self) -> L:
        return L(self.n, self.n // self.m, late=not self.late)

    @property
    def selection(self) -> Select:
        return Select(self.n, (self.m, self.n // self.m), ((0, (1, self.m)),))

    def _apply(self, x: Array, ring: Ring) -> Array:
        return self.selection._apply(x, ring)

    def _inverse(self) -> Formula:
        return self.T

    def _written(self, style: Style, top: bool = False) -> str:
        return style.atom("L", self.n, self.m)


@dataclass(frozen=True, eq=False, repr=False)
class Permutation(Foldable):
    """y[k] = x[sources[k]], for a permutation with no structure to exploit."""

    sources: Array

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.sources), len(self.sources)

    @property
    def T(self) -> Permutation:
        targets = np.empty_like(self.sources)
        targets[self.sources] = np.arange(self.rows)
        return Permutation(targets, late=not self.late)

    def _apply(self, x: Array, ring: Ring) -> Array:
        permuted: Array = x[self.sources]
        return permuted

    def _inverse(self) -> Formula:
        return self.T

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __repr__(self) -> str:
        return f"Permutation({hashlib.sha256(self.sources.tobytes()).hexdigest()[:24]})"


def _window_written(formula: Formula, selection: Select, style: Style) -> str | None:
    if len(selection.runs) == len(selection.counts) == 1:
        return style.atom("Pad" if formula.rows > formula.cols else "Crop", *formula.shape)
    return None


def check_divisor(n: int, m: int) -> None:
    check_size(n)
    check_size(m, "m")
    if n % m:
        raise ValueError(f"m = {m} does not divide n = {n}")


def window(length: int, size: int, start: int = 0) -> Formula:
    """`length` points from `start` on, of a vector of `size` points and the zeros around it."""
    return I(size) if (length, start) == (size, 0) else Select(size, (length,), ((start, (1,)),))


publish("fftgen.algebra", [L])
