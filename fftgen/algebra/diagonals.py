"""Diagonal matrices: twiddles, chirps, weights and the spectra of filters."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np

from fftgen.algebra import integers
from fftgen.algebra.exact import ONE, ZERO, Exact, exact
from fftgen.algebra.formula import Formula
from fftgen.algebra.indexing import Glue, check_divisor
from fftgen.algebra.rings import Array, Floats, Ring


@dataclass(frozen=True)
class Diagonal(Glue):
    """A diagonal matrix. Lowering makes its entries literals of a codelet, or a table."""

    @property
    def size(self) -> int:
        raise NotImplementedError

    @property
    def shape(self) -> tuple[int, int]:
        return self.size, self.size

    @property
    def T(self) -> Formula:
        return replace(self, late=not self.late)

    def _entries(self, positions: Array, ring: Ring) -> Array:
        raise NotImplementedError

    def _literal(self, first: int, last: int) -> Exact | None:
        """The constant at all of these positions, if it is one worth compiling in."""
        return None

    def _apply(self, x: Array, ring: Ring) -> Array:
        product: Array = x * self._entries(np.arange(self.size), ring)[:, None]
        return product

    def _inverse(self) -> Formula:
        entries = self._entries(np.arange(self.size), Floats())
        if not entries.all():
            raise ValueError("a diagonal with a zero entry has no inverse")
        return Diag(np.longdouble(1) / entries, late=not self.late)


@dataclass(frozen=True, eq=False, repr=False)
class Diag(Diagonal):
    """The diagonal matrix with these values."""

    values: Any

    def __post_init__(self) -> None:
        values = np.array(self.values)
        if values.dtype.kind not in "biufc":
            raise TypeError(f"Diag needs numbers, not {values.dtype}")
        if values.ndim != 1 or not values.size:
            raise ValueError(f"Diag needs a non-empty vector, not an array of shape {values.shape}")
        values = values.astype(np.result_type(values, np.float32), copy=False)
        values.flags.writeable = False
        object.__setattr__(self, "values", values)

    @property
    def size(self) -> int:
        return len(self.values)

    def conj(self) -> Formula:
        return replace(self, values=self.values.conj())

    def _entries(self, positions: Array, ring: Ring) -> Array:
        entries: Array = self.values[positions]
        if isinstance(ring, Floats):
            return entries
        return np.array([ring.number(exact(e)) for e in entries.flat]).reshape(entries.shape)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Diag) and np.array_equal(self.values, other.values)

    def __hash__(self) -> int:
        return hash(self.size)

    def __repr__(self) -> str:
        digest = hashlib.sha256(self.values.tobytes()).hexdigest()[:24]
        return f"Diag({self.size} {self.values.dtype} values, {digest})"


@dataclass(frozen=True)
class Scale(Diagonal):
    """Exact real factors that are kept in a table, so that one pass serves all lengths."""

    factors: tuple[Exact, ...]

    @property
    def size(self) -> int:
        return len(self.factors)

    def _entries(self, positions: Array, ring: Ring) -> Array:
        entries: Array = np.array([*map(ring.number, self.factors)])[positions]
        return entries

    def _inverse(self) -> Formula:
        return Scale(tuple(factor.inverse() for factor in self.factors), late=not self.late)


@dataclass(frozen=True)
class Weights(Diagonal):
    """diag(first, middle, …, middle, last), all real. A single entry is `first`."""

    n: int
    first: Exact = ONE
    middle: Exact = ONE
    last: Exact = ONE

    @property
    def size(self) -> int:
        return self.n

    def _entries(self, positions: Array, ring: Ring) -> Array:
        weights = np.array([*map(ring.number, (self.first, self.middle, self.last))])
        entries: Array = weights[np.where(positions == 0, 0, 1 + (positions == self.n - 1))]
        return entries

    def _literal(self, first: int, last: int) -> Exact | None:
        touched = [self.first] * (first <= 0) + [self.last] * (last >= self.n - 1 > 0)
        touched += [self.middle] * (max(first, 1) <= min(last, self.n - 2))
        return touched[0] if len(set(map(repr, touched))) == 1 else None


@dataclass(frozen=True)
class Phase(Diagonal):
    """Roots of unity on a grid: entry (i, j) is w_order^(row[i]·column[j])."""

    order: int
    row: range
    column: range

    @property
    def size(self) -> int:
        return len(self.row) * len(self.column)

    def conj(self) -> Phase:
        return replace(self, row=range(-self.row.start, -self.row.stop, -self.row.step))

    def _entries(self, positions: Array, ring: Ring) -> Array:
        i, j = np.divmod(positions, len(self.column))
        row, column = self.row, self.column
        return ring.root(self.order, (row.start + i * row.step) * (column.start + j * column.step))

    def _inverse(self) -> Formula:
        return self.conj().T


def T(n: int, m: int) -> Phase:
    """The twiddle diagonal of n points: entry i·m + j is w_n^(i·j)."""
    check_divisor(n, m)
    return Phase(n, range(n // m), range(m))


def ramp(order: int, exponents: range) -> Phase:
    """diag(w_order^e) for the given exponents."""
    return Phase(order, range(1, 2), exponents)


@dataclass(frozen=True)
class Chirp(Diagonal):
    """diag(w_2n^(sign·j²)) for j below `length`."""

    n: int
    length: int
    sign: int = 1

    @property
    def size(self) -> int:
        return self.length

    def conj(self) -> Chirp:
        return replace(self, sign=-self.sign)

    def _entries(self, positions: Array, ring: Ring) -> Array:
        return ring.root(2 * self.n, self.sign * positions.astype(np.int64) ** 2)


@dataclass(frozen=True)
class Spectrum(Diagonal):
    """The frequency response of a filter of `length` taps, over `length`."""

    length: int
    conjugated: bool = field(default=False, kw_only=True)

    @property
    def size(self) -> int:
        return self.length

    def conj(self) -> Formula:
        return replace(self, conjugated=not self.conjugated)

    def _taps(self, ring: Ring) -> Array:
        raise NotImplementedError

    def _response(self, ring: Ring) -> Array:
        response: Array = ring.dft(self._taps(ring)) * ring.number(exact(Fraction(1, self.length)))
        return response

    def _entries(self, positions: Array, ring: Ring) -> Array:
        entries: Array = self._response(ring)[positions]
        return entries.conj() if self.conjugated else entries

    def _wrapped(self, ahead: Array, behind: Array, ring: Ring) -> Array:
        """Taps at the lags 0, 1, … and …, -2, -1, with zeros between them."""
        gap = np.full(self.length - len(ahead) - len(behind), ring.number(ZERO), ahead.dtype)
        return np.concatenate([ahead, gap, behind])


@dataclass(frozen=True)
class ChirpSpectrum(Spectrum):
    """Bluestein's filter w_2n^(-j²), for the lags -n < j < outputs."""

    n: int
    outputs: int

    def _taps(self, ring: Ring) -> Array:
        chirp = Chirp(self.n, self.n, -1)._entries(np.arange(self.n), ring)
        return self._wrapped(chirp[: self.outputs], chirp[:0:-1], ring)


@dataclass(frozen=True)
class RaderSpectrum(Spectrum):
    """Rader's filter w_p^(g^-j), repeated at the negative lags if `length` leaves room.

    With `hartley`, the filter is cos + sin and the response is the weighted half that a real
    transform needs. Entry 0 is 1: the rule treats that frequency apart, using `mean`.
    """

    prime: int
    hartley: bool

    @property
    def size(self) -> int:
        return self.length // 2 + 1 if self.hartley else self.length

    @property
    def mean(self) -> Exact:
        """The roots other than 1 sum to -1."""
        return exact(Fraction(-1 if self.length == self.prime - 1 else -2, self.length))

    def _taps(self, ring: Ring) -> Array:
        generator = pow(integers.primitive_root(self.prime), -1, self.prime)
        taps = ring.root(self.prime, integers.powers(generator, self.prime))
        if self.hartley:
            taps = ring.real(taps) - ring.imag(taps)
        return taps if self.length == len(taps) else self._wrapped(taps, taps, ring)

    def _response(self, ring: Ring) -> Array:
        response = super()._response(ring)[: self.size]
        if self.hartley:
            response[1:-1] *= ring.number(exact(2))
        response[0] = ring.number(ONE)
        return response
