"""A step of the Chinese remainder theorem, and the fast algorithm that is read off it.

An algebra splits into one-dimensional ones at once, by its polynomial transform, or by way of
its summands. Both ways agree up to the order of the zeros:

    transform = permutation · (⊕ transforms of the summands) · base change
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from fftgen.algebra import polynomial_notation as notation
from fftgen.algebra import recognition
from fftgen.algebra.formula import Formula

if TYPE_CHECKING:
    from fftgen.algebra.quotient import PolynomialAlgebra


@dataclass(frozen=True, repr=False)
class Decomposition:
    """An algebra as a direct sum of smaller ones, as its `factor` and `decompose` make them."""

    algebra: PolynomialAlgebra
    summands: tuple[PolynomialAlgebra, ...]
    _twiddled: bool
    """Whether to read DFT ⊕ DFT-3 as one transform after twiddles, as for any other radix."""

    def base_change(self) -> Formula:
        """The CRT matrix: column n holds the coordinates of b_n in each summand in turn."""
        images = [summand._images(self.algebra) for summand in self.summands]
        return recognition.square(np.concatenate(images))

    def transforms(self) -> Formula:
        """The direct sum of the polynomial transforms of the summands."""
        blocks = [summand._values for summand in self.summands]
        return recognition.diagonal_blocks(blocks, self._twiddled)

    def permutation(self) -> Formula:
        """From the zeros of the summands, one summand after another, to those of the algebra."""
        found = np.concatenate([summand._zeros for summand in self.summands])
        # The nearest and not the equal one, because factors given as floats are rounded.
        gaps = (found - zero for zero in self.algebra._zeros)
        sources = np.array([np.argmin(abs(gap.astype(complex))) for gap in gaps])
        if len(set(sources)) < len(sources):
            raise ValueError("the factors are too inexact to tell the zeros of the modulus apart")
        return recognition.permutation(sources)

    def formula(self) -> Formula:
        """The algebra's polynomial transform, as the product of the three steps."""
        return self.permutation() @ self.transforms() @ self.base_change()

    def __repr__(self) -> str:
        return f"{self.algebra} → {' ⊕ '.join(map(str, self.summands))}"

    def _repr_latex_(self) -> str:
        return notation.latex(str(self))
