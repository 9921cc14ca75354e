"""fftgen.scipy_signal against SciPy. tests/api/test_upstream.py runs SciPy's own tests on it."""

import inspect
import tracemalloc

import numpy as np
import pytest
import scipy.signal
from hypothesis import given, settings
from hypothesis import strategies as st

from fftgen import scipy_fft, scipy_signal


@pytest.mark.parametrize("name", scipy_signal.__all__)
def test_signatures(name):
    ours, theirs = (
        inspect.signature(getattr(m, name)).parameters for m in (scipy_signal, scipy.signal)
    )
    assert list(ours) == list(theirs)
    assert all(ours[key].default == theirs[key].default for key in ours if key != "window")


@settings(max_examples=300)
@given(
    shapes=st.lists(st.tuples(*[st.sampled_from([1, 1, 2, 5, 5, 18])] * 2), min_size=1, max_size=3),
    mode=st.sampled_from(["full", "same", "valid"]),
    axes=st.none() | st.sampled_from([0, -1, (0, 1), (-1, 0)]),
    types=st.tuples(*[st.sampled_from("fdFi")] * 2),
)
def test_convolutions(shapes, mode, axes, types, noise):
    x, h = (noise(shape, dtype, k) for k, (shape, dtype) in enumerate(zip(zip(*shapes), types)))
    try:
        expected = scipy.signal.fftconvolve(x, h, mode, axes)
    except ValueError:
        with pytest.raises(ValueError):
            scipy_signal.fftconvolve(x, h, mode, axes)
        return
    result = scipy_signal.oaconvolve(x, h, mode, axes)
    assert (result.shape, result.dtype) == (expected.shape, expected.dtype)
    eps = max(np.finfo(np.result_type(each, np.float32)).eps for each in (x, h))
    assert abs(result - expected).max() <= 4 * eps * np.linalg.norm(x) * np.linalg.norm(h)


@pytest.mark.parametrize("dtype", ["f", "d", "F", "D", "i2"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"nperseg": 1},
        {"nperseg": 3, "window": "boxcar"},
        {"nperseg": 20, "noverlap": 19, "fs": 8000.0},
        {"nperseg": 101, "noverlap": 0, "detrend": False, "scaling": "spectrum"},
        {"nperseg": 100, "nfft": 333, "return_onesided": False},
        {"nperseg": 1024, "detrend": False, "return_onesided": False},
        {"nperseg": 64, "noverlap": -10, "window": ("tukey", 0.25), "average": "median"},
        {"window": np.arange(50.0), "detrend": "linear"},
        {"nperseg": 500, "detrend": lambda segment: segment - segment[..., :1]},
    ],
    ids=lambda options: " ".join(options),
)
def test_welch(options, dtype, noise, assert_close):
    x = (100 * noise((2, 9001, 3), complex if dtype.isupper() else float) + 50).astype(dtype)
    for signal, axis in ((x[0, :, 0].copy(), -1), (x, 1)):
        frequencies, power = scipy_signal.welch(signal, axis=axis, **options)
        assert power.dtype == scipy.signal.welch(signal, axis=axis, **options)[1].dtype
        wide = signal.astype(np.result_type(signal, float))
        expected = scipy.signal.welch(wide, axis=axis, **options)
        assert np.array_equal(frequencies, expected[0])
        # SciPy's own mean of thousands of segments is no better than this.
        assert_close(power, expected[1], 20 if power.dtype == float else 4)


def test_welch_is_accurate_over_millions_of_frames_in_bounded_memory(noise, assert_close):
    period = noise(16, np.float32) + 3
    x = np.tile(period, 4_000_000)
    tracemalloc.start()
    try:
        power = scipy_signal.welch(x, nperseg=32)[1]
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert_close(power, scipy.signal.welch(x[:32].astype(float), nperseg=32)[1])
    assert peak < 1 << 20


def test_welch_takes_the_mean_away_before_it_transforms(noise, assert_close):
    x = noise(20000, np.float32) + np.float32(1000)
    expected = scipy.signal.welch(x.astype(float))[1]
    assert_close(scipy_signal.welch(x)[1][2:], expected[2:])


def test_threads_change_no_bit(noise, eager_threads):
    x, h = noise((3, 50000), np.float32), noise((2, 9), np.float32)
    alone = scipy_signal.welch(x)[1], scipy_signal.fftconvolve(x, h)
    with scipy_fft.set_workers(3):
        shared = scipy_signal.welch(x)[1], scipy_signal.fftconvolve(x, h)
    assert all(map(np.array_equal, alone, shared))


def test_what_underflows_is_no_error(noise):
    x, h = noise(1000, np.float32), np.exp(-(np.linspace(-9, 9, 101) ** 2))
    with np.errstate(all="raise"):
        assert scipy_signal.welch(x, window=h**2)[1].all()
        assert scipy_signal.fftconvolve(x, h).any()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"nperseg": 0}, "nperseg"),
        ({"noverlap": 256}, "noverlap"),
        ({"nfft": 255}, "nfft"),
        ({"window": np.ones(301)}, "does not fit"),
        ({"window": np.ones(8), "nperseg": 9}, "does not equal"),
        ({"window": np.ones((2, 2))}, "1-D"),
        ({"detrend": "cubic"}, "detrend"),
        ({"scaling": "db"}, "scaling"),
        ({"average": "mode"}, "average"),
        ({"fs": 0}, "fs"),
        ({"axis": 1}, "axis"),
    ],
)
def test_welch_refuses(options, cause):
    with pytest.raises(ValueError, match=cause):
        scipy_signal.welch(np.ones(300), **options)
