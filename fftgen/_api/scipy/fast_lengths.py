"""Lengths with only small prime factors. The answers are SciPy's, so that shapes stay the same."""

from __future__ import annotations

import operator
from functools import lru_cache

LIMIT = 2**64 // 11


def _checked(target: int) -> int:
    target = operator.index(target)
    if target < 0:
        raise ValueError(f"Target length must be positive, not {target}")
    if target > LIMIT:
        raise ValueError(f"Target length is too large for a transform: {target}")
    return target


def _odd_parts(bound: int, real: bool) -> list[int]:
    """All products of the allowed odd primes up to `bound`."""
    products = [1]
    for prime in (3, 5) if real else (3, 5, 7, 11):
        for product in products:  # also visits those that it appends, which gives the powers
            if product * prime <= bound:
                products.append(product * prime)
    return products


@lru_cache(typed=True)
def next_fast_len(target: int, real: bool = False) -> int:
    """The least length from `target` up with no prime factor above 11, or above 5 if `real`."""
    target = _checked(target)
    if target == 0:
        return 0
    return min(odd << ((target - 1) // odd).bit_length() for odd in _odd_parts(2 * target, real))


@lru_cache(typed=True)
def prev_fast_len(target: int, real: bool = False) -> int:
    """The greatest length up to `target` with no prime factor above 11, or above 5 if `real`."""
    target = _checked(target)
    if target == 0:
        return 0
    return max(odd << ((target // odd).bit_length() - 1) for odd in _odd_parts(target, real))
