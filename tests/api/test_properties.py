"""Random calls, against NumPy and SciPy computing in long double."""

import numpy as np
import pytest
import scipy.fft
from hypothesis import given, settings
from hypothesis import strategies as st

import fftgen
from fftgen import scipy_fft

FEW = settings(max_examples=40)
LENGTHS = st.sampled_from([1, 2, 3, 4, 5, 6, 8, 12, 16, 17, 21, 37])
NORMS = st.sampled_from([None, "backward", "ortho", "forward"])
FOURIER = ["fft", "ifft", "rfft", "irfft", "hfft", "ihfft"]
RFFTN_GOES_FORWARDS = len(np.fft.rfftn([1], s=(1, 2, 1), axes=(0, 0, 0))) == 2
"""As in NumPy 2.0. fftgen follows the later order, which matters only for a repeated axis."""


@st.composite
def arrays(draw, real):
    shape = draw(st.lists(LENGTHS, min_size=1, max_size=3))
    dtype = np.dtype(draw(st.sampled_from("dfg" if real else "DFGdf")))
    steps = [draw(st.sampled_from([1, 1, -1, 2])) for _ in shape]
    rng = np.random.default_rng(draw(st.integers(0, 99)))
    real_part, imaginary_part = rng.standard_normal((2, *np.abs(steps) * shape))
    whole = (real_part + 1j * imaginary_part if dtype.kind == "c" else real_part).astype(dtype)
    view = whole[tuple(slice(None, None, step) for step in steps)]
    return view.transpose(draw(st.permutations(range(len(shape)))))


def draw_call(data, name, unique):
    x = data.draw(arrays(real=name.startswith(("rfft", "ihfft"))))
    axis = st.integers(-x.ndim, x.ndim - 1)
    if not name.endswith("n"):
        return x, {"n": data.draw(st.none() | LENGTHS), "axis": data.draw(axis)}
    unique_by = (lambda axis: axis % x.ndim) if unique else None
    axes = data.draw(st.lists(axis, min_size=1, max_size=x.ndim, unique_by=unique_by))
    return x, {"s": data.draw(st.none() | st.tuples(*[LENGTHS] * len(axes))), "axes": axes}


def widened(x):
    return x.astype(np.promote_types(x.dtype, np.longdouble))


def compare(ours, theirs, x, options, assert_close):
    try:
        dtype = theirs(x, **options).dtype
    except (ValueError, RuntimeError):  # a default length of 0, or a DCT-1 of one point
        with pytest.raises(ValueError):
            ours(x, **options)
        return
    y = ours(x, **options)
    assert y.dtype == dtype
    assert_close(y, theirs(widened(x), **options), epsilons=6)


@pytest.mark.parametrize("name", [*FOURIER, "fftn", "ifftn", "rfftn", "irfftn"])
@FEW
@given(data=st.data(), norm=NORMS)
def test_numpy_face(name, assert_close, data, norm):
    x, options = draw_call(data, name, unique=name == "rfftn" and RFFTN_GOES_FORWARDS)
    compare(getattr(fftgen, name), getattr(np.fft, name), x, options | {"norm": norm}, assert_close)


@pytest.mark.parametrize("name", [base + suffix for base in FOURIER for suffix in ("", "n")])
@FEW
@given(data=st.data(), norm=NORMS)
def test_scipy_face(name, assert_close, data, norm):
    x, options = draw_call(data, name, unique=True)
    ours, theirs = getattr(scipy_fft, name), getattr(scipy.fft, name)
    compare(ours, theirs, x, options | {"norm": norm}, assert_close)


@pytest.mark.parametrize("name", ["dct", "idct", "dst", "idst", "dctn", "idctn", "dstn", "idstn"])
@FEW
@given(data=st.data(), norm=NORMS, type=st.integers(1, 4), weighted=st.none() | st.booleans())
def test_cosine_and_sine_transforms(name, assert_close, data, norm, type, weighted):
    def by_parts(x, **options):  # SciPy drops `orthogonalize` for complex input
        y = getattr(scipy.fft, name)(x.real, **options)
        return y + 1j * getattr(scipy.fft, name)(x.imag, **options) if x.dtype.kind == "c" else y

    x, options = draw_call(data, name, unique=True)
    options |= {"norm": norm, "type": type, "orthogonalize": weighted}
    compare(getattr(fftgen, name), by_parts, x, options, assert_close)


def apply_matrix(matrix_of, x, n, axis, norm, inverse):
    n = x.shape[axis] if n is None else n
    matrix = matrix_of(n).conj().T if inverse else matrix_of(n)
    power = 0.5 if norm == "ortho" else (norm == "forward") != inverse
    lines = np.moveaxis(widened(x), axis, -1)[..., :n]
    return np.moveaxis(lines @ matrix.T[: lines.shape[-1]], -1, axis) / np.longdouble(n) ** power


def dft_matrix(n, type=1):
    k, j = np.indices((n, n), np.longdouble)
    exponent = (k + (type > 2) / 2) * (j + (type % 2 == 0) / 2) % n
    return np.exp(-8j * np.arctan(np.longdouble(1)) * (exponent - n * (2 * exponent > n)) / n)


@pytest.mark.parametrize("type", [1, 2, 3, 4])
@FEW
@given(data=st.data(), norm=NORMS, inverse=st.booleans())
def test_generalized_dft(type, assert_close, data, norm, inverse):
    x, options = draw_call(data, "gdft", unique=True)
    y = (fftgen.igdft if inverse else fftgen.gdft)(x, type, norm=norm, **options)
    assert y.dtype == np.result_type(x, 1j)
    expected = apply_matrix(lambda n: dft_matrix(n, type), x, norm=norm, inverse=inverse, **options)
    assert_close(y, expected, epsilons=6)


@pytest.mark.parametrize("inverse", [False, True])
@FEW
@given(data=st.data(), norm=NORMS)
def test_hartley(inverse, assert_close, data, norm):
    def cas(n):
        return dft_matrix(n).real - dft_matrix(n).imag

    x, options = draw_call(data, "dht", unique=True)
    y = (fftgen.idht if inverse else fftgen.dht)(x, norm=norm, **options)
    assert y.dtype == x.dtype
    assert_close(y, apply_matrix(cas, x, norm=norm, inverse=inverse, **options), epsilons=6)


@pytest.mark.parametrize("name", ["gdft", "igdft", "dct", "idstn"])
@pytest.mark.parametrize(("type", "error"), [(0, ValueError), (5, ValueError), (2.0, TypeError)])
def test_unknown_types(name, type, error):
    with pytest.raises(error):
        getattr(fftgen, name)(np.ones(4), type)
