"""Rules for real data whose last pass also post-processes. Throughout, n = k·m with k = 2r.

Pairs of samples are complex numbers, which r DFTs of m points take to Z_0, …, Z_(r-1). The real
sequences x[u::k] then have the spectra A_2s[j] = (Z_s[j] + Z_s*[m-j])/2 and
A_(2s+1)[j] = (Z_s[j] - Z_s*[m-j])/2i, and X[j + m·q] = DFT_k(w_n^uj·A_u[j])_q. So a butterfly takes
the columns j and m - j, and gives the outputs of both. In the columns 0 and m/2, A is real.
"""

from __future__ import annotations

from fractions import Fraction

from fftgen.algebra.formulas.diagonals import Phase, Weights, ramp
from fftgen.algebra.formulas.exact import exact
from fftgen.algebra.formulas.indexing import L, Select, window
from fftgen.algebra.formulas.operators import Formula, I, Realified, kron
from fftgen.algebra.formulas.pieces import Piece, Progression, disjoint_sum
from fftgen.algebra.formulas.tags import Codelet
from fftgen.algebra.formulas.transforms import DFT, RealDFT, Transform, Trigonometric
from fftgen.algebra.rules.real import SEPARATE
from fftgen.algebra.rules.rule import Expand, rule
from fftgen.algebra.rules.trigonometric import gathered
from fftgen.algebra.rules.unrolling import codelet

_MAX_RADIX = 16
"""The largest radix. Beyond it, a butterfly's two columns are far more values than registers."""


def _radices(transform: Transform) -> list[int]:
    return [k for k in range(4, _MAX_RADIX + 1, 2) if transform.n % k == 0 and transform.n > 2 * k]


def _first_steps(r: int, m: int, expand: Expand) -> Formula:
    return Realified(kron(I(r), expand(DFT(m))) @ L(r * m, r).deferred())


def _unrolled(formula: Formula) -> Formula:
    return Codelet(formula, formula)


def _paired(r: int, m: int, twiddles: Phase, last: Formula, writes: list[Progression]) -> Piece:
    """The columns j and m - j, from j = 1: twice A_u[j], then the twiddles, then `last`."""
    count = len(twiddles.column)
    spectra = _unrolled(kron(I(2), L(2 * r, r)) @ kron(SEPARATE, I(r)))
    kernel = Realified(kron(last, I(count)) @ twiddles) @ kron(spectra, I(count))
    columns = [(plane + at, step) for plane in (0, r * m) for at, step in ((1, 1), (m - 1, -1))]
    return kernel, (count,), [(at + s * m, step) for at, step in columns for s in range(r)], writes


def _real_column(r: int, m: int, j: int, formula: Formula, writes: list[int]) -> Piece:
    reads = [(plane + s * m + j,) for s in range(r) for plane in (0, r * m)]
    return _unrolled(formula), (), reads, [(at,) for at in writes]


@rule(RealDFT, _radices, divides=True)
def real_decimation_in_time(real: RealDFT, k: int, expand: Expand) -> Formula:
    """Decimation in time on real data.

    Outputs beyond n/2 are stored as their conjugates: X[m - j + m·(k-1-q)] = X*[j + m·q].
    """
    n, r, m, h = real.n, k // 2, real.n // k, real.rows // 2
    twiddles = Phase(n, range(k), range(1, (m + 1) // 2), weight=Fraction(1, 2))
    outputs = [(1 + m * q, 1) for q in range(r)] + [(m * (r - q) - 1, -1) for q in range(r)]
    writes: list[Progression] = [(plane + at, step) for plane in (0, h) for at, step in outputs]
    kernel, counts, reads, _ = _paired(r, m, twiddles, codelet(DFT(k)), writes)
    conjugate = kron(Weights(4, last=exact(-1)), I(r * counts[0]))
    whole = [plane + m * q for plane in (0, h) for q in range(r + 1)]
    pieces = [
        (conjugate @ kernel, counts, reads, writes),
        _real_column(r, m, 0, codelet(RealDFT(k)), whole),
    ]
    if m % 2 == 0:
        lower_half = Select(2 * k, (r,), ((0, (1,)), (k, (1,))))
        shifted = lower_half @ Realified(codelet(DFT(k, 3))) @ window(2 * k, k)
        halfway = [plane + m // 2 + m * q for plane in (0, h) for q in range(r)]
        pieces.append(_real_column(r, m, m // 2, shifted, halfway))
    return disjoint_sum(2 * h, n, pieces) @ _first_steps(r, m, expand) @ L(n, 2).deferred()


@rule(Trigonometric, lambda t: _radices(t) if t.type == 2 and t.n % 4 == 0 else [], divides=True)
def makhoul_in_time(t: Trigonometric, k: int, expand: Expand) -> Formula:
    """Makhoul's y_l - i·y_(n-l) = 2·w_4n^l·V_l, where w_4n^(j + m·q) = w_4n^j·w_4k^q.

    The first factor joins the twiddles, and the second is a constant of the codelet.
    """
    n, r, m = t.n, k // 2, t.n // k
    first, step = (n - 1, -1) if t.sine else (0, 1)
    twiddles = Phase(4 * n, range(1, 4 * k, 4), range(1, (m + 1) // 2))
    outputs = [(1 + m * q, 1) for q in range(k)] + [(n - 1 - m * q, -1) for q in range(k)]
    writes: list[Progression] = [(first + step * at, step * by) for at, by in outputs]
    rotated = _unrolled(ramp(4 * k, range(k)) @ codelet(DFT(k)))
    kernel, counts, reads, _ = _paired(r, m, twiddles, rotated, writes)
    conjugate = kron(Weights(2, last=exact(-1)), I(k * counts[0]))
    pieces: list[Piece] = [(conjugate @ kernel, counts, reads, writes)]
    real = window(2 * k, k)
    for half in (0,) if m % 2 else (0, 1):
        turned = ramp(8 * k, range(half, 2 * k, 2)) @ codelet(DFT(k, 1 + 2 * half))
        column = Weights(k, *[exact(2)] * 3) @ real.T @ Realified(turned) @ real
        places = [first + step * (half * m // 2 + m * q) for q in range(k)]
        pieces.append(_real_column(r, m, half * m // 2, column, places))
    runs = [(0, 4), (n - 1, -4), (2, 4), (n - 3, -4)]
    reorder = gathered(n, n // 4, runs, [1, step], folded=m % 2 == 0)
    return disjoint_sum(n, n, pieces) @ _first_steps(r, m, expand) @ reorder
