"""The arithmetic in which a formula is evaluated.

The same formula gives a dense matrix in floating point, a codelet on symbols, and exact
tables in a prime field. Only the ring differs.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from fftgen._forking.caching import cached_property
from fftgen.algebra.formulas.exact import Exact
from fftgen.algebra.formulas.integers import powers, prime_factors

Array = NDArray[Any]


class Ring(Protocol):
    """Complex numbers, or something that acts like them, as the elements of NumPy arrays."""

    def root(self, order: int, exponents: Array) -> Array:
        """exp(-2πi·exponents/order)."""

    def number(self, constant: Exact) -> Any: ...

    def real(self, x: Array) -> Array: ...

    def imag(self, x: Array) -> Array: ...

    def dft(self, x: Array) -> Array:
        """The DFT of a vector of constants, such as the filter of Rader's algorithm."""
        return constant_dft(x, self)


def each_of(x: Array, change: Callable[[Any], Any]) -> Array:
    """The array of objects that a function makes of each entry."""
    return np.array([*map(change, x.flat)], object).reshape(x.shape)


_QUARTER_PI = np.arctan(np.longdouble(1))
_HAS_GUARD_BITS = np.finfo(np.longdouble).nmant > np.finfo(np.float64).nmant
_FINE_BITS = 12


def _roots(order: int, exponents: Array) -> Array:
    # The angle is reduced in integers to the first octant, so that no digit is lost.
    octant, rest = np.divmod(8 * (exponents % order), order)
    rest = np.where(octant % 2, order - rest, rest)
    angle = _QUARTER_PI * rest.astype(np.longdouble) / order
    cos, sin = np.cos(angle), np.sin(angle)
    swapped = (octant + 1) % 4 >= 2
    result = np.empty(np.shape(exponents), np.clongdouble)
    result.real = np.where(swapped, sin, cos) * np.where((octant + 2) % 8 >= 4, -1, 1)
    result.imag = np.where(swapped, cos, sin) * np.where(octant >= 4, 1, -1)
    return result


@lru_cache(maxsize=8)
def _coarse_and_fine_roots(order: int) -> tuple[Array, Array]:
    step = 1 << _FINE_BITS
    return _roots(order, np.arange(0, order, step)), _roots(order, np.arange(min(step, order)))


class Floats:
    """Long double arithmetic.

    With `guard_bits`, the caller promises to round to double, which leaves room to make a
    root as the product of two tabulated ones: ten times quicker than a sine and a cosine.
    `long_dft` takes over the transforms of long constant vectors.
    """

    def __init__(
        self, guard_bits: bool = False, long_dft: Callable[[Array], Array] | None = None
    ) -> None:
        self._tabulate = guard_bits and _HAS_GUARD_BITS
        self._long_dft = long_dft

    def root(self, order: int, exponents: Array) -> Array:
        if not self._tabulate or np.size(exponents) <= min(order, 2 << _FINE_BITS):
            return _roots(order, np.asarray(exponents))
        coarse, fine = _coarse_and_fine_roots(order)
        exponents = exponents % order
        product: Array = coarse[exponents >> _FINE_BITS] * fine[exponents & (1 << _FINE_BITS) - 1]
        return product

    def number(self, constant: Exact) -> Any:
        match constant.operation, constant.operands:
            case "rational", (number,):
                # Through text, as NumPy would take a long integer through a double.
                return np.longdouble(str(number.numerator)) / np.longdouble(str(number.denominator))
            case "root", (order, k):
                return _roots(order, np.array(k))[()]
            case "sqrt", (number,):
                return np.sqrt(self.number(Exact("rational", number)))
        return constant.from_operands(self.number)

    def real(self, x: Array) -> Array:
        return x.real

    def imag(self, x: Array) -> Array:
        return x.imag

    def dft(self, x: Array) -> Array:
        if self._long_dft and len(x) > 1 << 13:
            return self._long_dft(x)
        return constant_dft(x, self)


def constant_dft(x: Array, ring: Ring) -> Array:
    """The DFT of a vector in any ring, by Stockham passes of prime radix."""
    done = 1
    for radix in prime_factors(len(x)):
        rest = len(x) // (done * radix)
        k = np.arange(radix)
        butterflies = ring.root(radix, np.outer(k, k)) @ x.reshape(radix, -1)
        twiddles = ring.root(radix * rest, np.outer(k, np.arange(rest)))
        x = (butterflies.reshape(radix, rest, done) * twiddles[..., None]).swapaxes(0, 1).ravel()
        done *= radix
    return x


@dataclass(frozen=True)
class PrimeField:
    """The integers modulo a prime, in which `generator` stands for w_order.

    That respects sums and products, so a rule holds here if it needs no other roots. The elements
    are Python's integers, which are not always reduced. They have no real and imaginary parts.
    """

    prime: int
    generator: int
    order: int

    @cached_property
    def _powers(self) -> Array:
        return powers(self.generator, self.prime, self.order)

    def root(self, order: int, exponents: Array) -> Array:
        own, rest = np.divmod(np.asarray(exponents) % order * self.order, order)
        if rest.any():
            raise ValueError(f"a root of order {order} is no power of one of order {self.order}")
        return np.asarray(self._powers[own]).astype(object)

    def number(self, constant: Exact, sign: int = 1) -> int:
        """The residue of a constant or, with the sign -1, of its conjugate."""
        match constant.operation, constant.operands:
            case "rational", (number,):
                value = number.numerator * pow(number.denominator, -1, self.prime)
            case "root", (order, k):
                value = self.root(order, np.array([sign * k]))[0]
            case "add" | "mul", _:
                value = constant.from_operands(lambda operand: self.number(operand, sign))
            case "conj", (operand,):
                value = self.number(operand, -sign)
            case _:
                raise ValueError(f"{constant} has no meaning modulo {self.prime}")
        return int(value % self.prime)

    def scalar(self, constant: Exact) -> int:
        """What stands for a constant of a codelet."""
        return int(self.least(self.number(constant)))

    def least(self, x: Array | int) -> Array | int:
        """The representatives of least magnitude."""
        return (x + self.prime // 2) % self.prime - self.prime // 2

    def real(self, x: Array) -> Array:
        raise TypeError("a residue has no real part")

    def imag(self, x: Array) -> Array:
        raise TypeError("a residue has no imaginary part")

    def dft(self, x: Array) -> Array:
        return constant_dft(x, self) % self.prime
