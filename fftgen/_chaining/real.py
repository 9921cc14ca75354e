"""The DFT of real data, and the Hartley transform. Throughout, m = n/2 and h = n//2 + 1."""

from __future__ import annotations

from fftgen._chaining.chainer import CODELET, ONE, Chainer, Lines, fixed
from fftgen._chaining.choosing import (
    Breakdown,
    across_breakdown,
    along_breakdown,
    awkward_part,
    odd_breakdown,
    padded_length,
)
from fftgen._chaining.code import RuleTree
from fftgen._chaining.fourier import dft, in_time
from fftgen._chaining.prime import bluestein
from fftgen._chaining.tables import fill_reversal, fill_roots
from fftgen._chaining.twiddled import EXPONENTS, combine, twiddled
from fftgen._model.repertoire import REAL_SPLITS, halving
from fftgen.runtime._native import INPUT, LOCAL, OUTPUT

_FEW_POINTS = 21
"""Below so many, a complex DFT of the whole length is the quickest."""
_FROM_ONE = ((1, 1),)
CONJUGATE = ONE, (-1, 1)


def _chirp_length(chain: Chainer, n: int) -> int:
    """For an odd n, the length of Bluestein's convolution for half of the spectrum, if it wins."""
    if awkward_part(n) == 1:
        return 0
    cost, length = padded_length(n + n // 2, chain.width)
    whole = along_breakdown(n, chain.width, chain.unit) if chain.width > 1 else across_breakdown(n)
    return length if cost < whole.cost * n else 0


def real_dft(chain: Chainer, n: int, source: Lines, target: Lines) -> RuleTree:
    """n real numbers to h complex ones."""
    m = n // 2
    if n % 2 == 0:
        count = m // 2
        in_place = count % chain.width == 0
        z = chain.workspace(n, source, target) if in_place else chain.buffer(n)
        tree = dft(chain, m, source, z, False)
        pairs = (z, 2, 2), (z, n - 2, -2), (target, 2, 2), (target, n - 2, -2)
        chain.each("untangle", count, *pairs, roots=(n, _FROM_ONE, 1))
        chain.each("untangle_ends", 1, (z, 0, 0), (target, 0, 0), (target, n, 0))
        return ("real_even", 0, (tree,)) if n > 2 else CODELET
    if halved := odd_breakdown(n, chain.width):
        tree = _odd(chain, n, halved, source, target)
    elif radix := _real_split(chain, n):
        tree = _odd_across(chain, n, radix, source, target)
    elif length := _chirp_length(chain, n):
        tree = bluestein(chain, n, length, source, target, False, real=True)
    else:
        x, z = chain.buffer(2 * n), chain.buffer(2 * n)
        chain.each("embed", n, (source, 0, 1), (x, 0, 2), weights=((1, chain.take_divisor()),))
        tree = "real_as_complex", 0, (dft(chain, n, x, z, False),)
        chain.copy(n + 1, z, 0, target, 0)
    chain.zero(target, 1, 2)
    return tree


def real_moduli(chain: Chainer, n: int, name: str, source: Lines, target: Lines) -> RuleTree:
    """For an even n, the "power" or the "magnitude" of the h numbers, in the last pass."""
    m, z = n // 2, chain.buffer(n)
    tree = dft(chain, m, source, z, False)
    pairs = (z, 2, 2), (z, n - 2, -2), (target, 1, 1), (target, m - 1, -1)
    chain.each(f"untangle_{name}", m // 2, *pairs, roots=(n, _FROM_ONE, 1))
    chain.each(f"untangle_ends_{name}", 1, (z, 0, 0), (target, 0, 0), (target, m, 0))
    return ("real_even", 0, (tree,)) if n > 2 else CODELET


def _odd(chain: Chainer, n: int, found: Breakdown, source: Lines, target: Lines) -> RuleTree:
    """Decimation in time, of which only the lower half of each row of `first` results goes on."""
    _, _, first, later = found
    kept, columns, point = halving(chain.width)[first], n // first, 2 * chain.unit
    work, row = chain.buffer(2 * kept * columns), kept * point
    places = fixed(chain.code.table(fill_reversal, later, row), 8)
    taken = source.cursor(0, chain.unit, columns * chain.unit)
    chain.call(
        f"real_first{first}", 1, columns, taken, work.cursor(0, 0), places, ahead=chain.ahead[0]
    )
    combine(chain, work, kept, later[:-1], later[-1], first)
    rows = columns // later[-1]
    twiddled(chain, "last", later[-1], kept, rows, 1, work, work, False, first, chain.ahead[1])

    # The upper half of each row of the spectrum is the mirror image of a row that lies beyond it.
    half, step, divisor = columns // 2, first * point, chain.take_divisor()
    weight = 1, divisor
    mirrored = (
        work.cursor((columns - 1) * row, point, outer=-row),
        target.cursor(step, -point, outer=step),
    )
    chain.call("reflect", half, kept, *mirrored, chain.factors(weight, (-1, divisor)))
    direct = work.cursor(0, point, outer=row), target.cursor(0, point, outer=step)
    chain.call("weigh", half, kept, *direct, chain.factors(weight, weight))
    chain.copy(first + 1, work, 2 * half * kept, target, 2 * half * first, weight)
    return "real_odd", first, (CODELET, in_time(CODELET, later[1:]))


def _real_split(chain: Chainer, n: int) -> int:
    """Across lines, the radix of a real first pass for an odd n, or 0 if there is none."""
    radices = [r for r in REAL_SPLITS if n % r == 0 and n >= max(3 * r, _FEW_POINTS)]
    if chain.width > 1 or not radices:
        return 0
    cost, radix = min((across_breakdown(n // r).cost * (r + 1) / (2 * r) + r, r) for r in radices)
    is_smooth = awkward_part(n) == 1
    return radix if is_smooth or cost * n < padded_length(n + n // 2, 1)[0] else 0


def _odd_across(chain: Chainer, n: int, radix: int, source: Lines, target: Lines) -> RuleTree:
    """Decimation in frequency. Row i of the lower half gives the outputs i + radix·j."""
    code, m, rows, point = chain.code, n // radix, radix // 2 + 1, 2 * chain.unit
    x, z, row = chain.buffer(2 * rows * m), chain.buffer(2 * rows * m), m * point
    table = code.table(fill_roots, n, EXPONENTS[rows], m, (0,))
    chain.call(
        f"real_split{radix}",
        1,
        m,
        source.cursor(0, chain.unit, m * chain.unit),
        x.cursor(0, point, row),
        fixed(table, (rows - 1) * 2 * code.kit.size),
    )
    # Threads may share this loop.
    start = code.loop(rows, (INPUT, x.register, x.offset, row), (OUTPUT, z.register, z.offset, row))
    inner = Chainer(code, chain.way, chain.lines, LOCAL, chain.top * (chain.scratch == LOCAL))
    tree = dft(inner, m, Lines(INPUT, 0, x.pitch), Lines(OUTPUT, 0, z.pitch), False)
    code.end(start)

    divisor, step = chain.take_divisor(), radix * point
    weight, lower = (1, divisor), m // 2
    direct = z.cursor(0, point, outer=row), target.cursor(0, step, outer=point)
    chain.call("weigh", rows, lower + 1, *direct, chain.factors(weight, weight))
    mirrored = (
        z.cursor(2 * row - point, -point, outer=row),
        target.cursor(step - point, step, outer=-point),
    )
    chain.call("weigh", rows - 1, lower, *mirrored, chain.factors(weight, (-1, divisor)))
    return "real_odd", radix, (CODELET, tree)


def hermitian_dft(chain: Chainer, n: int, source: Lines, target: Lines) -> RuleTree:
    """The backward transform. It reads no imaginary part that the symmetry makes zero."""
    m = n // 2
    if n % 2 == 0:
        z = chain.buffer(n)
        pairs = (source, 2, 2), (source, n - 2, -2), (z, 2, 2), (z, n - 2, -2)
        chain.each("tangle", m // 2, *pairs, roots=(n, _FROM_ONE, 1))
        chain.each("tangle_ends", 1, (source, 0, 0), (source, n, 0), (z, 0, 0))
        tree = dft(chain, m, z, target, True)
        return ("real_even", 0, (tree,)) if n > 2 else CODELET
    if odd_breakdown(n, chain.width) or _real_split(chain, n):
        # The signal is the Hartley transform of Re X - Im X.
        mixed = chain.buffer(n)
        _mix(chain, n, source, mixed)
        return "real_by_hartley", 0, (hartley(chain, n, mixed, target),)
    # The signal is the real part of the transform of (X_0, 2·X_1, …, 2·X_m, 0, …).
    length, divisor = _chirp_length(chain, n), chain.take_divisor()
    half = chain.buffer(n + 1 if length else 2 * n)
    chain.each("embed", 1, (source, 0, 0), (half, 0, 0), weights=((1, divisor),))
    chain.copy(n - 1, source, 2, half, 2, (4, divisor))
    if length:
        return bluestein(chain, n, length, half, target, True, real=True)
    chain.zero(half, n + 1, 2 * n)
    z = chain.buffer(2 * n)
    tree = dft(chain, n, half, z, True)
    chain.each("embed_transposed", n, (z, 0, 2), (target, 0, 1), weights=(ONE,))
    return "real_as_complex", 0, (tree,)


def whole_spectrum(
    chain: Chainer, n: int, source: Lines, target: Lines, backward: bool
) -> RuleTree:
    """The complex DFT of real data, whose upper half is the conjugate of the lower."""
    half = chain.buffer(n + 2) if backward else chain.workspace(n + 2, source, target)
    tree = real_dft(chain, n, source, half)
    lower, upper = (CONJUGATE, (ONE, ONE)) if backward else ((ONE, ONE), CONJUGATE)
    if half is not target:
        chain.each("weigh", n // 2 + 1, (half, 0, 2), (target, 0, 2), weights=lower)
    chain.each("reflect", (n - 1) // 2, (half, 2, 2), (target, 2 * n - 2, -2), weights=upper)
    return tree


def hartley(chain: Chainer, n: int, source: Lines, target: Lines) -> RuleTree:
    half = chain.buffer(n + 2)
    tree = real_dft(chain, n, source, half)
    _mix(chain, n, half, target)
    return "hartley_by_real", 0, (tree,)


def _mix(chain: Chainer, n: int, half: Lines, target: Lines) -> None:
    """Re X - Im X, for the whole of a Hermitian spectrum."""
    chain.each("hartley", (n - 1) // 2, (half, 2, 2), (target, 1, 1), (target, n - 1, -1))
    for k in (0,) if n % 2 else (0, n // 2):
        chain.copy(1, half, 2 * k, target, k)
