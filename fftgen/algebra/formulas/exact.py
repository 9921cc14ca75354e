"""Exact complex constants, built from rationals and roots of unity.

A constant is the expression that made it. It can be evaluated to any precision, or
mapped into a prime field that has the same roots, so nothing is rounded before printing.
"""

from __future__ import annotations

from fractions import Fraction
from functools import cache
from math import inf, isqrt
from typing import Any

from fftgen._pickles import recipe

_BITS = 256
_SIGNIFICANT_BITS = 160
"""Constants that agree to this many binary places are one constant."""


class Exact:
    """An operation ("rational", "root", "sqrt", "add", "mul", "invert", "conj") and its operands.

    ("root", (order, k)) is exp(-2πik/order). "sqrt" is the positive root of a rational.
    """

    __slots__ = ("_value", "operands", "operation")

    def __init__(self, operation: str, *operands: Any) -> None:
        self.operation = operation
        self.operands = operands
        self._value: Any = None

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
        return (self + self.conjugate()) / 2

    @property
    def imag(self) -> Exact:
        if self.operation in ("rational", "sqrt"):
            return ZERO
        return (self - self.conjugate()) * root(4, 1) / 2

    @property
    def value(self) -> Any:
        """The constant as an mpmath complex number of 256 bits."""
        if self._value is None:
            self._value = self._evaluate()
        return self._value

    @property
    def key(self) -> tuple[int, int]:
        """The real and imaginary parts in fixed point: equal for equal constants."""
        real, imag = (_context().ldexp(part, _SIGNIFICANT_BITS) for part in self._parts())
        return int(_context().nint(real)), int(_context().nint(imag))

    def decimal(self, digits: int) -> str:
        """The real part, correctly rounded to `digits` significant digits."""
        return str(_context().nstr(self.value.real, digits))

    def _parts(self) -> tuple[Any, Any]:
        return self.value.real, self.value.imag

    def _evaluate(self) -> Any:
        mp = _context()
        match self.operation, self.operands:
            case "rational", (number,):
                return mp.mpc(number.numerator) / number.denominator
            case "root", (order, k):
                return mp.mpc(mp.expjpi(mp.mpf(-2 * k) / order))
            case "sqrt", (number,):
                return mp.sqrt(exact(number).value)
            case "add", (left, right):
                return left.value + right.value
            case "mul", (left, right):
                return left.value * right.value
            case "invert", (operand,):
                return 1 / operand.value
            case _:
                return mp.conj(self.operands[0].value)


_NUMBERS = (Exact, int, Fraction)


@cache
def _context() -> Any:
    import mpmath  # Slow to import, and a warm start needs no constant's value.

    context = mpmath.MPContext()
    context.prec = _BITS
    return context


def exact(number: Any) -> Exact:
    """The constant that equals a Python or NumPy number; a float counts with all its bits."""
    if isinstance(number, Exact):
        return number
    if isinstance(number, int | Fraction):
        return Exact("rational", Fraction(number))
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
    return Exact("root", turn.denominator, turn.numerator)


def sqrt(number: int | Fraction) -> Exact:
    """The square root of a positive rational."""

    number = Fraction(number)
    nearest = Fraction(isqrt(number.numerator), isqrt(number.denominator))
    return exact(nearest) if nearest**2 == number else Exact("sqrt", number)


ZERO = exact(0)
ONE = exact(1)
