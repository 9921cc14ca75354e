"""Polynomials, as arrays of precise coefficients with the constant term first."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import Any

import numpy as np

from fftgen.algebra.formulas.rings import Array
from fftgen.algebra.polynomial.precise import (
    cleaned,
    filled,
    mp,
    negligible,
    rounded,
    unit_root,
    vector,
)

_FACTOR_ROUNDING = 2.0**-50
"""How far a factor's coefficients may be off: most factors can only be typed as floats."""

_MAX_SWEEPS = 500


def trimmed(p: Array) -> Array:
    """The polynomial without leading zeros. The zero polynomial is empty."""
    length = len(p)
    while length and negligible(p[length - 1]):
        length -= 1
    return p[:length]


def monic(p: Array) -> Array:
    return np.array([cleaned(coefficient / p[-1]) for coefficient in p], object)


def product(factors: Iterable[Array]) -> Array:
    return reduce(np.convolve, factors)


def remainder(p: Array, divisor: Array) -> Array:
    p, divisor = p.copy(), monic(divisor)
    for top in range(len(p), len(divisor) - 1, -1):
        p[top - len(divisor) : top] -= divisor * p[top - 1]
    return trimmed(p[: len(divisor) - 1])


def gcd(p: Array, q: Array) -> Array:
    while len(q):
        p, q = monic(q), remainder(p, q)
    return monic(p)


def multiply_to(factors: Sequence[Array], p: Array) -> bool:
    """Whether monic factors have the monic product p, but for their rounding to doubles."""
    if sum(len(factor) - 1 for factor in factors) != len(p) - 1:
        return False
    sizes = [abs(factor) for factor in factors]
    slack = product(size + max(size) * _FACTOR_ROUNDING for size in sizes) - product(sizes)
    return bool((abs(product(factors) - p) <= slack).all())


def simple_zeros(p: Array, companion: Callable[[], Array]) -> Array:
    """The zeros of a monic p that has no repeated one. `companion()` has them as eigenvalues.

    They descend if all are real. Otherwise they go clockwise from the positive real axis.
    """
    degree = len(p) - 1
    if all(map(negligible, p[1:-1])):
        first = mp.root(-p[0], degree)
        found = [first * unit_root(degree, k) for k in range(degree)]
    else:
        found = _polished(p, np.linalg.eigvals(rounded(companion())))
    found = [cleaned(zero) for zero in found]
    if any(zero.imag for zero in found):
        found.sort(key=lambda zero: (float(-mp.arg(zero) % (2 * mp.pi)), -abs(zero)))
    else:
        found.sort(reverse=True)
    return np.array(found, object)


def _polished(p: Array, guesses: Array) -> list[Any]:
    """Aberth's iteration: Newton's, in which each zero repels the others."""
    # Guesses that coincide, or are symmetric about the real axis, would stay so.
    nudges = 2.0**-44 * (1 + abs(guesses)) * np.exp(1j * np.arange(1, len(guesses) + 1))
    zeros, descending = list(vector(guesses + nudges)), list(p[::-1])
    for _ in range(_MAX_SWEEPS):
        settled = True
        for k, zero in enumerate(zeros):
            value = slope = mp.zero
            for coefficient in descending:
                value, slope = value * zero + coefficient, slope * zero + value
            repulsion = mp.fsum(1 / (zero - other) for j, other in enumerate(zeros) if j != k)
            step = value / (slope - value * repulsion)
            zeros[k] -= step
            settled &= negligible(step)
        if settled:
            return zeros
    raise ValueError("the zeros lie too close together to be found; give them with from_zeros")


def with_zeros(zeros: Array) -> Array:
    return product([filled(1, 1), *(np.array([-zero, mp.one], object) for zero in zeros)])
