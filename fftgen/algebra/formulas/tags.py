"""Formulas that change no value, and say how their part is to be run."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace

from fftgen._forking.caching import cached_property
from fftgen.algebra.formulas.notation import Style
from fftgen.algebra.formulas.operators import Formula, I
from fftgen.algebra.formulas.rings import Array, Ring


@dataclass(frozen=True)
class Tag(Formula):
    child: Formula

    @cached_property
    def shape(self) -> tuple[int, int]:
        return self.child.shape

    def _apply(self, x: Array, ring: Ring) -> Array:
        return self.child._apply(x, ring)

    def _map(self, change: Callable[[Formula], Formula]) -> Formula:
        return replace(self, child=change(self.child))

    def _inverse(self) -> Formula:
        return self._map(lambda child: child.inverse())

    def _written(self, style: Style, top: bool = False) -> str:
        return self.child._written(style, top)


@dataclass(frozen=True)
class Tile(Tag):
    """A child that, in I_a ⊗ child ⊗ I_b, finishes `width` of the b lines before the next ones.

    The passes of the child then meet in a small buffer that stays in the cache. In it the lines
    are interleaved, for vectors to run across them, or else lie `apart`, one after another.
    """

    width: int
    apart: bool = False


@dataclass(frozen=True, repr=False)
class Codelet(Tag):
    """A child that is unrolled into straight-line code. `name` is the matrix that it equals."""

    name: Formula

    @cached_property
    def T(self) -> Formula:
        return Codelet(self.child.T, self.name.T)

    def conj(self) -> Formula:
        return self._conjugate

    @cached_property
    def _conjugate(self) -> Formula:
        return Codelet(self.child.conj(), self.name.conj())

    def _inverse(self) -> Formula:
        return Codelet(self.child.inverse(), self.name.inverse())

    @cached_property
    def _digest(self) -> str:
        return hashlib.sha256(repr(self.child).encode()).hexdigest()[:24]

    def __repr__(self) -> str:
        return f"Codelet({self.name!r}, {self._digest})"

    def _written(self, style: Style, top: bool = False) -> str:
        return self.name._written(style, top)


@dataclass(frozen=True)
class Copy(I):
    """An identity that is a pass of its own, so that it can transpose in registers."""
