"""The cosine and sine transforms, by the rules of the same names in `algebra/rules`."""

from __future__ import annotations

from fftgen._chaining.chainer import ONE, Chainer, Lines, Scalars
from fftgen._chaining.code import RuleTree
from fftgen._chaining.fourier import dft
from fftgen._chaining.real import hermitian_dft, real_dft

_FAMILIES = "cosine", "sine"
_ROOT_TWO, _ROOT_HALF = (2, 1), (1, 2)


def trigonometric(
    chain: Chainer, n: int, type: int, sine: bool, orthogonal: bool, source: Lines, target: Lines
) -> RuleTree:
    """If `orthogonal`, the samples on an axis of symmetry weigh half as much as the others."""
    if type == 1:
        return _symmetric_extension(chain, n, sine, orthogonal, source, target)
    if type == 4:
        return (_quarter_shift if n % 2 else _quarter_shift_even)(chain, n, sine, source, target)
    axis = n - 1 if sine else 0
    if type == 2:
        tree = _makhoul(chain, n, sine, source, target)
        if orthogonal:
            chain.copy(1, target, axis, target, axis, _ROOT_HALF)
        return tree
    on_axis = source.moved(axis * chain.unit)
    if orthogonal:
        on_axis = chain.buffer(1)
        chain.copy(1, source, axis, on_axis, 0, _ROOT_TWO)
    return "transposed_makhoul", 0, (_transposed_makhoul(chain, n, sine, source, on_axis, target),)


def _deal(
    chain: Chainer, n: int, x: Lines, v: Lines, square: int, sign: int, back: bool = False
) -> None:
    """v is the even samples of x, and then the odd ones backwards and times `sign`."""
    divisor = chain.take_divisor()
    weights = (square, divisor), (sign * square, divisor)
    pairs, halves = (x, 0, 2), ((v, 0, 1), (v, n - 1, -1))
    if back:
        chain.each("deal_transposed", n // 2, *halves, pairs, weights=weights)
        chain.copy(n % 2, v, n // 2, x, n - 1, weights[0])
    else:
        chain.each("deal", n // 2, pairs, *halves, weights=weights)
        chain.copy(n % 2, x, n - 1, v, n // 2, weights[0])


def _outputs(lines: Lines, n: int, sine: bool, *runs: tuple[int, int]) -> list[Scalars]:
    """Those of a sine transform are in the reverse order."""
    return [(lines, n - 1 - at, -step) if sine else (lines, at, step) for at, step in runs]


def _makhoul(chain: Chainer, n: int, sine: bool, source: Lines, target: Lines) -> RuleTree:
    m, family = n // 2, _FAMILIES[sine]
    v, z = chain.buffer(n), chain.buffer(n + 2)
    _deal(chain, n, source, v, 1, -1 if sine else 1)
    runs = _outputs(target, n, sine, (1, 1), (n - 1, -1), (m - 1, -1), (m + 1, 1))
    first, middle = _outputs(target, n, sine, (0, 0), (m, 0))
    if n % 4 == 0:
        tree = dft(chain, m, v, z, False)
        roots = 4 * n, ((1, 1), (5, 5)), 1
        chain.each(f"untangle_{family}", n // 4, (z, 2, 2), (z, n - 2, -2), *runs, roots=roots)
        chain.each("rotate_ends", 1, (z, 0, 0), first, middle)
        return "makhoul_halved", 0, (tree,)
    tree = real_dft(chain, n, v, z)
    chain.each(f"rotate_{family}", (n - 1) // 2, (z, 2, 2), *runs[:2], roots=(4 * n, ((1, 1),), 2))
    chain.copy(1, z, 0, target, first[1], (4, 1))
    chain.copy(1 - n % 2, z, n, target, middle[1], _ROOT_TWO)
    return "makhoul", 0, (tree,)


def _transposed_makhoul(
    chain: Chainer, n: int, sine: bool, source: Lines, on_axis: Lines, target: Lines
) -> RuleTree:
    m, family = n // 2, _FAMILIES[sine]
    v, z = chain.buffer(n), chain.buffer(n + 2)
    runs = _outputs(source, n, sine, (1, 1), (n - 1, -1), (m - 1, -1), (m + 1, 1))
    (middle,) = _outputs(source, n, sine, (m, 0))
    if n % 4 == 0:
        name, both = f"untangle_{family}_transposed", (4 * n, ((1, 1), (5, 5)), 1)
        chain.each(name, n // 4, *runs, (z, 2, 2), (z, n - 2, -2), roots=both)
        chain.each("rotate_ends_back", 1, (on_axis, 0, 0), middle, (z, 0, 0))
        tree = "makhoul_halved", 0, (dft(chain, m, z, v, True),)
    else:
        name, roots = f"rotate_{family}_transposed", (4 * n, ((1, 1),), 1)
        chain.each(name, (n - 1) // 2, *runs[:2], (z, 2, 2), roots=roots)
        chain.copy(1, on_axis, 0, z, 0)
        chain.copy(1 - n % 2, source, middle[1], z, n, _ROOT_TWO)
        tree = "makhoul", 0, (hermitian_dft(chain, n, z, v),)
    _deal(chain, n, target, v, 1, -1 if sine else 1, back=True)
    return tree


def _symmetric_extension(
    chain: Chainer, n: int, sine: bool, orthogonal: bool, source: Lines, target: Lines
) -> RuleTree:
    m, divisor = n + 1 if sine else n - 1, chain.take_divisor()
    whole, z = chain.buffer(2 * m), chain.buffer(2 * m + 2)
    inner = (source, 1 - sine, 1)
    chain.each("scale", m - 1, inner, (whole, 1, 1), weights=((-1 if sine else 1, divisor),))
    chain.each("reverse", m - 1, inner, (whole, 2 * m - 1, -1), weights=((1, divisor),))
    for end in (0, m):
        if sine:
            chain.zero(whole, end, end + 1)
        else:
            chain.copy(1, source, end, whole, end, (1 + orthogonal, divisor))
    tree = real_dft(chain, 2 * m, whole, z)
    chain.each("embed_transposed", n, (z, 3 * sine, 2), (target, 0, 1), weights=(ONE,))
    for end in (0, m) if orthogonal and not sine else ():
        chain.copy(1, target, end, target, end, _ROOT_HALF)
    return "symmetric_extension", 0, (tree,)


def _quarter_shift_even(
    chain: Chainer, n: int, sine: bool, source: Lines, target: Lines
) -> RuleTree:
    m, first = n // 2, 1 + 6 * n * sine
    v, z = chain.buffer(n), chain.buffer(n)

    def fold(
        name: str, taken: Lines, given: Lines, order: int, start: int, step: int, size: int
    ) -> None:
        ends = (taken, 0, 2), (taken, n - 2, -2), (given, 0, 2), (given, n - 2, -2)
        exponents = (start, step), (start + step * (m - 1), -step)
        chain.each(name, (m + 1) // 2, *ends, roots=(order, exponents, size))

    fold(f"fold_{_FAMILIES[sine]}", source, v, 8 * n, first, 4, 1)
    tree = dft(chain, m, v, z, False)
    fold(f"fold_{_FAMILIES[not sine]}_transposed", z, target, 2 * n, 0, -1, 2)
    return "quarter_shift_even", 0, (tree,)


def _quarter_shift(chain: Chainer, n: int, sine: bool, source: Lines, target: Lines) -> RuleTree:
    v, x, z = chain.buffer(n), chain.buffer(2 * n), chain.buffer(2 * n)
    _deal(chain, n, source, v, 4, 1 if sine else -1)
    chain.each("spread", n, (v, 0, 1), (x, 0, 2), roots=(2 * n, ((0, 1),), 1), weights=(ONE,))
    tree = dft(chain, n, x, z, False)
    roots = 8 * n, ((-1 - 6 * n * sine, -2),), 1
    chain.each("spread_transposed", n, (z, 0, 2), (target, 0, 1), roots=roots, weights=(ONE,))
    return "quarter_shift", 0, (("half_shift", 0, (tree,)),)
