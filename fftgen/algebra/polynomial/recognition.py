"""Finding the formula of a matrix that is known only by its entries.

Entries are compared to hundreds of bits, so what is recognized is no approximation.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import product
from typing import Any

import numpy as np

from fftgen.algebra.formulas.diagonals import Phase
from fftgen.algebra.formulas.indexing import L, Permutation
from fftgen.algebra.formulas.integers import proper_divisors
from fftgen.algebra.formulas.operators import Formula, I, direct_sum, kron
from fftgen.algebra.formulas.rings import Array
from fftgen.algebra.formulas.transforms import DFT
from fftgen.algebra.polynomial.precise import as_formula, mp, negligible, same, turn, unit_roots


def permutation(sources: Array) -> Formula:
    """y[k] = x[sources[k]], as the identity or a stride permutation if it is one."""
    n = len(sources)
    if np.array_equal(sources, np.arange(n)):
        return I(n)
    for m in proper_divisors(n):
        if np.array_equal(sources, L(n, m).selection.sources()):
            return L(n, m)
    return Permutation(sources)


def angle(cosine: Any) -> Fraction | None:
    """The r between 0 and 1 for which this is cos rπ, if that is a simple fraction."""
    if not negligible(cosine.imag) or abs(cosine) >= 1:
        return None
    k, order = turn(mp.expj(-mp.acos(cosine.real))) or (0, 1)
    return Fraction(2 * k, order) if 0 < 2 * k < order else None


def square(matrix: Array) -> Formula:
    """A square matrix as A ⊗ I_m for the greatest m, with A a DFT if it is one."""
    n = len(matrix)
    for m in [n, *reversed(proper_divisors(n))]:
        core = matrix[::m, ::m]
        if all(
            negligible(entry - core[k // m, j // m] if k % m == j % m else entry)
            for (k, j), entry in np.ndenumerate(matrix)
        ):
            break
    else:
        core, m = matrix, 1
    if core.size == 1 and negligible(core[0, 0] - 1):
        return I(n)
    return kron(_fourier(core) or as_formula(core), I(m))


def diagonal_blocks(blocks: Sequence[Array], prefer_twiddles: bool) -> Formula:
    """A direct sum of square matrices: block by block, or as (I ⊗ DFT)·twiddles.

    DFT ⊕ DFT-3 can be read both ways, which `prefer_twiddles` decides.
    """
    parts = [square(block) for block in blocks]
    if all(isinstance(part, I) for part in parts):
        return I(sum(map(len, blocks)))
    if prefer_twiddles or not all(isinstance(part, DFT) for part in parts):
        return _twiddled(blocks) or direct_sum(*parts)
    return direct_sum(*parts)


def _fourier(matrix: Array) -> DFT | None:
    """The DFT whose entries w_n^((k + a)(j + b)) these are, for a and b each 0 or ½."""
    n = len(matrix)
    whole = 2 * np.arange(n)
    for sign, half_row, half_column in product((-1, 1), (0, 1), (0, 1)):
        exponents = -sign * np.outer(whole + half_row, whole + half_column)
        if all(same(row, unit_roots(4 * n, e)) for row, e in zip(matrix, exponents)):
            return DFT(n, 1 + 2 * half_row + half_column, sign)
    return None


def _twiddled(blocks: Sequence[Array]) -> Formula | None:
    """The first row of the DFT is all ones, so the first row of DFT·diag is that diagonal."""
    m = len(blocks[0])
    if m == 1 or any(len(block) != m for block in blocks):
        return None
    twiddles = _phase(np.stack([block[0] for block in blocks]))
    if twiddles and all(_fourier(block / block[0]) == DFT(m) for block in blocks):
        return kron(I(len(blocks)), DFT(m)) @ twiddles
    return None


def _phase(grid: Array) -> Phase | None:
    """The entries (i, j) as w_order^(row[i]·j), where column 1 tells the order and the row."""
    turns = [found for entry in grid[:, 1] if (found := turn(entry))]
    if len(turns) < len(grid):
        return None
    order = math.lcm(*(own_order for _, own_order in turns))
    first, *others = (k * order // own_order for k, own_order in turns)
    step = (others[0] - first if others else 0) or order
    row, column = range(first, first + step * len(grid), step), range(grid.shape[1])
    fits = same(grid, unit_roots(order, np.outer(row, column)))
    return Phase(order, row, column) if fits else None
