"""The named transforms, each defined by its entries. Rules break them down."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from importlib import import_module
from typing import Any, ClassVar

import numpy as np

from fftgen._pickles import publish
from fftgen.algebra.formulas.diagonals import Scale
from fftgen.algebra.formulas.exact import exact, sqrt
from fftgen.algebra.formulas.notation import Style
from fftgen.algebra.formulas.operators import Formula, I, check_size, kron
from fftgen.algebra.formulas.rings import Array, Ring

INVERSE_TYPE = {1: 1, 2: 3, 3: 2, 4: 4}


@dataclass(frozen=True)
class Transform(Formula):
    n: int

    def __post_init__(self) -> None:
        check_size(self.n)
        if getattr(self, "type", 1) not in INVERSE_TYPE:
            raise ValueError("type must be 1, 2, 3 or 4")

    @property
    def shape(self) -> tuple[int, int]:
        return self.n, self.n

    @property
    def T(self) -> Formula:
        return Transposed(self)

    def model(self) -> Any:
        """The `SignalModel` from which a DFT, DCT or DST follows: algebra, basis and scaling."""
        # By its name, as polynomial algebras stand on the formula language.
        return import_module("fftgen.algebra.polynomial.models").model(self)

    def _entries(self, k: Array, j: Array, ring: Ring) -> Array:
        """The entries in the rows k and the columns j, which broadcast."""
        raise NotImplementedError

    def _dense(self, ring: Ring) -> Array:
        return self._entries(np.arange(self.rows)[:, None], np.arange(self.cols), ring)

    def _apply(self, x: Array, ring: Ring) -> Array:
        product: Array = self._dense(ring) @ x
        return product

    def _over(self, divisor: int) -> Formula:
        return kron(Scale((exact(Fraction(1, divisor)),)), I(self.n)) @ self

    def _written(self, style: Style, top: bool = False) -> str:
        return style.atom(type(self).__name__, self.n)


@dataclass(frozen=True)
class Transposed(Formula):
    child: Formula

    @property
    def shape(self) -> tuple[int, int]:
        return self.child.cols, self.child.rows

    @property
    def T(self) -> Formula:
        return self.child

    def _apply(self, x: Array, ring: Ring) -> Array:
        assert isinstance(self.child, Transform)
        product: Array = self.child._dense(ring).T @ x
        return product

    def _map(self, change: Callable[[Formula], Formula]) -> Formula:
        return change(self.child).T

    def _inverse(self) -> Formula:
        return self.child.inverse().T

    def _written(self, style: Style, top: bool = False) -> str:
        return style.transposed.format(self.child._written(style))


@dataclass(frozen=True)
class DFT(Transform):
    """The discrete Fourier transform, with w_n = exp(sign·2πi/n).

    Entry (k, j) is w_n^(k·j). Type 2 has j + ½ for j, type 3 has k + ½ for k, type 4 both.
    """

    type: int = 1
    sign: int = -1

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sign not in (-1, 1):
            raise ValueError(f"sign must be -1 or 1, not {self.sign}")

    @property
    def T(self) -> DFT:
        return replace(self, type=INVERSE_TYPE[self.type])

    def conj(self) -> DFT:
        return replace(self, sign=-self.sign)

    def _entries(self, k: Array, j: Array, ring: Ring) -> Array:
        row, column = 2 * k + (self.type >= 3), 2 * j + (self.type % 2 == 0)
        return ring.root(4 * self.n, -self.sign * row * column)

    def _inverse(self) -> Formula:
        return self.conj().T._over(self.n)

    def _written(self, style: Style, top: bool = False) -> str:
        name = "DFT" if self.type == 1 else f"DFT-{self.type}"
        return style.atom(name, self.n, conjugated=self.sign == 1)


@dataclass(frozen=True)
class RealDFT(Transform):
    """The DFT of real data: the real parts of its first n//2 + 1 rows, then their imaginary."""

    @property
    def shape(self) -> tuple[int, int]:
        return 2 * (self.n // 2 + 1), self.n

    def _entries(self, k: Array, j: Array, ring: Ring) -> Array:
        part, frequency = np.divmod(k, self.n // 2 + 1)
        roots = ring.root(self.n, frequency * j)
        return np.where(part, ring.imag(roots), ring.real(roots))


@dataclass(frozen=True)
class BackwardRealDFT(Transform):
    """The real DFT with w_n = exp(+2πi/n)."""

    @property
    def shape(self) -> tuple[int, int]:
        return RealDFT(self.n).shape

    def _entries(self, k: Array, j: Array, ring: Ring) -> Array:
        return RealDFT(self.n)._entries(k, -j, ring)


@dataclass(frozen=True)
class HermitianDFT(Transform):
    """The real result of a DFT with w_n = exp(sign·2πi/n), from the half of a Hermitian vector."""

    sign: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.n, RealDFT(self.n).rows

    def _entries(self, k: Array, j: Array, ring: Ring) -> Array:
        entries = RealDFT(self.n)._entries(j, self.sign * k, ring)
        return np.where(2 * (j % (self.n // 2 + 1)) % self.n, entries + entries, entries)


@dataclass(frozen=True)
class DHT(Transform):
    """The Hartley transform: entry (k, j) is cos + sin of 2πkj/n."""

    @property
    def T(self) -> Formula:
        return self

    def _entries(self, k: Array, j: Array, ring: Ring) -> Array:
        roots = ring.root(self.n, k * j)
        entries: Array = ring.real(roots) - ring.imag(roots)
        return entries

    def _inverse(self) -> Formula:
        return self._over(self.n)


@dataclass(frozen=True)
class Trigonometric(Transform):
    """A cosine or sine transform, unnormalized as in SciPy."""

    type: int = 2
    sine: ClassVar[bool]

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.half_period:
            raise ValueError("a DCT of type 1 needs at least 2 points")

    @property
    def half_period(self) -> int:
        return self.n + (self.type == 1) * (1 if self.sine else -1)

    @property
    def _basis(self) -> str:
        """The kind of Chebyshev polynomials whose values are its columns."""
        return ("UW" if self.sine else "TV")[self.type % 2 == 0]

    def _positions(self, k: Array, j: Array) -> tuple[Array, Array]:
        """Twice the distance of a row and of a column from the first axis of symmetry."""
        whole = 2 if self.sine else 0
        return 2 * k + (1 if self.type >= 3 else whole), 2 * j + (whole if self.type % 2 else 1)

    def _entries(self, k: Array, j: Array, ring: Ring) -> Array:
        row, column = self._positions(k, j)
        roots = ring.root(8 * self.half_period, -row * column)
        entries = ring.imag(roots) if self.sine else ring.real(roots)
        # A sample on an axis of symmetry occurs once in a period, and the others twice.
        once = column % (2 * self.half_period) == 0
        return np.where(once, entries, entries + entries)

    def _inverse(self) -> Formula:
        return replace(self, type=INVERSE_TYPE[self.type])._over(2 * self.half_period)

    def _written(self, style: Style, top: bool = False) -> str:
        return style.atom(f"{type(self).__name__}-{self.type}", self.n)


class DCT(Trigonometric):
    """The discrete cosine transform of type 1 to 4, unnormalized as in SciPy."""

    sine = False


class DST(Trigonometric):
    """The discrete sine transform of type 1 to 4, unnormalized as in SciPy."""

    sine = True


@dataclass(frozen=True)
class Orthogonalized(Transform):
    """A cosine or sine transform, weighted at its ends to be orthogonal but for its scale."""

    plain: Trigonometric

    def _entries(self, k: Array, j: Array, ring: Ring) -> Array:
        row, column = (p % (2 * self.plain.half_period) == 0 for p in self.plain._positions(k, j))
        entries = self.plain._entries(k, j, ring)
        entries = np.where(column, entries * ring.number(sqrt(2)), entries)
        return np.where(row, entries * ring.number(sqrt(Fraction(1, 2))), entries)

    def _written(self, style: Style, top: bool = False) -> str:
        return style.atom(f"Orthogonal{type(self.plain).__name__}-{self.plain.type}", self.n)


publish("fftgen.algebra", [DCT, DFT, DHT, DST])
