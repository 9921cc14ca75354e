"""Algorithms read off the Chinese remainder theorem, against the rules that the planner uses."""

import numpy as np
import pytest
from numpy.polynomial import Chebyshev, Polynomial

from fftgen.algebra import DFT, I, L, PolynomialAlgebra, dense, kron
from fftgen.algebra.rules.fourier import decimation_in_frequency, radix_two, split_radix
from tests.formulas import assert_close

S = Polynomial([0, 1])


def unexpanded(transform):
    return transform


@pytest.mark.parametrize("m", [2, 3, 4, 5, 8, 32])
def test_radix_two_is_derived(m):
    step = DFT(2 * m).model().algebra.factor(S**m - 1, S**m + 1)
    assert step.formula() == radix_two(DFT(2 * m), 0, unexpanded)


@pytest.mark.parametrize(("k", "m"), [(2, 2), (2, 5), (3, 2), (3, 4), (4, 4), (5, 3), (8, 8)])
def test_general_radix_is_derived(k, m):
    step = PolynomialAlgebra(S ** (k * m) - 1).decompose(S**k - 1, S**m)
    assert step.formula() == decimation_in_frequency(DFT(k * m), k, unexpanded)


def test_split_radix_is_derived():
    derived = PolynomialAlgebra(S**8 + 1).factor(S**4 + 1j, S**4 - 1j).formula()
    *steps, butterflies = split_radix(DFT(8, 3), 0, unexpanded).factors
    # The rule spells out the entries of DFT-3_2.
    assert list(derived.factors) == [*steps, kron(DFT(2, 3), I(4))]
    assert_close(derived.factors[-1].matrix(), butterflies.matrix(), 0)


def test_the_butterfly_is_a_crt_matrix():
    assert PolynomialAlgebra(S**2 - 1).factor(S - 1, S + 1).formula() == DFT(2)


def test_the_steps_follow_the_order_of_the_factors():
    step = PolynomialAlgebra(S**4 - 1).factor(S**2 + 1, S**2 - 1)
    assert step.base_change() == kron(dense([[1, -1], [1, 1]]), I(2))
    assert step.permutation() != L(4, 2)
    assert_close(step.formula().matrix(), DFT(4).matrix())


def test_a_near_miss_is_not_recognized():
    zeros = [1, -1 - 2.0**-52]
    step = PolynomialAlgebra.from_zeros(zeros).factor(S - zeros[0], S - zeros[1])
    assert step.formula() == dense([[1, zeros[0]], [1, zeros[1]]])


def test_the_crt_matrix_holds_remainders_even_with_repeated_zeros():
    factors = (S - 1) ** 2, S**3 + 2j
    step = PolynomialAlgebra(factors[0] * factors[1]).factor(*factors)
    x = Polynomial([3, 1, -4, 2, 5])
    expected = np.concatenate([(x % factor).coef for factor in factors])
    assert_close(step.base_change().matrix() @ x.coef, expected)


OWN = [S**3 + 1, S - 2j, S**2 + S, S**3 - S]
STEPS = {
    "unequal": lambda: PolynomialAlgebra(S**6 - 1).factor(S - 1, S**2 + S + 1, S**3 + 1),
    "backward": lambda: DFT(6, sign=1).model().algebra.decompose(S**3 - 1, S**2),
    "negacyclic": lambda: PolynomialAlgebra(S**12 + 1).decompose(S**3 + 1, S**4),
    "one summand": lambda: PolynomialAlgebra(S**4 + 1).decompose(S + 1, S**4),
    "no roots of unity": lambda: PolynomialAlgebra(S**4 - 16).decompose(S**2 - 16, S**2),
    "own basis": lambda: PolynomialAlgebra(S**4 - 1, OWN).factor(S**2 - 1, S**2 + 1),
    "bases of summands": lambda: PolynomialAlgebra(S**4 - 1, "U").factor(
        PolynomialAlgebra(S**2 - 1, "W"), PolynomialAlgebra(S**2 + 1, [S + 1, S - 1])
    ),
    "rounded factors": lambda: PolynomialAlgebra(S**5 - 1).factor(
        *(S - zero for zero in DFT(5).matrix()[1])
    ),
    "Chebyshev": lambda: PolynomialAlgebra(Chebyshev.basis(12), "V").decompose(
        Chebyshev.basis(3), Chebyshev.basis(4)
    ),
    "any inner": lambda: PolynomialAlgebra((2 * S**2 + S) ** 2 - 3).decompose(
        S**2 - 3, 2 * S**2 + S
    ),
}


@pytest.mark.parametrize("name", STEPS)
def test_the_steps_multiply_to_the_polynomial_transform(name):
    step = STEPS[name]()
    assert_close(step.formula().matrix(), step.algebra.polynomial_transform().matrix())


@pytest.mark.parametrize(
    ("modulus", "method", "arguments", "message"),
    [
        (S**4 - 1, "factor", (S**2 - 1, S**2 + 2), "do not multiply"),
        (S**4 - 1, "factor", (S**2 - 1, S**2 + 1 + 1e-12), "do not multiply"),
        (S**4 - 1, "factor", (S**2 - 1,), "do not multiply"),
        (S**4 - 1, "factor", (), "do not multiply"),
        (S**4 - 1, "factor", (S**4 - 1, [1]), "degree of at least 1"),
        ((S**2 - 1) * (S - 1), "factor", (S**2 - 1, S - 1), "0 and 1 are not coprime.* s - 1"),
        (S**4 - 1, "decompose", (S**2 + 1, S**2), "is not the modulus"),
        (S**4 - 1, "decompose", (S**2 - 1, S**3), "is not the modulus"),
        (S**4 - 1, "decompose", (S**2 - 1, []), "is not the modulus"),
        ((S**2 - 1) ** 2, "decompose", ((S - 1) ** 2, S**2), "repeated zeros"),
    ],
)
def test_bad_steps(modulus, method, arguments, message):
    with pytest.raises(ValueError, match=message):
        getattr(PolynomialAlgebra(modulus), method)(*arguments)
