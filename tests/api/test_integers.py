"""Any integer type serves for any size, even one too narrow for what is computed from it."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fftgen
import fftgen.dask
from fftgen import scipy_fft, scipy_signal

Y = np.random.default_rng(0).standard_normal(100_000)
X = Y[:90_000].reshape(300, 300)
LAZY, MATRIX = da.from_array(X, 150), Y[: 51 * 1500].reshape(51, -1)


class OnlyIndex:
    def __init__(self, value):
        self.value = value

    def __index__(self):
        return self.value


CALLS = {
    "stft": lambda i: fftgen.stft(Y, i(64), win_length=i(60), workers=i(2)),
    "stft with a hop": lambda i: fftgen.stft(Y, i(127), i(100), center=False),
    "plan_stft": lambda i: fftgen.plan_stft(i(64), None, "d", win_length=i(60))(Y),
    "istft": lambda i: fftgen.istft(MATRIX, n_fft=i(100), win_length=i(90)),
    "istft with a length": lambda i: fftgen.istft(MATRIX, hop_length=i(40), length=i(127)),
    "welch": lambda i: scipy_signal.welch(Y, 1, "hann", i(100), i(20), i(127), axis=i(0))[1],
    "welch with an array": lambda i: scipy_signal.welch(Y, window=Y[:100], nperseg=i(100))[1],
    "fftconvolve": lambda i: scipy_signal.fftconvolve(X, X[:3], axes=[i(0)]),
    "convolve": lambda i: fftgen.convolve(X, Y[:3], axis=i(0), workers=i(2)),
    "plan_convolution": lambda i: fftgen.plan_convolution(
        X[:2, :2], (i(120), i(120)), axis=(i(0), i(1))
    )(X[:120, :120]),
    "plan": lambda i: fftgen.plan(
        (i(120), i(100)), "d", kind="rfft", axes=i(0), workers=i(2), effort="quick"
    )(X[:120, :100]),
    "plan with radices": lambda i: fftgen.plan(256, radices=[i(16), i(16)])(Y[:256] + 0j),
    "empty": lambda i: fftgen.empty((i(120), i(120))).shape,
    "next_fast_len": lambda i: fftgen.next_fast_len(i(127)),
    "prev_fast_len": lambda i: scipy_fft.prev_fast_len(i(127)),
    "fftfreq": lambda i: scipy_fft.fftfreq(i(127)),
    "rfftfreq": lambda i: scipy_fft.rfftfreq(i(127)),
    "gdft": lambda i: fftgen.gdft(X, i(2), i(127), i(0)),
    "dht": lambda i: fftgen.dht(X, i(127), i(0)),
    "irfft": lambda i: fftgen.irfft(X, i(127), i(0), workers=i(2)),
    "rfftn": lambda i: fftgen.rfftn(X, (i(127), i(120)), (i(0), i(1))),
    "scipy_fft.hfft": lambda i: scipy_fft.hfft(X, i(127), i(0), workers=i(2)),
    "scipy_fft.fft2": lambda i: scipy_fft.fft2(X, (i(127), i(120)), (i(0), i(1))),
    "dct": lambda i: fftgen.dct(X, 1, i(127), i(0)),
    "dstn": lambda i: fftgen.dstn(X, 3, [i(127)], [i(0)]),
    "dask.irfft": lambda i: fftgen.dask.irfft(LAZY, i(127), i(0)).compute(),
    "dask.fft2": lambda i: fftgen.dask.fft2(LAZY, (i(127), i(120)), (i(0), i(1))).compute(),
}


@pytest.mark.parametrize("integer", [np.int8, np.uint8, np.int16, np.uint64, OnlyIndex])
@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_the_result_is_that_for_an_int(call, integer):
    assert_array_equal(call(integer), call(int), strict=True)
