"""How a rule passes from the polynomial algebra of its transform to smaller ones.

These are descriptions. A `PolynomialAlgebra` holds its coefficients, and so could not stand for a
million points.
"""

from __future__ import annotations

from typing import NamedTuple


class Summands(NamedTuple):
    """The algebra splits into C[s]/(s^degree - w_order^e), for each e of the exponents."""

    degree: int
    order: int
    exponents: range


class Tensor(NamedTuple):
    """The algebra is C[u]/(u^k - 1) ⊗ C[v]/(v^m - 1)."""

    k: int
    m: int


class CyclicProduct(NamedTuple):
    """The transform is a product modulo t^degree - 1, with real or with complex coefficients."""

    degree: int
    real: bool = False


Passage = Summands | Tensor | CyclicProduct
