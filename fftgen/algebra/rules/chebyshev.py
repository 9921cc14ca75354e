"""Rules for the cosine and sine transforms that stay in their own algebras. Throughout, n = k·m.

T_n = T_k(T_m) does for these what s^n = (s^m)^k does for the DFT. The summands are those of
T_m - cos rπ, whose transforms are skew ones. Their error grows with n, so they are for codelets.
"""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import numpy as np

from fftgen.algebra.formulas.chebyshev import Skew, base_change
from fftgen.algebra.formulas.diagonals import Weights
from fftgen.algebra.formulas.exact import ONE, exact
from fftgen.algebra.formulas.indexing import Permutation
from fftgen.algebra.formulas.integers import prime_factors, proper_divisors
from fftgen.algebra.formulas.operators import Formula, I, direct_sum, kron
from fftgen.algebra.formulas.transforms import Trigonometric
from fftgen.algebra.rules.rule import Expand, SkewSummands, Use, in_codelets, rule, when

_TWO, _HALF = exact(2), Fraction(1, 2)

# Elsewhere the way through a DFT takes no more instructions, or rounds less. bench/codelets.py
# shows both.
_WHERE_BETTER = in_codelets(lambda t: t.n == 3 or (t.type == 4 and t.n in (5, 7)))
# A skew transform of prime length is dense.
_WHERE_SPARING = in_codelets(lambda t: prime_factors(t.n)[-1] <= 3)
_USES: dict[str, Any] = {"use": Use.CODELETS, "unrolls": _WHERE_BETTER, "spares": _WHERE_SPARING}


@rule(Trigonometric, when(lambda t: t.type >= 3), **_USES)
def as_skew(t: Trigonometric, _: int, expand: Expand) -> Formula:
    """Types 3 and 4 have the modulus T_n - cos(π/2). SciPy doubles most of their columns."""
    end = _TWO if t.type == 4 else ONE
    first, last = (_TWO, end) if t.sine and t.n > 1 else (end, _TWO)
    skew = Skew(t.n, t._basis, _HALF)
    return expand(skew) @ Weights(t.n, first, _TWO, last).deferred()


@rule(Trigonometric, when(lambda t: t.type == 2), **_USES)
def transposed_skew(t: Trigonometric, _: int, expand: Expand) -> Formula:
    """Type 2 is the transpose of type 3, with all columns doubled."""
    return Weights(t.n, _TWO, _TWO, _TWO) @ expand(Skew(t.n, "U" if t.sine else "T", _HALF)).T


@rule(
    Skew,
    lambda skew: proper_divisors(skew.n),
    use=Use.CODELETS,
    divides=True,
    unrolls=lambda skew: prime_factors(skew.n)[0],
    algebras=lambda skew, k: SkewSummands(skew.n // k, skew.outer(k).angles),
)
def chebyshev_decimation(skew: Skew, k: int, expand: Expand) -> Formula:
    """Skew_n(r) = P·(⊕ Skew_m(r_i))·(ChebyshevU_k(r) ⊗ I_m)·B, for T_k(cos r_iπ) = cos rπ."""
    m, parts = skew.n // k, skew.summands(k)
    angles = [angle for part in parts for angle in part.angles]
    order = Permutation(np.argsort(np.array(angles, object)))
    butterflies = kron(expand(skew.outer(k)), I(m))
    return order @ direct_sum(*map(expand, parts)) @ butterflies @ base_change(skew.basis, k, m)
