"""Rader's and Bluestein's algorithms. The backward transform is the adjoint, on the same tables."""

from __future__ import annotations

import numpy as np

from fftgen._chaining.chainer import ONE, Chainer, Cursor, Lines, fixed
from fftgen._chaining.choosing import generator
from fftgen._chaining.circulant import circulant
from fftgen._chaining.code import Array, Code, RuleTree
from fftgen._chaining.tables import fill_factors, fill_powers, fill_roots
from fftgen.runtime._native import ABSOLUTE, OUTPUT, WORK

_SQUARES = ((0, 0, 1),)
_LOOKUP = 8


def response_code(helped: Code, n: int, outputs: int, length: int, width: int) -> Code:
    """It reads no input, and writes the spectrum of Bluestein's filter for so many `outputs`.

    If that is 0, it is the spectrum of Rader's filter.
    """
    code, taps = Code(helped.kit, helped), Lines(OUTPUT, 0, 0)
    chain = Chainer(code, "along" if width > 1 else "scalar", 1, WORK)
    if outputs:
        # The conjugate chirp, at the lags -n < j < outputs.
        ones = Lines(ABSOLUTE, code.table(fill_factors, *(ONE, (0, 1)) * width), 0)
        chirp, weights = chain.buffer(2 * n) if outputs < n else taps, ((1, length**2),)
        roots = 2 * n, _SQUARES, 1
        chain.each("twist_transposed", n, (ones, 0, 0), (chirp, 0, 2), roots=roots, weights=weights)
        if outputs < n:
            chain.copy(2 * outputs, chirp, 0, taps, 0)
        chain.each("reflect", n - 1, (chirp, 2, 2), (taps, 2 * length - 2, -2), weights=(ONE, ONE))
        chain.zero(taps, 2 * outputs, 2 * (length - n + 1))
    else:
        point = 2 * code.kit.size
        every = fixed(code.table(fill_roots, n, ((0, 1),), n, (0,)))
        powers = fixed(code.table(fill_powers, generator(n), n, point) + _LOOKUP * length, -_LOOKUP)
        chain.narrow().call("gather", 1, length, every, taps.cursor(0, point), powers)
        chain.divisor = length**2
        chain.finish(taps, 2 * length)
    circulant(chain, length, taps)
    return code


def fill_response(code: Code, n: int, outputs: int, length: int, width: int) -> Array:
    size, dtype = code.kit.size, code.kit.dtype
    nothing, table = ((1,), (size,), dtype), ((2 * length,), (size,), dtype)
    return response_code(code, n, outputs, length, width).kernel(nothing, table)(np.empty(1, dtype))


def bluestein(
    chain: Chainer,
    n: int,
    length: int,
    source: Lines,
    target: Lines,
    backward: bool,
    real: bool = False,
    stride: int = 1,
) -> RuleTree:
    """If `real`, the signal is real and the spectrum is its half. The source has a `stride`."""
    bins, roots = n // 2 + 1 if real else n, (2 * n, _SQUARES, 1)
    _reserve(chain, 4 * length + 2 * n)
    work = chain.buffer(2 * length)
    signal, spectrum = ("spread", n, 1) if real else ("twist", n, 2), ("twist", bins, 2)
    entering, leaving = (spectrum, signal) if backward else (signal, spectrum)

    name, count, step = entering
    name, weights = name + "_transposed" * backward, ((1, chain.take_divisor()),)
    chain.each(name, count, (source, 0, step * stride), (work, 0, 2), roots=roots, weights=weights)
    chain.zero(work, 2 * count, 2 * length)
    address = chain.code.table(fill_response, n, bins, length, chain.width)
    tree = circulant(chain, length, work, address, backward)
    name, count, step = leaving
    name += "_transposed" * backward
    chain.each(name, count, (work, 0, 2), (target, 0, step), roots=roots, weights=(ONE,))
    return "real_bluestein" if real else "bluestein", length, (tree,)


def rader(
    chain: Chainer, prime: int, source: Lines, target: Lines, backward: bool, stride: int = 1
) -> RuleTree:
    code, length, point, base = chain.code, prime - 1, 2 * chain.unit, generator(prime)
    work, sums = chain.buffer(2 * length), chain.buffer(2 * max(8, chain.width) * chain.width)
    _reserve(chain, 6 * length)
    narrow = chain.narrow()

    def powers(step: int, descending: bool) -> Cursor:
        address = code.table(fill_powers, base, prime, step)
        return (
            fixed(address + _LOOKUP * length, -_LOOKUP) if descending else fixed(address, _LOOKUP)
        )

    first, own = source.cursor(0, 0), work.cursor(0, point)
    narrow.call("gather", 1, length, first, own, powers(point * stride, backward))
    address = code.table(fill_response, prime, 0, length, chain.width)
    tree = circulant(chain, length, work, address, backward, sums)
    narrow.call("scatter", 1, length, own, first, target.cursor(0, 0), powers(point, not backward))
    narrow.each("add", 2, (source, 0, 1), (sums, 0, chain.width), (target, 0, 1))
    return "rader", length, (tree,)


def _reserve(chain: Chainer, scalars: int) -> None:
    """Raise MemoryError before seconds go into tables, if these and the scratch cannot be had."""
    if scalars > 1 << 22:
        np.empty(scalars, chain.code.kit.dtype)
