"""Exact constants, and roots of unity in floating point."""

import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest

from fftgen.algebra.formulas.exact import ONE, ZERO, exact, root, sqrt
from fftgen.algebra.formulas.rings import Floats, constant_dft
from tests.formulas import assert_close

mp = mpmath.MPContext()
mp.prec = 200
LONG_EPSILON = float(np.finfo(np.longdouble).eps)


def widened(value):
    parts = (np.longdouble(part).as_integer_ratio() for part in (value.real, value.imag))
    return mp.mpc(*(mp.mpf(top) / bottom for top, bottom in parts))


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (root(8, 1) * root(8, 1), root(4, 1)),
        (root(12, -3), exact(1j)),
        (root(8, 1).real, sqrt(Fraction(1, 2))),
        (root(3, 1).imag, -sqrt(3) / 2),
        (root(5, 1).real, (sqrt(5) - 1) / 4),
        (sum(root(7, k) for k in range(7)), ZERO),
        (root(9, 2).inverse(), root(9, 2).conjugate()),
        ((sqrt(2) + 1) * (sqrt(2) - 1), ONE),
        (exact(np.complex64(0.5 - 2j)), exact(Fraction(1, 2)) + root(4, 1) * 2),
        (exact(np.int8(-3)), exact(-3.0)),
    ],
)
def test_equal_constants_are_one_constant(left, right):
    assert left == right
    assert hash(left) == hash(right)
    assert pickle.loads(pickle.dumps(left)) == right
    assert abs(widened(Floats().number(left)) - mp.convert(right.value)) <= 4 * LONG_EPSILON


def test_a_rounded_constant_is_another_constant():
    assert exact(0.1) != exact(Fraction(1, 10))
    assert exact(2**0.5) != sqrt(2)
    assert ONE + Fraction(1, 2**120) != ONE


def test_rationals_stay_rationals():
    for constant in root(6, 3), sqrt(Fraction(9, 4)), exact(3) / 7 - 1:
        assert constant.operation == "rational"


def test_decimals_are_correctly_rounded():
    assert root(8, 1).decimal(30) == "0.707106781186547524400844362105"


def test_long_integers_keep_the_digits_of_a_long_double():
    value = Fraction(3**50, 2**70 + 1)
    error = widened(Floats().number(exact(value))) * value.denominator / value.numerator - 1
    assert abs(error) <= 2 * LONG_EPSILON


@pytest.mark.parametrize("guard_bits", [False, True])
@pytest.mark.parametrize("order", [1, 2, 7, 24, 1009, 2**16, 3 * 2**20 + 1])
def test_roots_against_mpmath(order, guard_bits):
    # Only a request of this length is served from the two tables.
    exponents = np.random.default_rng(order).integers(-3 * order, 3 * order, 10_000)
    exponents[:27] = [order * eighth // 8 + step for eighth in range(9) for step in (-1, 0, 1)]
    roots = Floats(guard_bits).root(order, exponents)
    for k, value in zip(exponents[:150], roots):
        error = abs(widened(value) - mp.expjpi(mp.mpf(-2 * int(k)) / order))
        assert error <= (3 if guard_bits else 1.5) * LONG_EPSILON


def test_roots_on_the_axes_are_exact():
    assert Floats().root(4000, np.arange(4) * 1000).tolist() == [1, -1j, -1, 1j]


@pytest.mark.parametrize("n", [1, 7, 12, 60])
def test_dft_of_constants(n):
    x = np.random.default_rng(n).normal(size=(n, 2)) @ [1, 1j]
    assert_close(constant_dft(x.astype(np.clongdouble), Floats()), np.fft.fft(x))
