"""fftgen.scipy_signal against SciPy. tests/api/test_upstream.py runs SciPy's own tests on it."""

import inspect
import pickle
import tracemalloc
import warnings
from fractions import Fraction

import numpy as np
import pytest
import scipy.signal
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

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
    wide = (each.astype(np.result_type(each, np.longdouble)) for each in (x, h))
    error = abs(result - scipy.signal.fftconvolve(*wide, mode, axes)).max()
    assert error <= 4 * np.finfo(np.result_type(result, 1.0)).eps * np.linalg.norm(
        x
    ) * np.linalg.norm(h)


OPTIONS = [
    {},
    {"nperseg": 1},
    {"nperseg": 3, "window": "boxcar"},
    {"nperseg": 20, "noverlap": 19, "fs": 8000.0},
    {"nperseg": 101, "noverlap": 0, "detrend": False, "scaling": "spectrum"},
    {"nperseg": 100, "nfft": 333, "return_onesided": False},
    {"nperseg": 1024, "detrend": False, "return_onesided": False},
    {"nperseg": 64, "noverlap": -10, "window": ("tukey", 0.25), "average": "median"},
    {"window": np.arange(50.0), "detrend": "linear"},
    {"nperseg": 64, "detrend": "l"},
    {"nperseg": 64, "detrend": "c"},
    *(
        {"window": np.arange(50) * np.exp(1j * np.arange(50)), "return_onesided": False} | more
        for more in (
            {},
            {"detrend": False, "scaling": "spectrum"},
            {"detrend": "l", "nfft": 63},
        )
    ),
    {"nperseg": 500, "detrend": lambda segment: segment - segment[..., :1]},
]
REAL_WINDOWS = [each for each in OPTIONS if not np.iscomplexobj(each.get("window"))]
with_options = pytest.mark.parametrize("options", OPTIONS, ids=" ".join)


def samples_for(options):
    """Of about a hundred segments, as SciPy takes long for each."""
    n = options.get("nperseg", len(options.get("window", range(256))))
    return max(300, 101 * (n - options.get("noverlap", n // 2)) + n + 1)


def window_by_definition(name, n):
    """SciPy's Hann window has three times fftgen's error, which a weak bin's coherence shows."""
    if name == "hann" and n > 1:
        return np.sin(np.arccos(np.longdouble(-1)) * np.arange(n) / n) ** 2
    return scipy.signal.get_window(name, n)


def spectra_by_definition(x, options):
    """The scaled spectra of the segments of [..., sample], as [..., bin, segment] in long double.

    SciPy's own estimates are no reference for a few epsilon: they stay in double precision, fit a
    line by least squares, and add up the segments one after another.
    """
    window, trend = options.get("window", "hann"), options.get("detrend", "constant")
    if not isinstance(window, np.ndarray):
        window = window_by_definition(window, options.get("nperseg", 256))
    window, n = in_long_double(window), len(window)
    hop = n - options.get("noverlap", n // 2)
    segments = sliding_window_view(in_long_double(x), n, -1)[..., ::hop, :]
    if trend:
        segments = trend(segments) if callable(trend) else segments - segments.mean(-1)[..., None]
    if trend in ("l", "linear"):
        time = np.arange(n, dtype=np.longdouble) - (n - 1) / 2
        segments = segments - (segments @ time)[..., None] * time / (time @ time)
    density = options.get("fs", 1) * (abs(window) ** 2).sum()
    size = abs(window.sum()) if options.get("scaling") == "spectrum" else np.sqrt(density)
    return np.fft.fft(segments * window.conj() / size, options.get("nfft", n)).mT.copy()


def csd_by_definition(x, y, options):
    products = spectra_by_definition(x, options).conj() * spectra_by_definition(y, options)
    n, count = products.shape[-2:]
    cross = products.mean(-1)
    if options.get("average") == "median":
        bias = sum((-1) ** k / np.longdouble(k + 1) for k in range(count - 1 + count % 2))
        cross = (np.median(products.real, -1) + 1j * np.median(products.imag, -1)) / bias
    if options.get("return_onesided", True) and np.isrealobj(x) and np.isrealobj(y):
        cross[..., 1 : (n + 1) // 2] *= 2
        return cross[..., : n // 2 + 1]
    return cross


@pytest.mark.parametrize("dtype", ["f", "d", "F", "D", "i2"])
@with_options
def test_welch(options, dtype, noise, assert_close):
    shape = 2, samples_for(options), 3
    x = (100 * noise(shape, complex if dtype.isupper() else float) + 50).astype(dtype)
    for signal, axis in ((x[0, :, 0].copy(), -1), (x, 1)):
        frequencies, power = scipy_signal.welch(signal, axis=axis, **options)
        theirs = scipy.signal.welch(signal, axis=axis, **options)
        assert power.dtype == theirs[1].dtype and np.array_equal(frequencies, theirs[0])
        lines = np.moveaxis(signal, axis, -1)
        assert_close(np.moveaxis(power, axis, -1), csd_by_definition(lines, lines, options).real)


@pytest.mark.parametrize("types", ["ff", "dd", "Df", "hD"])
@with_options
def test_csd(options, types, noise, assert_close):
    n = samples_for(options)
    x = (100 * noise((2, n + 51, 1), types[0]) + 300).round()
    y = (x.real[:1, :n] + 100 * noise((1, n, 3), float, 1)).round().astype(types[1])
    frequencies, result = scipy_signal.csd(x, y, axis=1, **options)
    assert result.dtype == np.result_type(x, y, np.complex64)
    assert np.array_equal(frequencies, scipy_signal.welch(x[0, :, 0] + y[0, 0, 0], **options)[0])
    padded = np.pad(y, [(0, 0), (0, 51), (0, 0)])
    assert_close(result.mT, csd_by_definition(x.mT, padded.mT, options))


@pytest.mark.parametrize("dtype", "fdD")
@pytest.mark.parametrize("options", [{}, {"nperseg": 75, "nfft": 99, "detrend": "linear"}])
@pytest.mark.parametrize(("n", "m"), [(40_000, 40_000), (600, 1800), (1800, 600)])
def test_coherence(n, m, options, dtype, noise, assert_close):
    both = noise((3, max(n, m)), dtype)
    x, y = both[:, :n], (both[0] + both[1])[:m]
    frequencies, result = scipy_signal.coherence(x, y, 8, **options)
    assert np.array_equal(frequencies, scipy_signal.welch(x, 8, **options)[0])
    assert result.dtype == dtype.lower()
    padded = np.pad(x, [(0, 0), (0, max(0, m - n))]), np.pad(y, (0, max(0, n - m)))
    own = csd_by_definition(x, x, options).real * csd_by_definition(y, y, options).real
    assert_close(result, abs(csd_by_definition(*padded, options)) ** 2 / own)


@pytest.mark.parametrize(("dtype", "exponent"), [("f", 76), ("d", 600), ("D", 600)])
def test_coherence_does_not_depend_on_the_scales(dtype, exponent, noise, assert_close):
    x, y = noise((2, 1000), dtype), noise(900, dtype, 1)
    scales = np.array([[2.0**-exponent], [2.0**exponent]], x.real.dtype)
    scaled = scipy_signal.coherence(x * scales, y * scales[0])[1]
    assert_close(scaled, scipy_signal.coherence(x, y)[1])


@pytest.mark.filterwarnings("ignore:Input data is complex")
@pytest.mark.parametrize("dtype", ["f", "d", "F", "i2"])
@pytest.mark.parametrize("options", REAL_WINDOWS, ids=" ".join)
def test_spectrogram(options, dtype, noise, assert_close):
    x = (100 * noise((2, 3001, 3), complex if dtype.isupper() else float) + 50).astype(dtype)
    options = {name: value for name, value in options.items() if name != "average"}
    for mode in ("psd", "complex", "magnitude"):
        *axes, result = scipy_signal.spectrogram(x, axis=1, mode=mode, **options)
        wide = x.astype(np.result_type(x, float))
        *expected_axes, expected = scipy.signal.spectrogram(wide, axis=1, mode=mode, **options)
        assert result.dtype == scipy.signal.spectrogram(x, axis=1, mode=mode, **options)[2].dtype
        assert all(map(np.array_equal, axes, expected_axes))
        assert_close(result, expected, 8)


@pytest.mark.filterwarnings("ignore:Input data is complex")
@pytest.mark.parametrize("dtype", ["f", "d", "F"])
@pytest.mark.parametrize("options", REAL_WINDOWS, ids=" ".join)
def test_stft(options, dtype, noise, assert_close):
    x = noise((2, 1501, 3), dtype)
    options = {name: value for name, value in options.items() if name not in ("average", "scaling")}
    options |= {"axis": 1} | ({"nperseg": 50} if "nperseg" not in options else {})
    for k, boundary in enumerate(["zeros", "even", "odd", "constant", None]):
        options |= {"boundary": boundary, "padded": k < 3, "scaling": ["spectrum", "psd"][k % 2]}
        *axes, result = scipy_signal.stft(x, **options)
        *expected_axes, expected = scipy.signal.stft(x.astype(np.result_type(x, float)), **options)
        assert result.dtype == dtype.upper()
        assert all(map(np.array_equal, axes, expected_axes))
        assert_close(result, expected, 8)


@pytest.mark.parametrize("dtype", "FD")
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"nperseg": 33, "noverlap": 30, "scaling": "psd", "fs": 10},
        {"nperseg": 20, "nfft": 32, "window": "hamming", "boundary": False},
        {"input_onesided": False, "window": np.arange(1.0, 18), "noverlap": 0},
        {"nperseg": 10, "nfft": 12, "noverlap": 3, "time_axis": 0, "freq_axis": 1},
        {"noverlap": 0},
        {"boundary": None},
        {"window": np.exp(1j * np.arange(17)) + 2, "input_onesided": False},
    ],
    ids=" ".join,
)
def test_istft(options, dtype, noise, assert_close):
    for count in (1, 2, 40):
        matrix, results, messages = noise((3, 17, count), dtype), [], []
        for module, own in ((scipy_signal, matrix), (scipy.signal, matrix.astype(complex))):
            with warnings.catch_warnings(record=True, action="always") as caught:
                results.append(module.istft(own, **options))
            messages.append([str(each.message) for each in caught])
        (times, result), (expected_times, expected) = results
        assert messages[0] == messages[1] and np.array_equal(times, expected_times)
        assert np.finfo(result.dtype) == np.finfo(dtype)
        # The tail of a named window is divided out, which magnifies SciPy's rounding of it.
        assert_close(result, expected, 64 if messages[0] else 8)


@pytest.mark.parametrize("mode", ["onesided", "onesided2X", "twosided", "centered"])
@pytest.mark.parametrize(
    ("taken", "hop", "mfft", "shift"),
    [(16, 4, 16, 0), (15, 7, 15, None), (21, 5, 32, 3), (20, 20, 25, -2), (1, 1, 1, 0)],
)
def test_the_short_time_class(taken, hop, mfft, shift, mode, noise, assert_close, served):
    options = {"fft_mode": mode, "mfft": mfft, "phase_shift": shift}
    options["scale_to"] = "psd" if hop % 2 else "magnitude"
    ours, theirs = (
        module.ShortTimeFFT(np.hamming(taken), hop, 8.0, **options)
        for module in (scipy_signal, scipy.signal)
    )
    x = noise((203, 2), "d" if "onesided" in mode else "D")
    for name, arguments, more in [
        ("stft", (x[:, 0].real.astype("i2"),), {"axis": 0}),
        ("stft", (x, 2, 9), {"axis": 0, "k_offset": 3}),
        ("stft", (x.T,), {"padding": "even", "k_offset": -(taken // 8)}),
        ("stft_detrend", (x.T, "constant" if taken > 1 else None), {"padding": "odd"}),
        (
            "spectrogram",
            (x, None, "linear" if taken > 1 else None),
            {"padding": "edge", "axis": -2},
        ),
        ("istft", (matrix := noise((2, ours.f_pts, 50)),), {}),
        ("istft", (matrix[0], hop, 30 * hop + 1), {}),
        ("istft", (matrix.T,), {"f_axis": 1, "t_axis": 0}),
    ]:
        expected = getattr(theirs, name)(*arguments, **more)
        result = served(getattr(ours, name), *arguments, **more)
        assert result.dtype == expected.dtype
        assert_close(result, expected, 8)


def test_the_short_time_class_is_one_of_scipys(noise, assert_close):
    class Doubling(scipy_signal.ShortTimeFFT):
        def _fft_func(self, x):
            return 2 * super()._fft_func(x)

    ours = pickle.loads(pickle.dumps(scipy_signal.ShortTimeFFT.from_window("hann", 1, 16, 8)))
    assert type(ours) is scipy_signal.ShortTimeFFT and isinstance(ours, scipy.signal.ShortTimeFFT)
    x = noise(100, float)
    assert_close(Doubling(ours.win, 8, 1).stft(x), 2 * ours.stft(x))
    with pytest.raises(ValueError, match="Complex-valued `x` not allowed"):
        ours.stft(x + 0j)


@pytest.mark.parametrize("name", ["convolve", "correlate"])
@pytest.mark.parametrize("mode", ["full", "same", "valid"])
@pytest.mark.parametrize("dtype", ["d", "F", "i4"])
def test_convolve_and_correlate(name, mode, dtype, noise, assert_close, served):
    ours, theirs = getattr(scipy_signal, name), getattr(scipy.signal, name)
    for shapes, method in [((3000, 3500), "fft"), (((70, 60), (20, 31)), "auto")]:
        x, h = (4 * noise(shape, dtype, k) for k, shape in enumerate(shapes))
        result, expected = served(ours, x, h, mode, method), theirs(x, h, mode, method)
        assert result.dtype == dtype
        if dtype == "i4":
            assert np.array_equal(result, expected)
        else:
            assert_close(result, expected, 8)
    assert np.array_equal(ours([1, np.nan, 2, 3], [1.0], mode), [1, np.nan, 2, 3], equal_nan=True)


def test_only_what_is_left_to_scipy_needs_it(python):
    script = """
        import sys
        sys.modules["scipy"] = None
        from fftgen.scipy_signal import *
        print(istft(stft(np.arange(300.0))[2])[1][7].round(), convolve([1, 2], [3], method="fft"))
        for call in (lambda: convolve([1], [2]), lambda: fftgen.scipy_signal.ShortTimeFFT):
            try:
                call()
            except ImportError as error:
                print(error)
        """
    assert python(script=script).splitlines() == [
        "7.0 [3 6]",
        'method="auto" needs SciPy, which is not installed',
        "ShortTimeFFT needs SciPy, which is not installed",
    ]


@pytest.mark.parametrize("mode", ["angle", "phase"])
def test_the_phases_of_a_spectrogram(mode, noise, assert_close):
    x, options = noise((2, 1000)), {"mode": mode, "detrend": False}
    with pytest.warns(UserWarning, match="Input data is complex"):
        result = scipy_signal.spectrogram(x, **options)[2]
    options["return_onesided"] = False
    assert_close(result, scipy.signal.spectrogram(in_long_double(x), **options)[2])
    # The first and the middle bin of a real signal are real, and many of them are negative.
    for real in (x.real, x.real[:, :255]):
        options["nperseg"] = 64 - real.shape[1] % 2
        ours, theirs = (m.spectrogram(real, **options)[2] for m in (scipy_signal, scipy.signal))
        assert (theirs[:, 0] == -np.pi).any()
        assert_close(ours, theirs, 8)


@pytest.mark.parametrize("nfft", [None, 30, 64, 101])
def test_periodogram(nfft, noise, assert_close):
    x = noise((64, 3), float)
    ours, theirs = (m.periodogram(x, 8, "hann", nfft, axis=0) for m in (scipy_signal, scipy.signal))
    assert np.array_equal(ours[0], theirs[0])
    assert_close(ours[1], theirs[1])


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


@pytest.mark.parametrize("average", ["mean", "median"])
@pytest.mark.parametrize("dtype", ["i2", "f", "F"])
def test_the_weak_bins_beside_a_loud_tone(dtype, average, noise):
    tone = 30000 * np.sin(0.3 * np.arange(1 << 17))
    x = (tone + noise(len(tone), float) * (dtype == "i2")).astype(dtype)
    options = {"nperseg": 32768, "average": average}
    power = scipy_signal.welch(x, **options)[1]
    expected = scipy.signal.welch(x.astype(np.result_type(x, np.longdouble)), **options)[1]
    assert power.dtype == np.float32
    # An amplitude is rounded to single precision, after a transform in double precision.
    exact = np.sqrt(expected)
    bound = np.finfo(np.float32).eps * exact + 4 * np.finfo(float).eps * exact.max()
    assert (abs(np.sqrt(power.astype(float)) - exact) <= bound).all()


@pytest.mark.parametrize("scale", [2e18, 1e-18])
def test_welch_has_the_whole_range_of_its_result(scale, noise):
    x = noise(20000, np.float32) * np.float32(scale)
    expected = scipy.signal.welch(x.astype(float))[1]
    assert abs(scipy_signal.welch(x)[1] / expected - 1).max() < np.finfo(np.float32).eps


TYPES = [*"?bBhilefdgFDGO", ">f4"]


@pytest.mark.parametrize("dtype", TYPES)
def test_the_types_of_results_are_those_of_scipy(dtype):
    x = (np.arange(300) % 3).astype(dtype)
    assert scipy_signal.welch(x)[1].dtype == scipy.signal.welch(x)[1].dtype
    for h in (np.ones(length, other) for other in TYPES for length in (1, 3)):
        for name in ("fftconvolve", "oaconvolve"):
            ours, theirs = (getattr(each, name)(x, h) for each in (scipy_signal, scipy.signal))
            assert ours.dtype == theirs.dtype


@pytest.mark.parametrize("detrend", ["constant", "linear", False])
def test_welch_of_objects(detrend):
    numbers = np.arange(600) ** 2 % 17
    x = np.array([Fraction(int(each), 4) for each in numbers])
    expected = scipy_signal.welch(numbers / 4, detrend=detrend)[1]
    assert np.array_equal(scipy_signal.welch(x, detrend=detrend)[1], expected)


@pytest.mark.parametrize("noverlap", [-(2**40), -(2**62), np.int64(-(2**63)), -(2**70)])
def test_a_hop_beyond_the_signal_leaves_one_segment(noverlap, noise, assert_close):
    x = noise((2, 1000), float)
    assert_close(scipy_signal.welch(x, noverlap=noverlap)[1], scipy.signal.welch(x[:, :256])[1])


def test_threads_change_no_bit(noise, eager_threads):
    x, h = noise((3, 50000), np.float32), noise((2, 9), np.float32)
    alone = scipy_signal.welch(x)[1], scipy_signal.fftconvolve(x, h)
    with scipy_fft.set_workers(3):
        shared = scipy_signal.welch(x)[1], scipy_signal.fftconvolve(x, h)
    assert all(map(np.array_equal, alone, shared))


def test_what_underflows_is_no_error(noise, assert_close):
    x, h = noise(1000, np.float32), np.exp(-(np.linspace(-9, 9, 101) ** 2))
    with np.errstate(all="raise"):
        power, filtered = scipy_signal.welch(x, window=h**2)[1], scipy_signal.fftconvolve(x, h)
    assert_close(power, scipy.signal.welch(x.astype(float), window=h**2)[1])
    assert_close(filtered, np.convolve(x.astype(np.longdouble), h))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"nperseg": 0}, "nperseg"),
        ({"noverlap": 256}, "noverlap"),
        ({"nfft": 255}, "nfft"),
        ({"window": np.ones(301)}, "does not fit"),
        ({"window": np.ones(8), "nperseg": 9}, "does not equal"),
        ({"window": np.ones((2, 2))}, "1-D"),
        ({"window": np.ones(8, complex)}, "return_onesided=False"),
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


def in_long_double(x):
    return x.astype(np.result_type(x, np.longdouble))


@pytest.mark.parametrize("dtype", ["e", "f", "d", "i2"])
@pytest.mark.parametrize(("length", "axis"), [(None, -1), (None, 0), (1, 1), (5, 1), (40, 0)])
def test_hilbert(dtype, length, axis, noise, assert_close):
    x = noise((12, 15), dtype)
    result = scipy_signal.hilbert(x, length, axis)
    assert result.dtype == scipy.signal.hilbert(x, length, axis).dtype
    assert_close(result, scipy.signal.hilbert(in_long_double(x), length, axis))


@pytest.mark.parametrize("dtype", "fdFD")
@pytest.mark.parametrize("domain", ["time", "freq"])
@pytest.mark.parametrize("window", [None, "hamming", 4.0, lambda f: 1 + f, np.arange(1.0, 8)])
def test_resample(dtype, domain, window, noise, assert_close):
    for n in (7,) if isinstance(window, np.ndarray) else (1, 4, 7, 8):
        x, times = noise((3, n), dtype), [2, 2.5]
        for num in (1, 3, 4, 7, 8, 9, 16):
            result, at = scipy_signal.resample(x, num, times, 1, window, domain)
            is_widened = window is not None and (domain == "freq" or dtype.isupper())
            assert result.dtype == (
                complex if is_widened else np.result_type(x, 1j if domain == "freq" else 1)
            )
            # SciPy changes a window that it is given.
            copy = window.copy() if isinstance(window, np.ndarray) else window
            exact, expected_at = scipy.signal.resample(
                in_long_double(x), num, times, 1, copy, domain
            )
            assert_close(result.astype(np.result_type(x, 1j)), exact, 8)
            assert_close(at, expected_at)
        assert np.array_equal(x, noise((3, n), dtype))


@pytest.mark.parametrize("gain", [np.True_, np.uint8(200), np.int16(32767)])
def test_resampling_with_a_window_of_integers(gain, assert_close):
    assert_close(
        scipy_signal.resample(np.ones(8), 4, window=np.full(8, gain)), np.full(4, 1.0 * gain)
    )


def test_resampling_a_spectrum_of_booleans(assert_close):
    x = np.ones(8, bool)
    assert_close(*(each.resample(x, 4, domain="freq") for each in (scipy_signal, scipy.signal)))


@pytest.mark.parametrize(("n", "m"), [(1, 1), (1, 9), (27, 1), (64, 65), (300, 28)])
def test_the_chirp_z_transform_evaluates_the_polynomial(n, m, noise, assert_close):
    x, k, pi = noise((n, 2)), np.arange(m, dtype=np.longdouble), 4 * np.arctan(np.longdouble(1))
    w, a = 0.99999 * np.exp(-0.01j), 1.001j
    for transform, points in (
        (scipy_signal.CZT(n, m), np.exp(2j * pi * k / m)),
        (scipy_signal.CZT(n, m, w, a), a * np.clongdouble(w) ** -k),
        (scipy_signal.ZoomFFT(n, 3, m, fs=7), np.exp(2j * pi * 3 * k / m / 7)),
        (
            scipy_signal.ZoomFFT(n, [1, 3], m, fs=7, endpoint=True),
            np.exp(2j * pi * (1 + 2 * k / max(1, m - 1)) / 7),
        ),
    ):
        result = pickle.loads(pickle.dumps(transform))(x, axis=0)
        assert b"_api" not in pickle.dumps(transform)
        assert_close(transform.points(), points)
        assert_close(result, points[:, None] ** -np.arange(n) @ in_long_double(x))


def test_a_few_frequencies_of_a_long_signal(noise, assert_close):
    x, turns = noise((2, 20_011)), np.outer(np.arange(20_011), np.arange(100, 107)) % 1024
    exact = x @ np.exp(-8j * np.arctan(np.longdouble(1)) * turns / 1024)
    assert_close(scipy_signal.zoom_fft(x.T, [100, 107], 7, fs=1024, axis=0), exact.T, 8)


def test_a_long_zoom_loses_no_digits_to_its_chirp(noise, assert_close):
    x = noise(100_000, float)
    exact = np.fft.fft(in_long_double(x))
    assert_close(scipy_signal.zoom_fft(x, [25, 50], 25_000, fs=100), exact[25_000:50_000], 8)
    assert_close(scipy_signal.czt(x), exact, 8)


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("hilbert", ([1j],), "must be real"),
        ("hilbert", ([],), "must be positive"),
        ("resample", ([1, 2], 0), "number of data points"),
        ("resample", ([1, 2], 3, None, 0, np.ones(3)), "window length"),
        ("resample", ([1, 2], 3, None, 0, None, "space"), "domain"),
        ("czt", ([1, 2], 2.0), "output points"),
        ("czt", ([1, 2], 2**40), "above the limit"),
        ("zoom_fft", ([1, 2], [1, 2, 3]), "2-length"),
    ],
)
def test_bad_arguments_of_the_whole_spectrum(name, arguments, message):
    with pytest.raises(ValueError, match=message):
        getattr(scipy_signal, name)(*arguments)


def test_the_coherence_at_a_frequency_that_the_detrend_has_removed(noise, assert_close):
    x, y = noise((2, 3, 4096), "f")
    y[2] = 0
    actual = scipy_signal.coherence(x, y, window="boxcar")[1]
    with np.errstate(invalid="ignore"):
        expected = scipy.signal.coherence(*np.float64([x[:2], y[:2]]), window="boxcar")[1]
    assert_close(actual[:2, 1:], expected[:, 1:])
    assert (actual[:2, 0] == 0).all() and np.isnan(actual[2]).all()


def test_a_dead_channel_does_not_rescale_what_a_detrend_gets(noise, assert_close):
    x, y = noise((2, 2, 2048), float) + 1000
    x[1] = 1000
    options = {"detrend": lambda segment: segment - 1000}
    expected = scipy.signal.coherence(x[0], y[0], **options)[1]
    assert_close(scipy_signal.coherence(x, y, **options)[1][0], expected, 8)
