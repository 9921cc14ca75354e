"""Rules for the DFT of real data and the Hartley transform. Throughout, h = n//2 + 1."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction

from fftgen.algebra.formulas.diagonals import Phase, Weights
from fftgen.algebra.formulas.exact import ONE, exact, root
from fftgen.algebra.formulas.indexing import L, Select, window
from fftgen.algebra.formulas.integers import proper_divisors
from fftgen.algebra.formulas.operators import Formula, I, Realified, dense, kron
from fftgen.algebra.formulas.pieces import Piece, Progression, disjoint_sum, repeated, single
from fftgen.algebra.formulas.transforms import DFT, DHT, BackwardRealDFT, HermitianDFT, RealDFT
from fftgen.algebra.rules.prime import chirp_z
from fftgen.algebra.rules.rule import CyclicProduct, Expand, Use, always, in_codelets, rule, when

_HALF = Fraction(1, 2)
_CONJUGATE = [[1, 0], [0, -1]]
_REAL_PART = [[1, 0], [0, 0]]

SEPARATE = dense([[1, 1, 0, 0], [0, 0, 1, 1], [0, 0, 1, -1], [-1, 1, 0, 0]])
"""The matrix from (Re Z_k, Re Z_(m-k), Im Z_k, Im Z_(m-k)) to Z_k + Z*_(m-k) and (Z_k -
Z*_(m-k))/i."""
COMBINE = dense([[1, 1, 0, 0], [1, -1, 0, 0], [0, 0, 1, 1], [0, 0, -1, 1]])
"""The matrix from E and O to E + O and (E - O)*."""


@rule(BackwardRealDFT, always, use=Use.IMPLIED)
def real_conjugate(backward: BackwardRealDFT, _: int, expand: Expand) -> Formula:
    """On real data, the other sign only negates the imaginary parts of the result."""
    return kron(Weights(2, last=exact(-1)), I(backward.rows // 2)) @ expand(RealDFT(backward.n))


@rule(HermitianDFT, always, use=Use.IMPLIED)
def real_transposed(hermitian: HermitianDFT, _: int, expand: Expand) -> Formula:
    """The transpose of a real DFT, in which each entry stands for its conjugate too, if any."""
    n, two = hermitian.n, exact(2)
    weights = Weights(n // 2 + 1, ONE, two, two if n % 2 else ONE).deferred()
    return expand(RealDFT(n) if hermitian.sign == 1 else BackwardRealDFT(n)).T @ kron(I(2), weights)


# As passes, its transpose would leave half of a buffer unwritten.
@rule(RealDFT, always, use=Use.CODELETS, unrolls=in_codelets())
def real_as_complex(real: RealDFT, _: int, expand: Expand) -> Formula:
    """Half of the complex DFT. In a codelet, the simplifier then removes half of the work."""
    n, h = real.n, real.rows // 2
    return (
        Select(2 * n, (h,), ((0, (1,)), (n, (1,)))) @ Realified(expand(DFT(n)).T) @ window(2 * n, n)
    )


def post_processing(n: int, count: int) -> Formula:
    """The last radix-2 step of a real DFT, on (Re Z_k, Re Z_(m-k), Im Z_k, Im Z_(m-k)), k >= 1.

    With E = (Z_k + Z*_(m-k))/2 and O = (Z_k - Z*_(m-k))/2i:
    X_k = E + w_n^k·O and X_(m-k) = (E - w_n^k·O)*.
    """
    h = _HALF
    separate = dense([[h, h, 0, 0], [0, 0, h, h], [0, 0, h, -h], [-h, h, 0, 0]])
    twiddles = Realified(Phase(n, range(2), range(1, count + 1)))
    return kron(COMBINE, I(count)) @ twiddles @ kron(separate, I(count))


def mirrored_pairs(m: int, plane: int) -> list[tuple[int, ...]]:
    """The lines of entries k and m - k, from k = 1, in the real and the imaginary plane."""
    return [(1, 1), (m - 1, -1), (plane + 1, 1), (plane + m - 1, -1)]


_IS_EVEN = when(lambda real: real.n % 2 == 0 and real.n > 2)


@rule(RealDFT, _IS_EVEN)
def real_even(real: RealDFT, _: int, expand: Expand) -> Formula:
    """Z = DFT_m of z_j = x_2j + i·x_(2j+1), with m = n/2; then the post-processing."""
    return _by_half_length(real.n, expand, post_processing, (0, 1, 2, 3))


@rule(RealDFT, _IS_EVEN, use=Use.DSP)
def real_even_exchanged(real: RealDFT, _: int, expand: Expand) -> Formula:
    """The same with the parts of entry m - k exchanged, which is i times its conjugate.

    The post-processing is then linear over the complex numbers. With u = Z_k and v = i·Z*_(m-k):
    E = (u - i·v)/2, O = (v - i·u)/2, X_k = E + w_n^k·O, and i·X*_(m-k) = i·(E - w_n^k·O).
    """

    def exchanged(n: int, count: int) -> Formula:
        h, i = exact(_HALF), root(4, -1)
        separate = kron(dense([[h, -i * h], [-i * h, h]]), I(count))
        combine = kron(dense([[1, 1], [i, -i]]), I(count))
        return Realified(combine @ Phase(n, range(2), range(1, count + 1)) @ separate)

    return _by_half_length(real.n, expand, exchanged, (0, 3, 2, 1))


def _by_half_length(
    n: int, expand: Expand, last: Callable[[int, int], Formula], order: Sequence[int]
) -> Formula:
    """The `last` step takes and gives the lines of `mirrored_pairs` in this order."""
    m, h = n // 2, n // 2 + 1
    pieces = single([[1, 1], [1, -1], [0, 0], [0, 0]], [0, m], [0, m, h, h + m])
    if count := (m - 1) // 2:
        reads, writes = ([mirrored_pairs(m, plane)[k] for k in order] for plane in (m, h))
        pieces.append((last(n, count), (count,), reads, writes))
    if m % 2 == 0:
        pieces += single(_CONJUGATE, [m // 2, m + m // 2], [m // 2, h + m // 2])
    return disjoint_sum(2 * h, n, pieces) @ Realified(expand(DFT(m))) @ L(n, 2).deferred()


def _odd_factors(real: RealDFT) -> list[int]:
    return proper_divisors(real.n) if real.n % 2 else []


def _lower_half(n: int, k: int, step: int) -> list[Piece]:
    """The real DFT from the outputs i + k·j with i <= k/2 of the complex one, at i + step·j."""
    m, h = n // k, n // 2 + 1
    lower, half, plane = k // 2, m // 2, step * m
    pieces = single(_REAL_PART, [0, plane], [0, h])
    for matrix, counts, (start, *reads), (place, *writes) in (
        (None, (lower,), (1, 1), (1, 1)),
        (None, (half, lower + 1), (step, step, 1), (k, k, 1)),
        (_CONJUGATE, (half, lower), (plane - step + 1, -step, 1), (k - 1, k, -1)),
    ):
        taken = [(start, *reads), (start + plane, *reads)]
        pieces += repeated(matrix, counts, taken, [(place, *writes), (place + h, *writes)])
    return pieces


@rule(RealDFT, _odd_factors, divides=True)
def real_odd(real: RealDFT, k: int, expand: Expand) -> Formula:
    """The four-step form with a real first step, of which only the rows i <= k/2 go on.

    Output i + k·j is then in the lower half of the spectrum, or is the conjugate of one that is.
    """
    n, m, h = real.n, real.n // k, real.rows // 2
    rows, half = k // 2 + 1, m // 2
    first = kron(expand(RealDFT(k)), I(m))
    rest = kron(expand(DFT(m)), I(rows)) @ L(rows * m, m) @ Phase(n, range(rows), range(m))
    unused = [(plane + rows * (half + 1), rows) for plane in (0, rows * m)]
    pieces = _lower_half(n, k, rows) + repeated([], (half,), unused, [])
    return disjoint_sum(2 * h, 2 * rows * m, pieces) @ Realified(rest) @ first


@rule(RealDFT, _odd_factors, use=Use.BUILT_IN)
def real_pruned(real: RealDFT, k: int, expand: Expand) -> Formula:
    """Of the complex DFT, only the outputs i + k·j with i <= k/2: X_l is the conjugate of X_(n-l).

    Decimation in time from the first radix k keeps these apart, so its passes skip the others.
    """
    n = real.n
    half = disjoint_sum(real.rows, 2 * n, _lower_half(n, k, k))
    return half @ Realified(expand(DFT(n))) @ window(2 * n, n)


@rule(
    RealDFT,
    lambda real: [real.n + real.n // 2] if real.n % 2 and real.n > 1 else [],
    use=Use.AWKWARD,
    padding=1,
    algebras=lambda _, length: CyclicProduct(length),
)
def real_bluestein(real: RealDFT, length: int, expand: Expand) -> Formula:
    """Bluestein for half of the outputs, which needs a convolution of only 3n/2 points."""
    n, h = real.n, real.rows // 2
    lines: list[Progression] = [(1, 1), (h + 1, 1)]
    pieces = single(_REAL_PART, [0, h], [0, h]) + repeated(None, (h - 1,), lines, lines)
    spectrum = Realified(chirp_z(n, h, expand(DFT(length))))
    return disjoint_sum(2 * h, 2 * h, pieces) @ spectrum @ window(2 * n, n)


def hartley_from_spectrum(n: int, weight: Fraction | int) -> Formula:
    """H_k, H_(n-k) = weight·(Re X_k ∓ Im X_k), and H_k = X_k where X_k is real."""
    h = n // 2 + 1
    butterfly = [[weight, -weight], [weight, weight]]
    pieces = repeated(butterfly, ((n - 1) // 2,), [(1, 1), (h + 1, 1)], [(1, 1), (n - 1, -1)])
    for k in (0,) if n % 2 else (0, n // 2):
        pieces += single([[1, 0]], [k, h + k], [k])
    return disjoint_sum(n, 2 * h, pieces)


@rule(DHT, always, unrolls=in_codelets())
def hartley_by_real(dht: DHT, _: int, expand: Expand) -> Formula:
    """DHT = Re DFT - Im DFT."""
    return hartley_from_spectrum(dht.n, 1) @ expand(RealDFT(dht.n))


@rule(RealDFT, always, use=Use.AWKWARD)
def real_by_hartley(real: RealDFT, _: int, expand: Expand) -> Formula:
    """The converse, for primes: Rader's convolution is real for the Hartley transform."""
    return hartley_from_spectrum(real.n, _HALF).T @ expand(DHT(real.n))
