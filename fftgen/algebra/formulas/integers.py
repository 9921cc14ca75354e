"""The little number theory that the rules need."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray


@lru_cache(maxsize=4096)
def prime_factors(n: int) -> tuple[int, ...]:
    """The prime factors of n in ascending order, with repetition."""
    factors = []
    prime = 2
    while prime * prime <= n:
        if n % prime:
            prime += 1 if prime == 2 else 2
        else:
            factors.append(prime)
            n //= prime
    return (*factors, n) if n > 1 else tuple(factors)


def is_prime(n: int) -> bool:
    return len(prime_factors(n)) == 1


def proper_divisors(n: int) -> list[int]:
    """The divisors of n other than 1 and n, ascending."""
    divisors = {1}
    for prime in prime_factors(n):
        divisors |= {divisor * prime for divisor in divisors}
    return sorted(divisors - {1, n})


def primitive_root(prime: int) -> int:
    """The least generator of the nonzero residues modulo an odd prime."""
    exponents = {(prime - 1) // factor for factor in prime_factors(prime - 1)}
    return next(g for g in range(2, prime) if all(pow(g, e, prime) != 1 for e in exponents))


def powers(base: int, prime: int) -> NDArray[np.int64]:
    """base**j modulo the prime, for 0 <= j < prime - 1."""
    result = np.ones(1, np.int64)
    while len(result) < prime - 1:
        more = result[: prime - 1 - len(result)] * pow(base, len(result), prime) % prime
        result = np.concatenate([result, more])
    return result
