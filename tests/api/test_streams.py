"""Streams give what the whole signal would, however it is cut."""

import copy
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import pytest
import scipy.signal
from numpy.testing import assert_array_equal

import fftgen


def chunks_of(x, sizes):
    ends = np.cumsum(np.resize(sizes, x.shape[-1]))
    return np.split(x, ends[ends < x.shape[-1]], -1)


def streamed(stream, x, sizes):
    return np.concatenate([*map(stream, chunks_of(x, sizes)), stream.flush()], -1)


def convolved(x, h):
    x, h = (each.astype(np.result_type(each, np.longdouble)) for each in (x, h))
    ndim = max(x.ndim, h.ndim)
    return scipy.signal.fftconvolve(np.array(x, ndmin=ndim), np.array(h, ndmin=ndim), axes=-1)


@pytest.mark.parametrize("dtype", "fdFD")
@pytest.mark.parametrize(
    ("taps", "block"),
    [(1, 1), (5, 128), (128, 128), (129, 64), (700, 1), (3000, 48), (40_000, 128)],
)
def test_a_filter(taps, block, dtype, noise, assert_close):
    h, x = noise(taps, dtype), noise(2 * taps + 301, dtype, 1)
    stream, expected = fftgen.stream_convolution(h, block), convolved(x, h)
    for sizes in ([block], [1, 0, 37, block + 1, 5 * block], [len(x)]):
        result = streamed(stream, x, sizes)
        assert result.dtype == dtype
        assert_close(result, expected)


def test_each_call_returns_its_own_samples_without_delay():
    stream = fftgen.stream_convolution([1.0, 10.0, 100.0], block=4)
    assert [stream(chunk).round().tolist() for chunk in ([1], [], [0, 2])] == [[1], [], [10, 102]]
    assert stream.flush().round().tolist() == [20, 200]


@pytest.mark.parametrize(
    ("filters", "channels", "types"),
    [
        ((), (2,), "ff"),
        ((3,), (), "dF"),
        ((2,), (2,), "Ff"),
        ((2, 1), (3,), "fd"),
        ((1,), (2, 2), "fi"),
    ],
)
def test_channels_and_dtypes_combine(filters, channels, types, noise, assert_close):
    h, x = noise((*filters, 900), types[0]), 3 * noise((1500, *channels), types[1], 1)
    x = np.moveaxis(x, 0, -1)  # interleaved, as sound cards have it
    result = streamed(fftgen.stream_convolution(h, 32), x, [32, 50])
    assert result.dtype == np.result_type(h, x)
    assert_close(result, convolved(x, h))


def test_reset_forgets_the_signal_and_its_form(noise):
    h, x = noise(2000, "f"), noise(1000, "f", 1)
    stream, fresh = fftgen.stream_convolution(h), fftgen.stream_convolution(h.copy())
    h[:] = 0
    for before in (np.full(3000, np.nan, "f"), noise((2, 77))):
        stream(before)
        stream.reset()
        assert_array_equal(streamed(stream, x, [100]), streamed(fresh, x, [100]), strict=True)
    assert stream(np.ones(1)).dtype == stream([0.1]).dtype == "float64"
    stream.reset()
    assert stream([0.1]).dtype == "float32"


def test_out_may_be_the_chunk_or_overlap_it(noise, assert_close):
    h, x = noise(300, float), noise(1001, float, 1)
    for shift in (0, 1):
        stream, work = fftgen.stream_convolution(h, 16), x.copy()
        out = work[shift:][:1000]
        assert stream(work[:1000], out=out) is out
        assert_close(out, convolved(x, h)[:1000])


def test_with_out_a_call_takes_no_memory(noise):
    stream, x = fftgen.stream_convolution(noise(20_000, "f"), 4096), noise(4096, "f")
    stream(x, out=(out := np.empty_like(x)))
    tracemalloc.start()
    for _ in range(50):
        stream(x, out=out)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1000


@pytest.mark.filterwarnings("ignore:n_fft=.* is too large")
@pytest.mark.parametrize("pad_mode", [None, "constant", "edge", "reflect", "symmetric"])
@pytest.mark.parametrize(("n", "hop"), [(1, 1), (16, 4), (15, 20), (64, 1), (400, 160)])
def test_frames(n, hop, pad_mode, noise, assert_close):
    options = {"pad_mode": pad_mode} if pad_mode else {"center": False}
    plan = fftgen.plan_stft(n, hop, "d", window="hamming", **options)
    stream, short = plan.stream(), [1, n // 2 + 1] if pad_mode else []
    for samples, dtype in zip([*short, n, n + 1, 41 * hop + n], "dDddD"):
        y = noise((2, samples), dtype)
        for sizes in ([1], [hop], [3, 0, 2 * n + 1], [samples]):
            assert_close(streamed(stream, y, sizes), plan(y))


def test_bands_come_as_soon_as_their_frames_are_whole(noise, assert_close):
    plan = fftgen.plan_stft(16, 4, output="power", filterbank=abs(noise((3, 9), float)))
    stream, y, out = plan.stream(), noise(40, "f"), np.zeros((3, 20), "f")
    assert [stream(chunk).shape for chunk in (y[:7], y[7:8])] == [(3, 0), (3, 1)]
    assert_close(stream(y[8:], out=out), plan(y)[:, 1:9])
    assert_close(out[:, :8], plan(y)[:, 1:9])
    assert stream.flush().shape == (3, 2)


def test_two_threads_take_turns_or_are_refused(noise):
    stream, x = fftgen.stream_convolution([2.0]), noise(200_000, float)

    def feed(_):
        with suppress(RuntimeError):
            return stream(x)

    with ThreadPoolExecutor(4) as pool:
        results = [each for each in pool.map(feed, range(12)) if each is not None]
    assert results and all(np.allclose(each, 2 * x) for each in results)


ONES = np.ones((2, 8), "f")


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda s: s(np.ones((3, 8), "f")), ValueError, "channels"),
        (lambda s: s(ONES.astype(float)), TypeError, "wider"),
        (lambda s: s(ONES.astype("g")), TypeError, "single or double"),
        (lambda s: s(np.float32(1)), ValueError, "sample"),
        (lambda s: s("text"), TypeError, "chunk"),
        (lambda s: s(ONES, out=np.empty((2, 7), "f")), ValueError, r"shape.*\(2, 7\)"),
        (lambda s: s(ONES, out=np.empty((2, 8), "F")), TypeError, "dtype"),
        (lambda s: s(ONES, out=np.empty((2, 8), int)), TypeError, "int64"),
        (lambda s: s(ONES, out=np.empty((2, 8), ">f")), TypeError, "native"),
        (lambda s: s(ONES, out=[]), TypeError, "NumPy array"),
        (lambda s: s(ONES, out=np.broadcast_to(ONES, (2, 8))), ValueError, "read-only"),
        (lambda s: s.flush(out=np.empty(9, "f")), ValueError, "shape"),
        (copy.copy, TypeError, "cannot be pickled"),
        (lambda _: fftgen.stream_convolution([]), ValueError, "not empty"),
        (lambda _: fftgen.stream_convolution([1], 0), ValueError, "block"),
        (lambda _: fftgen.stream_convolution([1], 2**28), ValueError, "limit"),
        (lambda _: fftgen.plan_stft(8, pad_mode="linear_ramp").stream(), ValueError, "pad_mode"),
        (lambda _: fftgen.plan_stft(8).stream()(np.ones(9)), TypeError, "precision"),
    ],
)
def test_a_refusal_leaves_the_stream_as_it_was(call, error, cause):
    stream = fftgen.stream_convolution(np.float32([0, 1]))
    stream(5 * ONES)
    with pytest.raises(error, match=cause):
        call(stream)
    assert stream.flush().round().tolist() == [[5], [5]]
