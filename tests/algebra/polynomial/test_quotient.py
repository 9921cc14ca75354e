"""Polynomial algebras, their elements and filters, and the models of the named transforms."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.fft
import scipy.linalg
from numpy.polynomial import Chebyshev, Legendre, Polynomial

from fftgen.algebra import DCT, DFT, DHT, DST, PolynomialAlgebra
from tests.formulas import assert_close, dft_case

S = Polynomial([0, 1])
MODULUS = S**4 - 3 * S**3 + 1j * S + 2
OWN_BASIS = [S**3 + 1, S - 2j, S**2 + S, S**3 - S]
SQUARE = PolynomialAlgebra(S**2 - 1)


def member(basis, n):
    """b_n by its definition, in NumPy's arithmetic, which is exact at these degrees."""
    if not isinstance(basis, str):
        return basis[n]
    if basis == "monomial":
        return S**n
    previous, current = S**0, {"T": S, "U": 2 * S, "V": 2 * S - 1, "W": 2 * S + 1}[basis]
    for _ in range(n):
        previous, current = current, 2 * S * current - previous
    return previous


def combination(basis, coordinates):
    return sum(member(basis, n) * coordinate for n, coordinate in enumerate(coordinates))


@pytest.fixture(
    params=["monomial", *"TUVW", OWN_BASIS], ids=lambda b: b[0] if len(b) == 1 else None
)
def basis(request):
    return request.param


def test_elements_multiply_modulo_the_modulus(basis):
    algebra, x, y = PolynomialAlgebra(MODULUS, basis), [1, 2j, -3, 4], [5, 0, 1, -2]
    expected = combination(basis, x) * combination(basis, y) % MODULUS
    product = algebra.element(x) * algebra.element(y)
    assert_close(combination(basis, product.coordinates).coef, expected.coef)
    assert product == algebra.reduce(combination(basis, x) * combination(basis, y))
    assert_close(algebra.filter_matrix(x).matrix() @ y, product.coordinates)


def test_elements_mix_with_numbers_and_other_bases(basis):
    s = PolynomialAlgebra(MODULUS, basis).reduce(S)
    other = PolynomialAlgebra(MODULUS, "U").reduce(S**2)
    result = 1 - np.float64(2) * s + other * 3j - s * other + Fraction(1, 2)
    assert result == s.algebra.reduce(1.5 - 2 * S + 3j * S**2 - S**3)
    assert result != s
    assert result.algebra is s.algebra


def test_polynomial_transform_evaluates_the_basis(basis):
    zeros, scaling = np.array([2, -0.5j, 1 + 1j, -3]), np.array([1, 2j, -0.5, 3])
    algebra = PolynomialAlgebra.from_zeros(zeros, basis)
    values = np.transpose([member(basis, n)(zeros) for n in range(4)])
    assert_close(algebra.polynomial_transform().matrix(), values)
    assert_close(algebra.polynomial_transform(scaling).matrix(), scaling[:, None] * values)


def test_the_transform_diagonalizes_filters(basis):
    algebra, h = PolynomialAlgebra(MODULUS, basis), [1, -2, 0.5j, 3]
    transform = algebra.polynomial_transform([1, 2, 3, 4])
    expected = algebra.frequency_response(h)[:, None] * transform.matrix()
    assert_close((transform @ algebra.filter_matrix(h)).matrix(), expected)


def test_cyclic_and_negacyclic_filters():
    h = np.array([1.0, 2, -3, 5, 7])
    cyclic, negacyclic = PolynomialAlgebra(S**5 - 1), PolynomialAlgebra(S**5 + 1)
    circulant = scipy.linalg.circulant(h)
    assert_close(cyclic.filter_matrix(h).matrix(), circulant, 0)
    assert_close(negacyclic.filter_matrix(h).matrix(), circulant - 2 * np.triu(circulant, 1), 0)
    assert_close(cyclic.frequency_response(h), np.fft.fft(h))


@pytest.mark.parametrize(
    "zeros",
    [
        [5],
        [3, 0, -1],
        [2, 1, 1 - 1j, -2j, -1, 1 + 1j],
        [1 + 2.0**-40, 1, -1],
        list(range(20, 0, -1)),
    ],
)
def test_zeros_are_found_in_order_and_to_the_last_digit(zeros):
    coefficients = [1]
    for zero in zeros:
        coefficients = [a - zero * b for a, b in zip([0, *coefficients], [*coefficients, 0])]
    assert PolynomialAlgebra(coefficients).zeros().tolist() == zeros


def test_found_zeros_give_a_large_cosine_transform():
    transform = PolynomialAlgebra(Chebyshev.basis(64), "T").polynomial_transform().matrix()
    assert_close(transform * [1, *[2] * 63], scipy.fft.dct(np.eye(64), 3, axis=0))


@pytest.mark.parametrize(
    "modulus",
    [
        (-2, 0, 6, 0),
        np.array([-1, 0, 3], np.float32),
        [Fraction(-1, 3), 0, 1],
        np.poly1d([3, 0, -1]),
        Chebyshev([1, 0, 3]),
        Legendre.basis(2),
    ],
)
def test_ways_to_give_a_polynomial(modulus):
    algebra = PolynomialAlgebra(modulus)
    assert {algebra} == {PolynomialAlgebra([-1, 0, 3])}
    assert algebra != PolynomialAlgebra(modulus, "T")
    assert_close(algebra.modulus, [-1 / 3, 0, 1])


@pytest.mark.parametrize("type", [1, 2, 3, 4])
@pytest.mark.parametrize(("n", "sign"), [(1, -1), (2, -1), (7, -1), (12, 1), (64, -1)])
def test_fourier_models(n, sign, type):
    transform, matrix = dft_case(n, type, sign)
    model = transform.model()
    assert model.algebra == PolynomialAlgebra(S**n + (1 if type > 2 else -1))
    assert_close(model.formula().matrix(), matrix, 1)


def chebyshev_u(n):
    """U_n = 2·(T_n + T_(n-2) + …), with T_0 only once. Unlike a derivative, it is not rounded."""
    return Chebyshev([(1 + (k > 0)) * ((n - k) % 2 == 0) for k in range(n + 1)])


X = Chebyshev([0, 1])
TRIGONOMETRIC = [
    (DCT, 1, "T", lambda n: (X**2 - 1) * chebyshev_u(n - 2)),
    (DCT, 2, "V", lambda n: (X - 1) * chebyshev_u(n - 1)),
    (DCT, 3, "T", Chebyshev.basis),
    (DCT, 4, "V", Chebyshev.basis),
    (DST, 1, "U", chebyshev_u),
    (DST, 2, "W", lambda n: (X + 1) * chebyshev_u(n - 1)),
    (DST, 3, "U", Chebyshev.basis),
    (DST, 4, "W", Chebyshev.basis),
]


@pytest.mark.parametrize(("kind", "type", "name", "modulus"), TRIGONOMETRIC)
@pytest.mark.parametrize("n", [2, 7, 64])
def test_cosine_and_sine_models(n, kind, type, name, modulus):
    model = kind(n, type).model()
    assert (model.algebra, model.basis) == (PolynomialAlgebra(modulus(n), name), name)
    expected = (scipy.fft.dct if kind is DCT else scipy.fft.dst)(np.eye(n), type, axis=0)
    assert_close(model.formula().matrix(), expected)


@pytest.mark.parametrize("transform", [DFT(6, 4), DCT(6, 1), DST(6, 3), DST(1, 2)], ids=str)
def test_a_model_shows_its_parts(transform):
    model = transform.model()
    scaled = model.algebra.polynomial_transform(model.scaling)
    assert_close(scaled.matrix() * model.weights, transform.matrix())


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: PolynomialAlgebra([]), ValueError, "degree of at least 1"),
        (lambda: PolynomialAlgebra([3, 0]), ValueError, "degree of at least 1"),
        (lambda: PolynomialAlgebra([1] * 258), ValueError, "at most 256, not 257"),
        (lambda: PolynomialAlgebra(4), TypeError, "sequence of numbers, not int"),
        (lambda: PolynomialAlgebra("s^2 - 1"), TypeError, "sequence of numbers, not str"),
        (lambda: PolynomialAlgebra([None, 1]), TypeError, "number, not NoneType"),
        (lambda: PolynomialAlgebra([np.nan, 1]), ValueError, "finite"),
        (lambda: PolynomialAlgebra([np.float64("inf"), 1]), ValueError, "finite"),
        (lambda: PolynomialAlgebra(S**2, "X"), ValueError, "basis must be one of"),
        (lambda: PolynomialAlgebra(S**2, [[1]]), ValueError, "has 2 polynomials, not 1"),
        (lambda: PolynomialAlgebra(S**2, [[1], S**2]), ValueError, "degrees below 2"),
        (lambda: PolynomialAlgebra(S**2, [S + 1, 3 * S + 3]), ValueError, "not a basis"),
        (lambda: PolynomialAlgebra(S**2, [[0], S]), ValueError, "not a basis"),
        (lambda: PolynomialAlgebra(S * (S - 2) ** 2).zeros(), ValueError, "repeated zeros.* s - 2"),
        (lambda: PolynomialAlgebra(S**3).polynomial_transform(), ValueError, "repeated zeros"),
        (lambda: PolynomialAlgebra.from_zeros([0.1, 2, 0.1]).zeros(), ValueError, "repeated"),
        (lambda: SQUARE.element([1, 2, 3]), ValueError, "must have 2 entries, not 3"),
        (lambda: SQUARE.polynomial_transform([1, 0]), ValueError, "scaling must not"),
        (lambda: SQUARE.reduce(S) * PolynomialAlgebra(S**2).reduce(S), ValueError, "is not in"),
        (lambda: SQUARE.reduce(S) + "s", TypeError, "unsupported operand"),
        (lambda: DHT(4).model(), ValueError, "no signal model"),
        (lambda: DFT(2**30).model(), ValueError, "at most 256"),
    ],
)
def test_bad_arguments(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_powers_of_an_element():
    algebra = PolynomialAlgebra([1, 0, 0, 0, 1], "U")
    x = algebra.element([1, 2, 0, -1])
    assert x**0 == algebra.reduce([1]) and x**2 == x * x and x**5 == x * x * x * x * x
    with pytest.raises(ValueError, match="not negative"):
        x**-1
    with pytest.raises(TypeError):
        x**0.5
