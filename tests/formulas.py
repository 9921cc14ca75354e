"""Random formulas from the public constructors, each with its matrix made by NumPy and SciPy.

from tests.formulas import formulas

@given(formulas(12))
def test_something(formula): ...
"""

from typing import NamedTuple

import numpy as np
import scipy.fft
import scipy.linalg
from hypothesis import strategies as st

from fftgen.algebra import (
    DCT,
    DFT,
    DHT,
    DST,
    Diag,
    Formula,
    I,
    L,
    T,
    block,
    dense,
    direct_sum,
    kron,
)

_MAX_DENSE_ENTRIES = 36
_ENTRIES = [1, -1, 2, 0.5, -0.75, 1j, -1j, 1 + 1j, 0.3, 0.6 - 1.1j]


class Case(NamedTuple):
    formula: Formula
    matrix: np.ndarray


def phases(numerators, denominator):
    """exp(-2πi·numerators/denominator), in long double so that it is good to the last digit."""
    pi = 4 * np.arctan(np.longdouble(1))
    return np.exp(-2j * pi * (numerators % denominator) / denominator).astype(complex)


def dft_case(n, type=1, sign=-1):
    k, j = 2 * np.arange(n) + (type in (3, 4)), 2 * np.arange(n) + (type in (2, 4))
    return Case(DFT(n, type, sign), phases(-sign * np.outer(k, j), 4 * n))


def named_cases(n):
    """Every named n×n matrix."""
    eye, index = np.eye(n), np.arange(n)
    cases = [dft_case(n, type, sign) for sign in (-1, 1) for type in (1, 2, 3, 4)]
    cases += [Case(I(n), eye), Case(DHT(n), cases[0].matrix.real - cases[0].matrix.imag)]
    for type in (1, 2, 3, 4):
        cases.append(Case(DST(n, type), scipy.fft.dst(eye, type, axis=0)))
        if (n, type) != (1, 1):
            cases.append(Case(DCT(n, type), scipy.fft.dct(eye, type, axis=0)))
    for m in _divisors(n):
        cases.append(Case(L(n, m), eye[index.reshape(-1, m).T.ravel()]))
        cases.append(Case(T(n, m), np.diag(phases((index // m) * (index % m), n))))
    return cases


def _divisors(n):
    return [m for m in range(1, n + 1) if n % m == 0]


def _numbers(draw, count, pool):
    return np.array(draw(st.lists(st.sampled_from(pool), min_size=count, max_size=count)))


def _leaf(draw, rows, cols):
    kinds = ["named", "named", "diagonal"] * (rows == cols)
    kinds += ["dense"] * (rows * cols <= _MAX_DENSE_ENTRIES)
    kind = draw(st.sampled_from(kinds or ["block"]))
    if kind == "named":
        return draw(st.sampled_from(named_cases(rows)))
    if kind == "diagonal":
        values = _numbers(draw, rows, _ENTRIES)
        return Case(Diag(values), np.diag(values))
    if kind == "dense":
        matrix = _numbers(draw, rows * cols, [*_ENTRIES, 0, 0]).reshape(rows, cols)
        return Case(dense(matrix), matrix)
    # Too large for literals: a square, and the rest beside or below it.
    side = min(rows, cols)
    heights, widths = ([side, n - side] if n > side else [n] for n in (rows, cols))
    return _block([[_leaf(draw, height, width) for width in widths] for height in heights])


def _block(grid):
    formula = block([[case.formula for case in row] for row in grid])
    return Case(formula, np.block([[case.matrix for case in row] for row in grid]))


def _split(draw, n):
    first = draw(st.integers(1, max(n - 1, 1)))
    return [first, n - first] if n > 1 else [n]


def _case(draw, rows, cols, depth):
    if depth == 0:
        return _leaf(draw, rows, cols)
    kinds = ["leaf", "product", "product", "kron", "kron", "block", "transpose", "conjugate"]
    kind = draw(st.sampled_from(kinds + ["sum"] * (min(rows, cols) > 1)))

    def child(height, width):
        return _case(draw, height, width, depth - 1)

    def part(choose):
        """Sizes for a part's rows and columns: alike if possible, or named matrices were rare."""
        first = choose(rows)
        return first, first if rows == cols and draw(st.integers(0, 3)) < 3 else choose(cols)

    if kind == "product":
        inner = draw(st.sampled_from([rows, cols, cols, cols + 1]))
        a, b = child(rows, inner), child(inner, cols)
        return Case(a.formula @ b.formula, a.matrix @ b.matrix)
    if kind == "kron":
        height, width = part(lambda n: draw(st.sampled_from(_divisors(n))))
        a, b = child(height, width), child(rows // height, cols // width)
        return Case(kron(a.formula, b.formula), np.kron(a.matrix, b.matrix))
    if kind == "sum":
        a, b = map(child, *part(lambda n: _split(draw, n)))
        return Case(direct_sum(a.formula, b.formula), scipy.linalg.block_diag(a.matrix, b.matrix))
    if kind == "block":
        heights, widths = part(lambda n: _split(draw, n))
        return _block([[child(height, width) for width in widths] for height in heights])
    if kind == "transpose":
        a = child(cols, rows)
        return Case(a.formula.T, a.matrix.T)
    if kind == "conjugate":
        a = child(rows, cols)
        return Case(a.formula.conj(), a.matrix.conj())
    return _leaf(draw, rows, cols)


@st.composite
def cases(draw, rows, cols=None, depth=3):
    """A rows×cols formula (square by default) and its matrix, computed independently."""
    return _case(draw, rows, rows if cols is None else cols, depth)


def formulas(rows, cols=None, depth=3):
    """A rows×cols formula (square by default), nested up to `depth` operations deep."""
    return cases(rows, cols, depth).map(lambda case: case.formula)


def assert_close(actual, expected, epsilons=4):
    """Equal shapes, and entries within a few epsilon of the largest one (or of 1)."""
    actual, expected = np.asarray(actual), np.asarray(expected)
    assert actual.shape == expected.shape
    bound = epsilons * np.finfo(float).eps * max(abs(expected).max(), 1)
    assert abs(actual - expected).max() <= bound
