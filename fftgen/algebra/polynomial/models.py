"""The signal model of each named transform: its algebra, its basis and its scaling."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fftgen._pickles import Pickled, publish
from fftgen.algebra.formulas.operators import Formula
from fftgen.algebra.formulas.rings import Array
from fftgen.algebra.formulas.transforms import DFT, Transform, Trigonometric
from fftgen.algebra.polynomial import precise
from fftgen.algebra.polynomial.precise import mp
from fftgen.algebra.polynomial.quotient import PolynomialAlgebra, check_degree

# At s = cos θ, a Chebyshev polynomial is a cosine or a sine over this function of θ.
_DENOMINATORS = {
    "T": lambda angle: mp.one,
    "U": lambda angle: mp.sin(angle),
    "V": lambda angle: mp.cos(angle / 2),
    "W": lambda angle: mp.sin(angle / 2),
}


@dataclass(frozen=True, eq=False, repr=False)
class SignalModel(Pickled):
    """A transform as diag(scaling)·(polynomial transform of the algebra)·diag(weights)."""

    algebra: PolynomialAlgebra
    _scaling: Array
    _weights: Array

    @property
    def basis(self) -> str:
        """The name of the algebra's basis."""
        return self.algebra._basis.family.name

    @property
    def scaling(self) -> Array:
        """The factor of each row."""
        return precise.rounded(self._scaling)

    @property
    def weights(self) -> Array:
        """The factor of each column: 1, or 2 where SciPy's convention doubles it."""
        return self._weights.astype(float)

    def formula(self) -> Formula:
        """The transform that follows from the model."""
        return precise.as_formula(self.algebra._values * self._scaling[:, None] * self._weights)

    def __repr__(self) -> str:
        return f"{self.algebra}{self._remark}"

    def _repr_latex_(self) -> str:
        return self.algebra._repr_latex_() + self._remark

    @property
    def _remark(self) -> str:
        return "" if all(precise.negligible(factor - 1) for factor in self._scaling) else ", scaled"


def model(transform: Transform) -> SignalModel:
    if not isinstance(transform, DFT | Trigonometric):
        raise ValueError(f"{transform} is not a polynomial transform, so it has no signal model")
    check_degree(transform.n)
    return _fourier(transform) if isinstance(transform, DFT) else _trigonometric(transform)


def _fourier(dft: DFT) -> SignalModel:
    """A DFT's model: s^n - 1 for types 1 and 2, else s^n + 1. Even types scale by √α_k."""
    exponents = -dft.sign * (2 * np.arange(dft.n) + (dft.type >= 3))
    algebra = PolynomialAlgebra.from_zeros(precise.unit_roots(2 * dft.n, exponents))
    scaling = precise.unit_roots(4 * dft.n, exponents * (dft.type % 2 == 0))
    return SignalModel(algebra, scaling, precise.filled(dft.n, 1))


def _trigonometric(transform: Trigonometric) -> SignalModel:
    """The zeros are the cosines of the rows' angles. A column on an axis is not doubled."""
    index, period, basis = np.arange(transform.n), 2 * transform.half_period, transform._basis
    rows, columns = transform._positions(index, index)
    angles = [mp.pi * row / period for row in rows.tolist()]
    weights = precise.vector(np.where(columns % period, 2, 1))
    algebra = PolynomialAlgebra.from_zeros(map(mp.cos, angles), basis)
    return SignalModel(algebra, precise.vector(map(_DENOMINATORS[basis], angles)), weights)


publish("fftgen.algebra", [SignalModel])
