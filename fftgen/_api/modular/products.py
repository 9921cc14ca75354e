"""Exact and modular convolution.

A product modulo a prime that has the roots is one native call. Any other is computed as integers,
modulo so many of four such primes that the Chinese remainder theorem tells each apart.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from fftgen._api.arrays import Array
from fftgen._api.modular.arguments import in_rows
from fftgen._builtin.host import host_target, modular_catalogue
from fftgen._model.convolution import Convolution
from fftgen._model.modular import PRIME_LIMIT
from fftgen._model.problem import MAX_LENGTH
from fftgen.algebra.formulas.integers import is_prime, primitive_root
from fftgen.runtime import _native

_ODD_PARTS = {1: 1.0, 3: 1.03, 5: 1.06, 7: 1.1, 9: 1.06, 15: 1.09}
"""Of the lengths of cyclic products, with about what a point costs."""
_LEAST, _FILLS_VECTORS = 8, 128

PRIMES = tuple(count * 315 * MAX_LENGTH + 1 for count in (13312, 13297, 13285, 13277))
"""The largest below 2**50 that have the roots for all those lengths."""


def primes_for(terms: int, x_bits: int, h_bits: int) -> tuple[int, ...]:
    """So many that their product is above four times any sum of so many products.

    At worst that is 4·2⁶³·2⁶³·2²⁸ = 2¹⁵⁶, and the product of all four is above 2¹⁹⁹.
    """
    bound = 4 * terms << x_bits + h_bits
    return next(PRIMES[:k] for k in range(1, 5) if math.prod(PRIMES[:k]) > bound)


@lru_cache(maxsize=1024)
def _cyclic_length(modulus: int, least: int, period: int) -> tuple[int, int] | None:
    """The quickest one and its root, if the modulus is a prime that has any.

    It is at least `least`, or else the `period` modulo which the product is wanted.
    """
    if not (2 < modulus < PRIME_LIMIT and is_prime(modulus)):
        return None
    costs = {}
    for odd, cost in _ODD_PARTS.items():
        length = odd * (_LEAST if odd == 1 else _FILLS_VECTORS)
        while length < least and length != period:
            length *= 2
        if (modulus - 1) % length == 0 and length <= MAX_LENGTH:
            costs[length] = cost * length
    if not costs:
        return None
    length = min(costs, key=costs.__getitem__)
    return length, pow(primitive_root(modulus), (modulus - 1) // length, modulus)


def product(convolution: Convolution, x: Array, h: Array, modulus: int, workers: int) -> Array:
    """Both arrays have the convolution's axes. The modulus 0 asks for the integers themselves."""
    shape, taps, axes, mode, *_ = convolution
    full = [shape[k] + taps[k] - 1 for k in axes]
    if (size := math.prod(full)) > MAX_LENGTH:
        raise ValueError(f"an exact product has at most 2**28 = {MAX_LENGTH} terms, not {size}")
    is_last = axes == (len(shape) - 1,)
    ends = tuple(range(-len(axes), 0))
    if x.shape != shape:
        x = np.broadcast_to(x, shape)
    if not is_last:
        x, h = (_substituted(np.moveaxis(each, axes, ends), full) for each in (x, h))
    if h.size > h.shape[-1]:
        h = np.broadcast_to(h, (*x.shape[:-1], h.shape[-1]))
    x, h, catalogue = in_rows(x), in_rows(h), modular_catalogue(host_target()).handle
    period = x.shape[-1] if mode == "cyclic" and is_last and h.shape[-1] <= x.shape[-1] else 0

    def residues(prime: int, length: int, root: int) -> Array:
        y = _native.modular(catalogue, prime, root, length, False, workers, x, h)[..., :size]
        if not is_last:
            y = np.moveaxis(y.reshape(*y.shape[:-1], *full), ends, axes)
        for axis in axes if mode != "full" else ():
            y = _in_mode(y.swapaxes(axis, -1), convolution, axis, prime).swapaxes(axis, -1)
        return in_rows(y)

    if own := _cyclic_length(modulus, size, period):
        return residues(modulus, *own)
    # A cyclic output can be the sum of all the filter's taps, and of no more.
    terms = math.prod(taps[k] if "cyclic" in mode else min(shape[k], taps[k]) for k in axes)
    primes = primes_for(terms, _native.magnitude_bits(x), _native.magnitude_bits(h))
    rests = [
        residues(prime, *found)
        for prime in primes
        if (found := _cyclic_length(prime, size, period))
    ]
    result = _native.from_remainders(modulus, PRIMES, *rests)
    if result is None:
        raise OverflowError(
            "the exact convolution has entries beyond int64; give a modulus, or split the numbers"
        )
    return result


def _substituted(array: Array, lengths: list[int]) -> Array:
    """Kronecker's substitution, which makes one variable of those of the last axes."""
    batch, own = array.shape[: -len(lengths)], array.shape[-len(lengths) :]
    spread = np.zeros((*batch, own[0], *lengths[1:]), np.int64)
    spread[tuple(map(slice, array.shape))] = array
    count = np.ravel_multi_index([n - 1 for n in own], lengths) + 1
    return spread.reshape(*batch, -1)[..., :count]


def _in_mode(y: Array, convolution: Convolution, axis: int, prime: int) -> Array:
    """From the full product along the last axis."""
    n, taps, mode = convolution.shape[axis], convolution.taps[axis], convolution.mode
    if mode == "same":
        return y[..., (taps - 1) // 2 :][..., :n]
    if mode == "valid":
        return y[..., min(n, taps) - 1 : max(n, taps)]
    while y.shape[-1] > n:
        turns = -(-y.shape[-1] // (2 * n))
        y, high = y[..., : turns * n], y[..., turns * n :]
        low = y[..., : high.shape[-1]]
        low += -high if mode == "negacyclic" and turns % 2 else high - prime
        low += prime & (low >> 63)
    return y
