"""Exact complex constants, built from rationals and roots of unity.

A constant is the expression that made it. It can be evaluated to any precision, or
mapped into a prime field that has the same roots, so nothing is rounded before printing.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from fractions import Fraction
from functools import cache, lru_cache
from importlib import import_module
from math import inf, isqrt
from typing import Any

from fftgen._pickles import recipe

_BITS = 256
_SIGNIFICANT_BITS = 160
"""The binary digits to which constants must agree to be one constant.

A part is zero if it is so many digits below the terms that cancelled in it.
"""
_EXPONENT_BIAS = 1 << 40

_OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "mul": operator.mul,
    "invert": lambda x: 1 / x,
    "conj": lambda x: x.conjugate(),
}


class Exact:
    """An operation ("rational", "root", "sqrt", "add", "mul", "invert", "conj") and its operands.

    ("root", (order, k)) is exp(-2πik/order). "sqrt" is the positive root of a rational.
    """

    __slots__ = ("_imag", "_key", "_real", "_sizes", "_value", "operands", "operation")

    def __init__(self, operation: str, *operands: Any) -> None:
        self.operation = operation
        self.operands = operands
        self._value: Any = None
        self._sizes: tuple[Any, Any] | None = None
        self._key: tuple[int, int] | None = None
        self._real: Exact | None = None
        self._imag: Exact | None = None

    def __repr__(self) -> str:
        return f"{self.operation}({', '.join(map(str, self.operands))})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Exact) and (self is other or self.key == other.key)

    def __hash__(self) -> int:
        return hash(self.key)

    def __reduce__(self) -> tuple[Any, ...]:
        return recipe("Exact", self.operation, *self.operands)

    def __add__(self, other: Any) -> Exact:
        if not isinstance(other, _NUMBERS):
            return NotImplemented
        other = exact(other)
        if self.operation == other.operation == "rational":
            return exact(self.operands[0] + other.operands[0])
        return Exact("add", self, other)

    def __mul__(self, other: Any) -> Exact:
        if not isinstance(other, _NUMBERS):
            return NotImplemented
        other = exact(other)
        if self.operation == other.operation == "rational":
            return exact(self.operands[0] * other.operands[0])
        return Exact("mul", self, other)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Exact:
        return self * -1

    def __sub__(self, other: Any) -> Exact:
        return self + other * -1  # type: ignore[no-any-return]

    def __truediv__(self, other: Any) -> Exact:
        return self * exact(other).inverse()

    def __complex__(self) -> complex:
        return complex(self.value)

    def inverse(self) -> Exact:
        if self.operation == "rational":
            return exact(1 / self.operands[0])
        return Exact("invert", self)

    def conjugate(self) -> Exact:
        return self if self.operation in ("rational", "sqrt") else Exact("conj", self)

    @property
    def real(self) -> Exact:
        if self._real is None:
            self._real = (self + self.conjugate()) / 2
        return self._real

    @property
    def imag(self) -> Exact:
        if self.operation in ("rational", "sqrt"):
            return ZERO
        if self._imag is None:
            self._imag = (self - self.conjugate()) * root(4, 1) / 2
        return self._imag

    @property
    def value(self) -> Any:
        """The constant as an mpmath complex number of 256 bits."""
        if self._value is None:
            self._value = self._evaluate()
        return self._value

    @property
    def key(self) -> tuple[int, int]:
        """For each part, an integer of its sign that holds its exponent and its digits."""
        if self._key is None:
            real, imag = map(_code, (self.value.real, self.value.imag), self._terms())
            self._key = real, imag
        return self._key

    def decimal(self, digits: int) -> str:
        """The real part, correctly rounded to `digits` significant digits."""
        return str(_context().nstr(self.value.real, digits))

    def from_operands(self, image: Callable[[Exact], Any]) -> Any:
        """The image of a sum, a product, an inverse or a conjugate, from those of its operands."""
        return _OPERATIONS[self.operation](*map(image, self.operands))

    def _terms(self) -> tuple[Any, Any]:
        """What the two parts would be if nothing cancelled. Their errors scale with this."""
        if self._sizes is None:
            match self.operation, self.operands:
                case "add", (left, right):
                    (a, b), (c, d) = left._terms(), right._terms()
                    self._sizes = a + c, b + d
                case "mul", (left, right):
                    (a, b), (c, d) = left._terms(), right._terms()
                    self._sizes = a * c + b * d, a * d + b * c
                case "invert", (operand,):
                    (a, b), square = operand._terms(), abs(self.value) ** 2
                    self._sizes = a * square, b * square
                case "conj", (operand,):
                    self._sizes = operand._terms()
                case _:
                    self._sizes = abs(self.value.real), abs(self.value.imag)
        assert self._sizes
        return self._sizes

    def _evaluate(self) -> Any:
        mp = _context()
        match self.operation, self.operands:
            case "rational", (number,):
                return mp.mpc(number.numerator) / number.denominator
            case "root", (order, k):
                return mp.mpc(mp.expjpi(mp.mpf(-2 * k) / order))
            case "sqrt", (number,):
                return mp.sqrt(exact(number).value)
        return self.from_operands(lambda operand: operand.value)


_NUMBERS = (Exact, int, Fraction)
_shared = lru_cache(1024)(Exact)
"""The cached constructor. Codelets share most constants, and each is then evaluated once."""


def _code(part: Any, terms: Any) -> int:
    mp = _context()
    if abs(part) <= mp.ldexp(terms, -_SIGNIFICANT_BITS):
        return 0
    fraction, exponent = mp.frexp(abs(part))
    # Digits that round up to the next power of two carry into the exponent.
    digits = int(mp.nint(mp.ldexp(fraction, _SIGNIFICANT_BITS)))
    code: int = ((exponent + _EXPONENT_BIAS) << _SIGNIFICANT_BITS - 1) + digits
    return code if part > 0 else -code


@cache
def _context() -> Any:
    # Slow to import, and a warm start needs no constant's value.
    context = import_module("mpmath").MPContext()
    context.prec = _BITS
    return context


def exact(number: Any) -> Exact:
    """The constant that equals a Python or NumPy number; a float counts with all its bits."""
    if isinstance(number, Exact):
        return number
    if isinstance(number, int | Fraction):
        return _shared("rational", Fraction(number))
    if not hasattr(number, "imag"):
        raise TypeError(f"expected a number, not {type(number).__name__}")
    if not all(-inf < part < inf for part in (number.real, number.imag)):
        raise ValueError(f"expected a finite number, not {number}")
    if number.imag:
        return exact(number.real) + exact(number.imag) * root(4, -1)
    if hasattr(number, "__index__"):
        return exact(int(number))
    return exact(Fraction(*number.real.as_integer_ratio()))


def root(order: int, k: int) -> Exact:
    """The root of unity exp(-2πik/order)."""
    turn = Fraction(k % order, order)
    if turn.denominator <= 2:
        return exact(-1 if turn else 1)
    return _shared("root", turn.denominator, turn.numerator)


def sqrt(number: int | Fraction) -> Exact:
    """The square root of a positive rational."""

    number = Fraction(number)
    nearest = Fraction(isqrt(number.numerator), isqrt(number.denominator))
    return exact(nearest) if nearest**2 == number else Exact("sqrt", number)


ZERO = exact(0)
ONE = exact(1)
