"""The tables of built-in passes.

A table is known by the function that fills it and its integer arguments, from which `verify` makes
it too, exactly.
"""

from __future__ import annotations

from math import isqrt, prod

import numpy as np

from fftgen._chaining.code import Array, Code
from fftgen.runtime import _native

Weight = tuple[int, int]
"""(±p, q) stands for ±√(p/q)."""

Exponents = tuple[tuple[int, ...], ...]
"""For each leg, (a, b) or (a, b, c): at the position k, its exponent is a + b·k + c·k²."""


def fill_roots(
    code: Code,
    order: int,
    exponents: Exponents,
    run: int,
    lanes: tuple[int, ...],
    amplitude: int = 1,
    rows: int = 1,
    period: int = 0,
) -> Array:
    """As `struct roots` in core/tables.h."""
    return _native.roots(code.kit.dtype, order, exponents, run, lanes, amplitude, rows, period)


def fill_factors(code: Code, *weights: Weight) -> Array:
    table = np.empty(len(weights), code.kit.dtype)
    for k, (p, q) in enumerate(weights):
        top, bottom = isqrt(abs(p)), isqrt(q)
        if top * top == abs(p) and bottom * bottom == q and table.itemsize <= 8:
            size = top / bottom
        else:
            size = np.sqrt(np.longdouble(abs(p)) / q)
        table[k] = -size if p < 0 else size
    return table


def fill_reversal(code: Code, radices: tuple[int, ...], step: int) -> Array:
    """`step` times each number with its digits reversed. The last radix is the lowest digit's."""
    places = np.arange(0, prod(radices) * step, step, dtype=np.int64)
    return places.reshape(radices[::-1]).T.ravel()


def fill_powers(code: Code, base: int, prime: int, step: int) -> Array:
    """`step` times base^j modulo the prime, for j from 0 to prime - 1."""
    return _native.powers(base, prime, step)
