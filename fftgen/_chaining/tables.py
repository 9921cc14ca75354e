"""The tables of built-in passes. Each is described exactly, so that `verify` can make it too."""

from __future__ import annotations

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from fftgen._chaining.kit import Kit
from fftgen.runtime import _native

Weight = tuple[int, int]
"""(±p, q) stands for ±√(p/q)."""

Exponents = tuple[tuple[int, ...], ...]
"""For each leg, (a, b) or (a, b, c): at the position k, its exponent is a + b·k + c·k²."""


class Description(Protocol):
    def fill(self, kit: Kit) -> NDArray[Any]: ...


class Roots(NamedTuple):
    """As `struct roots` in native/tables.h."""

    order: int
    exponents: Exponents
    rows: int
    run: int
    lanes: tuple[int, ...]
    weight: int = 1

    def fill(self, kit: Kit) -> NDArray[Any]:
        return _native.roots(kit.dtype, *self)


class Factors(NamedTuple):
    weights: tuple[Weight, ...]

    def fill(self, kit: Kit) -> NDArray[Any]:
        one = np.longdouble(1)
        roots = [(-1 if p < 0 else 1) * np.sqrt(one * abs(p) / q) for p, q in self.weights]
        return np.array(roots, kit.dtype)


class Reversal(NamedTuple):
    """`step` times each number with its digits reversed. The last radix is the lowest digit's."""

    radices: tuple[int, ...]
    step: int

    def fill(self, kit: Kit) -> NDArray[Any]:
        count = 1
        for radix in self.radices:
            count *= radix
        places = np.arange(0, count * self.step, self.step, np.int64)
        return places.reshape(self.radices[::-1]).T.ravel()


class Powers(NamedTuple):
    """`step` times base^j modulo the prime, for j from 0 to prime - 1."""

    base: int
    prime: int
    step: int

    def fill(self, kit: Kit) -> NDArray[Any]:
        return _native.powers(*self)


class Filled(NamedTuple):
    description: Description
    array: NDArray[Any]
    address: int


Tables = dict[tuple[Any, ...], Filled]

SHARED: Tables = {}
"""The tables that new chains need not fill again. The kernel cache drops those that are unused."""
