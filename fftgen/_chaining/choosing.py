"""The radices and the algorithm for a length.

Costs are about the instructions for each vector of complex points.
"""

from __future__ import annotations

from functools import lru_cache
from math import isqrt
from typing import NamedTuple

from fftgen._chaining.kit import Kit
from fftgen._model.machine import CACHE_LINE, PAGE
from fftgen._model.repertoire import (
    FACTORED,
    FIRST,
    PRIMES,
    TWIDDLED,
    filtering,
    halving,
    transposing,
)

_PASS = {2: 13, 3: 14.5, 4: 14, 5: 16.5, 6: 16.5, 7: 20, 8: 18, 9: 21.5, 10: 22, 11: 28, 12: 22.5}
_PASS |= {13: 30, 14: 27, 15: 27, 16: 26, 17: 40, 19: 44, 23: 60, 29: 64, 31: 64}
"""A pass with twiddles, from the instructions of its codelet and its spills."""
_TWIDDLES = 5
_TRANSPOSITION = 8
"""As a pass of its own."""
_TILING = 20
"""Bringing rows into a tile, and back."""
_CHIRPS = 19
"""The two products with a chirp and the padding, for each point of the convolution."""
_PERMUTATIONS = 12
"""Those of Rader's algorithm. Along a line they take one number at a time."""
_ODD_PARTS = (1, 3, 5, 9, 15, 7, 25)
"""Of padded lengths. Few, so that convolutions of similar lengths have the same twiddles."""
_BEYOND_L1 = 1 << 17
"""The bytes of the real parts from which a first pass waits for its stores."""
_LONGEST_LEAF = 128
"""A longer first step in the four-step form would leave less of a ragged vector unused."""


class Breakdown(NamedTuple):
    """How a DFT is done: `first` is the length of its first step, and `later` has the radices.

    The `rule` is "radices", "four_step" (the first step runs across columns), "scalar", "rader" or
    "bluestein". For the last two, `first` is the length of the convolution.
    """

    cost: float
    rule: str
    first: int
    later: tuple[int, ...] = ()


@lru_cache(maxsize=1 << 13)
def _radices(n: int) -> tuple[float, tuple[int, ...]]:
    """The cheapest passes with twiddles. The longest strides go to the smaller radices."""
    if n == 1:
        return 0, ()
    for prime in (13, 11, 7):
        if n % prime == 0:
            radix, (cost, rest) = prime, _radices(n // prime)
            break
    else:
        _, radix = min([(_PASS[r] + _radices(n // r)[0], r) for r in TWIDDLED if n % r == 0])
        cost, rest = _radices(n // radix)
    return cost + _PASS[radix], tuple(sorted((radix, *rest), key=_RANK.__getitem__))


_RANK = {radix: (radix in FACTORED, -radix) for radix in TWIDDLED}


def awkward_part(n: int) -> int:
    """The product of the prime factors above 13."""
    n //= n & -n
    for prime in (3, 5, 7, 11, 13):
        while n % prime == 0:
            n //= prime
    return n


def _ragged(count: int, width: int) -> float:
    return -(-count // width) * width / count


@lru_cache(maxsize=4096)
def convolution_breakdown(length: int, width: int) -> Breakdown | None:
    """For a length without awkward factors. `first` is the radix in the middle."""
    options = []
    for radix in filtering(width):
        if length % (radix * width) == 0:
            cost, later = _radices(length // radix)
            # The innermost blocks have to fill the lanes of the pass in the middle.
            later = tuple(sorted(later, key=lambda r: r != max(later, key=lambda k: k & -k)))
            if later.count(later[0] if later else 0) > 2:
                later = (*later[:2], *sorted(later[2:], key=_RANK.__getitem__))
            options.append(
                Breakdown(2 * (cost + _PASS[radix] - _TWIDDLES), "radices", radix, later)
            )
    return min(options, default=None)


def padded_length(least: int, width: int) -> tuple[float, int]:
    """The cheapest convolution of at least this length: its cost for all points, and its length."""
    for option in _paddings((least - 1).bit_length(), width):
        if option[1] >= least:
            break
    return option


@lru_cache(maxsize=256)
def _paddings(bits: int, width: int) -> list[tuple[float, int]]:
    """The lengths up to 2**bits and above half of that, the cheapest first."""
    unit = filtering(width)[0] * width
    top, options = max(unit, 1 << bits), []
    for odd in _ODD_PARTS:
        length = odd * top >> (odd - 1).bit_length()
        if length % unit == 0 and (found := convolution_breakdown(length, width)):
            options.append((length * (found.cost + _CHIRPS), length))
    return sorted(options)


def _by_convolution(n: int, awkward: int, width: int) -> Breakdown:
    cost, length = padded_length(2 * n - 1, width)
    best = Breakdown(cost / n, "bluestein", length)
    if n == awkward and awkward_part(n - 1) == 1 and (found := convolution_breakdown(n - 1, width)):
        cost = found.cost + _PERMUTATIONS * max(1, width / 2)
        if cost < best.cost and all(n % k for k in range(17, isqrt(n) + 1, 2)):
            return Breakdown(cost, "rader", n - 1)
    return best


def generator(prime: int) -> int:
    """The least primitive root, where prime - 1 has no awkward factor."""
    exponents = [(prime - 1) // f for f in (2, 3, 5, 7, 11, 13) if (prime - 1) % f == 0]
    return next(g for g in range(2, prime) if all(pow(g, e, prime) != 1 for e in exponents))


def _after(first: int, n: int, rule: str = "radices") -> Breakdown:
    cost, later = _radices(n // first)
    return Breakdown(_PASS[first] - _TWIDDLES + cost, rule, first, later)


@lru_cache(maxsize=4096)
def across_breakdown(n: int) -> Breakdown:
    """For "radices", a first step that has no pass is a convolution."""
    awkward = awkward_part(n)
    if awkward == 1:
        return min(
            [_after(radix, n) for radix in FIRST if n % radix == 0] or [Breakdown(4, "radices", 1)]
        )
    if awkward in PRIMES:
        return _after(awkward, n)
    if awkward == n:
        return _by_convolution(n, awkward, 1)
    cost, later = _radices(n // awkward)
    return Breakdown(across_breakdown(awkward).cost + cost, "radices", awkward, later)


@lru_cache(maxsize=4096)
def along_breakdown(n: int, width: int, size: int) -> Breakdown:
    awkward = awkward_part(n)
    if awkward == 1:
        if options := _leaves(n, width, size):
            return min(options)
        firsts = [k for k in range(width, min(n // width, _LONGEST_LEAF) + 1) if n % k == 0]
        options = [_four_step(first, n // first, width) for first in firsts]
    else:
        if awkward in PRIMES and (options := _leaves(n // awkward, width, size)):
            cost, rule, first, later = min(options)
            return Breakdown(cost + _PASS[awkward], rule, first, (awkward, *later))
        options = [_by_convolution(n, awkward, width)]
        if n // awkward >= width:
            options.append(_four_step(awkward, n // awkward, width))
    if n < 4 * width * width or not options:
        options.append(Breakdown(across_breakdown(n).cost * width, "scalar", n))
    return min(options)


def line_cost(kit: Kit, n: int) -> float:
    """For contiguous lines, the cheaper way: along each, or across those of a tile."""
    across = across_breakdown(n).cost
    if kit.lanes == 1:
        return across
    return min(across + _TILING, along_breakdown(n, kit.lanes, kit.size).cost)


def _leaves(n: int, width: int, size: int) -> list[Breakdown]:
    """Those that start with a single pass. Scalars have this `size`."""
    options = []
    for radix in transposing(width):
        if n % radix == 0 and n // radix >= max(2, width // 2):
            cost, later = _radices(n // radix)
            # Scattered stores are best two cache lines each, and 16 legs a page apart share a set.
            cost += 4 * (n * size >= _BEYOND_L1 and radix * size < CACHE_LINE)
            cost += 3 * (radix == 16 and n * size % (8 * PAGE) == 0) + 2 * (radix == 4)
            if later[-2:] == (8, 4):
                later = (*later[:-2], 4, 8)
            options.append(Breakdown(cost + _PASS[radix] - _TWIDDLES, "radices", radix, later))
    return options


@lru_cache(maxsize=4096)
def odd_breakdown(n: int, width: int) -> Breakdown | None:
    """For a real DFT along a line, with a real first pass."""
    if width == 1 or awkward_part(n) > 1:
        return None
    options = []
    for radix, kept in halving(width).items():
        if n % radix == 0 and n // radix >= max(2, width):
            cost, later = _radices(n // radix)
            cost = (cost + _TRANSPOSITION) * kept / radix + radix / 2
            options.append(Breakdown(cost, "radices", radix, later))
    return min(options, default=None)


def _four_step(first: int, columns: int, width: int) -> Breakdown:
    cost, later = _radices(columns)
    cost *= _ragged(first, width)
    cost += (across_breakdown(first).cost + _TRANSPOSITION) * _ragged(columns, width)
    return Breakdown(cost, "four_step", first, later)
