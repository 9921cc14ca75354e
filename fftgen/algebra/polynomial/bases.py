"""Bases of polynomial algebras: the families that obey a recurrence, and lists of polynomials."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fftgen._pickles import Pickled
from fftgen.algebra.formulas.rings import Array
from fftgen.algebra.polynomial.polynomials import trimmed
from fftgen.algebra.polynomial.precise import filled, mp, negligible, same, vector

TimesS = Callable[[Array], Array]
"""Multiplication by s, on whatever stands for a polynomial: its coordinates, or its values."""


@dataclass(frozen=True)
class Recurrence(Pickled):
    """b_0 = 1, b_1 = slope·s + offset, and b_(n+1) = gain·s·b_n - lag·b_(n-1)."""

    name: str
    slope: int
    offset: int
    gain: int = 2
    lag: int = 1

    def multiples(self, start: Array, times_s: TimesS, count: int) -> Array:
        """The matrix whose column n is b_n(s)·start."""
        columns = [start, times_s(start) * self.slope + start * self.offset]
        while len(columns) < count:
            column = times_s(columns[-1])
            columns.append(column * self.gain - columns[-2] if self.lag else column)
        return np.stack(columns[:count], axis=1)

    def shifted(self, coordinates: Array) -> Array:
        """The coordinates of s times the polynomial, which are one more."""
        rest = coordinates[1:] / self.gain
        first = coordinates[0] / self.slope
        result = np.concatenate([[first * -self.offset, first], rest])
        if self.lag:
            result[:-2] += rest
        return result

    def expand(self, p: Array) -> Array:
        """The coordinates of a polynomial, by Horner's scheme."""
        coordinates = p[-1:].copy()
        for coefficient in p[-2::-1]:
            coordinates = self.shifted(coordinates)
            coordinates[0] += coefficient
        return coordinates


MONOMIAL = Recurrence("monomial", 1, 0, gain=1, lag=0)
CHEBYSHEV = (
    Recurrence("T", 1, 0),
    Recurrence("U", 2, 0),
    Recurrence("V", 2, -1),
    Recurrence("W", 2, 1),
)
_FAMILIES = {family.name: family for family in (MONOMIAL, *CHEBYSHEV)}


@dataclass(frozen=True, eq=False)
class Basis(Pickled):
    """The first members of a family or, with `change`, the combinations of them in its columns."""

    family: Recurrence
    size: int
    change: Array | None = None
    change_back: Array | None = None

    def multiples(self, start: Array, times_s: TimesS) -> Array:
        """The matrix whose column n is b_n(s)·start."""
        columns = self.family.multiples(start, times_s, self.size)
        return columns if self.change is None else columns @ self.change

    def to_family(self, coordinates: Array) -> Array:
        return coordinates if self.change is None else self.change @ coordinates

    def from_family(self, coordinates: Array) -> Array:
        return coordinates if self.change_back is None else self.change_back @ coordinates

    def equals(self, other: Basis) -> bool:
        if self.change is None or other.change is None:
            return self.change is other.change and self.family == other.family
        return same(self.change, other.change)


def read_polynomial(given: Any) -> Array:
    """The coefficients of what a user gives as a polynomial."""
    if isinstance(given, np.poly1d):
        given = given.coeffs[::-1]
    elif isinstance(given, np.polynomial.Chebyshev) and given.mapparms() == (0, 1):
        # Its `convert` works in doubles, which cannot hold the coefficients of T_n for long.
        given = np.polynomial.chebyshev.cheb2poly(vector(given.coef))
    elif hasattr(given, "mapparms"):
        given = given.convert(kind=np.polynomial.Polynomial).coef
    return trimmed(vector(given, "a polynomial"))


def read_basis(given: Any, size: int) -> Basis:
    """The basis that a user names or lists, for the polynomials of degree below `size`."""
    if isinstance(given, str) and given in _FAMILIES:
        return Basis(_FAMILIES[given], size)
    if isinstance(given, str) or not np.iterable(given):
        names = ", ".join(map(repr, _FAMILIES))
        raise ValueError(f"basis must be one of {names} or a list of polynomials, not {given!r}")
    members = [read_polynomial(member) for member in given]
    if len(members) != size:
        raise ValueError(f"a basis of this algebra has {size} polynomials, not {len(members)}")
    if max(map(len, members)) > size:
        raise ValueError(f"the polynomials of a basis must have degrees below {size}")
    change = np.stack([np.concatenate([p, filled(size - len(p))]) for p in members], axis=1)
    return Basis(MONOMIAL, size, change, _inverted(change))


def _inverted(change: Array) -> Array:
    """Gauss-Jordan elimination, which finds the first column that depends on those before it."""
    size = len(change)
    rows = np.concatenate([change, np.eye(size, dtype=object) * mp.one], axis=1)
    for n in range(size):
        pivot = n + int(np.argmax(abs(rows[n:, n])))
        if negligible(rows[pivot, n]):
            raise ValueError(f"not a basis: polynomial {n} is a combination of those before it")
        rows[[n, pivot]] = rows[[pivot, n]]
        rows[n] /= rows[n, n]
        for other in range(size):
            if other != n and rows[other, n]:
                rows[other] -= rows[n] * rows[other, n]
    return rows[:, size:]
