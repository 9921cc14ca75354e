"""The formula language against dense NumPy."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import fftgen.algebra
from fftgen.algebra import DCT, DFT, DHT, DST, Diag, I, L, T, block, dense, direct_sum, kron
from fftgen.algebra.formulas.diagonals import Chirp, Scale, Weights, ramp
from fftgen.algebra.formulas.exact import exact, sqrt
from fftgen.algebra.formulas.indexing import Permutation, Select, window
from fftgen.algebra.formulas.operators import DisjointSum, Realified
from fftgen.algebra.formulas.spectra import ChirpSpectrum
from fftgen.algebra.formulas.tags import Codelet, Copy, Tile
from fftgen.algebra.formulas.transforms import RealDFT
from tests.formulas import Case, assert_close, cases, dft_case, named_cases, phases

SIZES = st.integers(1, 12)
SQUARE = SIZES.flatmap(cases)
ANY = SQUARE | st.tuples(SIZES, SIZES).flatmap(lambda shape: cases(*shape))


def check_forms(case, epsilons=4):
    formula, matrix = case
    assert formula.shape == matrix.shape
    assert_close(formula.matrix(), matrix, epsilons)
    assert_close(formula.T.matrix(), matrix.T, epsilons)
    assert_close(formula.conj().matrix(), matrix.conj(), epsilons)


def check_inverse(case):
    identity = case.formula.inverse().matrix() @ case.matrix
    assert_close(identity, np.eye(len(identity)), 8 * np.linalg.cond(case.matrix))


def inner_cases():
    """The formulas that only rules and the planner make."""
    f, eye, j = dft_case(3, 3).matrix, np.eye(4), np.arange(5)
    half = dft_case(4).matrix[:3]
    chirp_taps = np.append(phases(-(j[:2] ** 2), 6), [0, *phases(-(j[2:0:-1] ** 2), 6)])
    return [
        Case(Realified(DFT(3, 3)), np.block([[f.real, -f.imag], [f.imag, f.real]])),
        Case(RealDFT(4), np.vstack([half.real, half.imag])),
        Case(Permutation(np.array([2, 0, 3, 1])), eye[[2, 0, 3, 1]]),
        Case(Select(4, (2,), ((3, (-2,)), (1, (1,)))), eye[[3, 1, 1, 2]]),
        Case(window(6, 4, -1), np.eye(6, 4, -1)),
        Case(
            DisjointSum((dense([[0, 2], [0, 0]]), dense([[0, 0], [1j, 0]]))), np.diag([1j, 2])[::-1]
        ),
        Case(Scale((sqrt(2), exact(3))), np.diag([2**0.5, 3])),
        Case(Weights(4, exact(2), exact(3), exact(5)), np.diag([2, 3, 3, 5])),
        Case(ramp(7, range(1, 6, 2)), np.diag(phases(np.array([1, 3, 5]), 7))),
        Case(Chirp(3, 5), np.diag(phases(j**2, 6))),
        Case(ChirpSpectrum(5, 3, 2), np.diag(np.fft.fft(chirp_taps) / 5)),
        Case(Tile(DFT(3, 3), 2), f),
        Case(Codelet(DFT(3) @ ramp(6, range(3)), DFT(3, 3)), f),
        Case(Copy(4), eye),
    ]


@pytest.mark.parametrize("n", [1, 2, 3, 4, 6, 9, 16])
def test_named_matrices(n):
    for case in named_cases(n):
        check_forms(case)
        check_inverse(case)


@pytest.mark.parametrize("case", inner_cases(), ids=lambda case: type(case.formula).__name__)
def test_inner_matrices(case):
    check_forms(case)
    if np.linalg.matrix_rank(case.matrix) == max(case.matrix.shape):
        check_inverse(case)
    else:
        with pytest.raises(ValueError, match=r"no inverse|singular"):
            case.formula.inverse()


@given(ANY)
def test_random_formulas(case):
    check_forms(case, 16)


@settings(max_examples=60)
@given(SQUARE)
def test_random_inverses(case):
    singular_values = np.linalg.svd(case.matrix, compute_uv=False)
    assume(singular_values[-1] > 1e-4 * max(singular_values[0], 1))
    check_inverse(case)


@settings(max_examples=30)
@given(ANY)
def test_formulas_are_values_that_print(case):
    formula = case.formula
    copy = pickle.loads(pickle.dumps(formula))
    assert (copy, hash(copy), str(copy)) == (formula, hash(formula), str(formula))
    assert formula == formula.T.T
    latex = formula._repr_latex_()
    assert latex.count("{") == latex.count("}") and latex.isascii()


def test_stride_permutation_reads_at_its_stride():
    assert (L(6, 2).matrix() @ np.arange(6)).tolist() == [0, 2, 4, 1, 3, 5]


def test_inverse_keeps_the_structure():
    huge = L(2**40, 2**20) @ kron(I(2**39), dense([[1, 1], [0, 1]]))
    assert huge.inverse() == kron(I(2**39), dense([[1, -1], [0, 1]])) @ L(2**40, 2**20)


@pytest.mark.parametrize("dtype", [np.int8, np.int64, np.float32, np.complex64])
def test_inverse_of_a_narrow_diagonal_has_all_digits(dtype):
    assert_close(Diag(np.array([3, 7], dtype)).inverse().matrix(), np.diag([1 / 3, 1 / 7]))


def test_constructors_simplify():
    assert I(4) @ DFT(4) @ I(4) == DFT(4)
    assert kron(I(2), kron(I(3), DFT(2)), I(1)) == kron(I(6), DFT(2))
    assert (DFT(4) @ L(4, 2)) @ T(4, 2) == DFT(4) @ (L(4, 2) @ T(4, 2))
    assert DCT(4) != DST(4)


def test_diag_keeps_its_own_values():
    values = np.array([1.0, 2.0])
    diagonal = Diag(values)
    values[0] = 5
    assert diagonal == Diag([1, 2])


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: I(0), ValueError, "at least 1"),
        (lambda: DFT(-4), ValueError, "at least 1"),
        (lambda: DHT(2.5), TypeError, "integer"),
        (lambda: DFT(4, 5), ValueError, "type must be"),
        (lambda: DFT(4, sign=0), ValueError, "sign must be"),
        (lambda: DCT(1, 1), ValueError, "at least 2 points"),
        (lambda: L(6, 4), ValueError, "does not divide"),
        (lambda: T(6, 0), ValueError, "m must be at least 1"),
        (lambda: Diag([]), ValueError, "non-empty vector"),
        (lambda: Diag([[1, 2]]), ValueError, "non-empty vector"),
        (lambda: Diag(["a"]), TypeError, "needs numbers"),
        (lambda: DFT(2) @ DFT(3), ValueError, "2×2 by a 3×3"),
        (lambda: DFT(2) @ 3, TypeError, "unsupported operand"),
        (lambda: kron(), ValueError, "at least one"),
        (lambda: kron(I(2), np.eye(2)), TypeError, "takes formulas, not ndarray"),
        (lambda: direct_sum(3), TypeError, "takes formulas, not int"),
        (lambda: block([]), ValueError, "one or more rows"),
        (lambda: block([[I(2), I(2)], [I(2)]]), ValueError, "same number"),
        (lambda: block([[I(2), I(3)]]), ValueError, r"block \(0, 1\) is 3×3"),
        (lambda: dense([[1, 2], [3]]), ValueError, "same nonzero length"),
        (lambda: dense([["a"]]), TypeError, "number, not str"),
        (lambda: dense([[np.inf]]), ValueError, "finite"),
        (lambda: dense([[np.nan]]), ValueError, "finite"),
        (lambda: dense([[1, 2]]).inverse(), ValueError, "1×2 matrix has no inverse"),
        (lambda: dense([[1, 2], [2, 4]]).inverse(), ValueError, "singular"),
        (lambda: Diag([1, 0]).inverse(), ValueError, "zero entry"),
        (lambda: block([[I(300)] * 2] * 2).inverse(), ValueError, "too many"),
    ],
)
def test_bad_arguments(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_public_names():
    for name in fftgen.algebra.__all__:
        assert getattr(fftgen.algebra, name).__doc__
        assert name in dir(fftgen.algebra)
    assert not hasattr(fftgen.algebra, "Polynomial")


def test_importing_the_formula_language_leaves_mpmath_alone():
    script = "import sys, fftgen.algebra.rules; sys.exit('mpmath' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_formula_multiplies_arrays():
    formula, x = kron(DFT(2), I(3)) @ L(6, 2), np.arange(12).reshape(6, 2)
    assert_close(formula @ x, formula.matrix() @ x)
    assert_close(formula @ [*x[:, 1]], formula.matrix() @ x[:, 1])
    assert_close(x.T @ formula, x.T @ formula.matrix())
    with pytest.raises(ValueError, match="with 6 rows"):
        formula @ np.ones(5)
    with pytest.raises(TypeError):
        formula @ 2
