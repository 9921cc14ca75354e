"""What is fused: transforms, sums and moves, each in few runs and with NumPy's results."""

import numpy as np
import pytest
import scipy.fft
import scipy.fftpack
import scipy.signal

import fftgen


@pytest.mark.parametrize("library", [np.fft, scipy.fft, fftgen])
@pytest.mark.parametrize("dtype", "FD")
def test_the_transforms_take_all_their_arguments(library, dtype, noise, agrees, runs):
    def function(x):
        return (
            library.fft(x, 20, 0, "ortho"),
            library.ifft2(x, s=(5, 16), norm="forward"),
            library.rfftn(x.real, (9, 6), (2, 0)),
            library.irfftn(x, axes=(0, 1)),
            library.hfft(x, 13),
            library.ihfft(x.imag, axis=1),
            library.fftshift(x, 1),
            library.rfft(x.real > 0),
        )

    agrees(function, noise((6, 70, 12), dtype))
    assert runs(function, noise((6, 70, 12), dtype)) == 1


@pytest.mark.parametrize("shape", [(600,), (601,), (1001,), (70, 16), (40, 15), (30, 74)])
@pytest.mark.parametrize("name", ["fft", "ifft", "rfft", "ihfft"])
@pytest.mark.parametrize("library", [np.fft, scipy.fft])
def test_real_bins_lie_on_the_originals_side_of_the_branch_cut(library, name, shape, noise):
    def function(x):
        n = x.shape[-1]
        return np.signbit(getattr(library, name)(x).imag[..., [0, n // 2 * (1 - n % 2)]])

    x = -abs(noise(shape, float))
    expected, fused = function(x), fftgen.fuse(function)(x)
    with fftgen.patch():
        patched = function(x), function(np.tile(x * 9, (1, 200, 1)).astype(int))
    # NumPy's complex passes leave a rounding error there, which has any sign.
    is_complex = library is np.fft and name in ("fft", "ifft")
    assert not fused.any() if is_complex else np.array_equal(fused, expected)
    assert np.array_equal(patched[0], fused) and (patched[1] == fused.flat[0]).all()


def test_what_is_not_recorded_is_a_plain_call(noise, agrees, monkeypatch):
    def function(x):
        out = np.empty_like(x)
        odd = x.astype(">c16"), x.tolist(), x[:2], x.astype("G"), np.ma.array(x)
        transforms = [f(each) for each in odd for f in (np.fft.fft, scipy.fft.fft)]
        return *transforms, np.fft.fft(x * 2, out=out) is out, out, scipy.fftpack.fft(x * 2)

    agrees(function, noise((30, 20)))
    monkeypatch.setattr(np.fft._pocketfft, "_raw_fft", None)
    fftgen.fuse(function)(noise((30, 20)))


def test_cosine_and_sine_transforms(noise, agrees):
    def function(x):
        forward = [f(x, type, axis=0) for f in (scipy.fft.dct, fftgen.dst) for type in (1, 2, 3, 4)]
        return [*forward, scipy.fft.idctn(x, norm="ortho"), fftgen.idst(x, 1, 9)]

    agrees(function, noise((30, 26), "f4"))


def test_the_signal_functions_and_the_patch(noise, agrees):
    def function(y, h):
        spectra = fftgen.stft(y * 2, 256)
        power = fftgen.stft(y + 1, 64, output="power", window=h * 1)
        return fftgen.istft(spectra * 0.5), np.sqrt(power), fftgen.convolve(y * y, h * 2) + 1

    agrees(function, noise(5000, float), np.hanning(64))
    with fftgen.patch(signal=True):
        agrees(
            lambda y, h: scipy.signal.fftconvolve(y * 2, h) * np.fft.irfft(y, 5063),
            noise(5000, float),
            np.hanning(64),
        )


ONE_RUN = {
    "zeros": lambda x: np.fft.fft2(assigned(np.zeros((300, 90), x.dtype), np.s_[3:243, 10:80], x)),
    "a mask": lambda x: assigned(y := x * 2, ~np.isfinite(y) | (y.real > 1), 0),
    "an element": lambda x: assigned(assigned(x * 2, (0, -1), 1).ravel(), 7, 0) + 1,
    "a filter": lambda x: (x.real > 0) * x * x.real.astype(bool) * np.arange(70),
    "grids": lambda x: (
        np.outer(x[:, 0], x[0]) * np.hypot(*np.meshgrid(np.arange(70), x[:, 0].real)),
        np.meshgrid(x[0], x[:, 0], np.arange(3), indexing="ij"),
        np.meshgrid(x[0] * 2, x[::-1, 0], np.arange(3)),
    ),
    "asarray": lambda x: np.asarray(np.ascontiguousarray(np.array(x * 2)), dtype=x.dtype) + 1,
    "creation": lambda x: np.ones_like(x) + np.full(x.shape, 2) * np.ones(70) + np.zeros_like(x),
    "tables": lambda x: (
        x * 2 * np.fft.fftfreq(70, 0.1) * np.linspace(0, 1, 240)[:, None] + np.hanning(70)
    ),
    "sums": lambda x: ((x * 2).sum(0), np.mean(x + 1, axis=1, keepdims=True), np.max(abs(x), 1)),
    "any": lambda x: ((x.real > 2).any(0), np.all(x.real < 2, axis=1), (x.real > 0).sum(1)),
    "std": lambda x: ((x * 2).std(0), np.var(x + 1, axis=1)),
    "norm": lambda x: np.linalg.norm(wide(x) * 2),
    "norms": lambda x: np.linalg.norm(x * 2, axis=0),
    "vdot": lambda x: np.vdot(wide(x) * 2, wide(x)),
    "dot": lambda x: abs(wide(x)).reshape(-1) @ abs(wide(x)).ravel(),
    "einsum": lambda x: np.einsum("i...,i...->...", (x * 2).reshape(3, 80, 70), x[:3, None]),
    "rows": lambda x: np.einsum("ij,ij->i", x * 2, x.conj()),
    "cross": lambda x: np.cross((x * 2).reshape(3, 80, 70), x[:3, None], axis=0),
    "a small matrix": lambda x: x[:2, :3] @ (x * 2).reshape(3, -1),
    "windows": lambda x: (
        np.lib.stride_tricks.sliding_window_view(x * 2, 16, 1)[:, ::4] * np.hanning(16)
    ),
    "cumsum": lambda x: np.diff(np.cumsum(x.real * 2, axis=1), axis=0),
    "rounding": lambda x: (
        np.round(x.real * 4) + np.floor(x.real * 4) + x.real % 3 + np.clip(x.real, 0, 1)
    ),
    "joining": lambda x: np.concatenate(
        [x * 2, np.array([x[0], x[1]]), np.roll(x, (3, 4), (0, 1))]
    ),
    "pads": lambda x: np.pad(np.pad(x * 2, ((1, 2), (0, 7))), 3),
    "digits": lambda x: np.pad(
        np.reshape(np.round(x.real * 2, 2), (2, -1)), 1, constant_values=0.0
    ),
    "angle": lambda x: np.angle(x * 2) * np.sinc(x.real),
}


def wide(x):
    return np.broadcast_to(x, (32, *x.shape))


def assigned(target, key, value):
    target[key] = value
    return target


@pytest.mark.parametrize("dtype", "fdFD")
@pytest.mark.parametrize("name", ONE_RUN)
def test_what_real_code_uses(name, dtype, noise, agrees, runs):
    x = noise((240, 70), dtype)
    if name in ("norm", "vdot", "dot"):  # BLAS lets rounding pile up, unless its sums are exact.
        x = np.round(x.real * 2) * np.dtype(dtype).type(3 + 4j if dtype.isupper() else 1)
    agrees(ONE_RUN[name], x)
    # Before NumPy 2.2, a mean sets a context variable, which is a stop.
    if name not in ("sums", "std") or np.lib.NumpyVersion(np.__version__) >= "2.2.0":
        assert runs(ONE_RUN[name], x) == 1


def test_what_only_changes_an_older_array_is_not_stored(noise, agrees):
    def function(x, y):
        x += np.fft.ifft(y)
        y[1:] = np.fft.fft(x[1:]).real
        kept = np.fft.ifft(y)
        x -= kept
        y[:] = (part := np.fft.fft(x).imag)
        return kept, part

    agrees(function, *(arguments := noise((2, 300, 64))))
    lines = fftgen.fuse(function).explain(*arguments).splitlines()
    assert ["to an array" in each for each in lines if "fft of" in each] == [0, 0, 1, 1]


@pytest.mark.parametrize("shape", [(3_000_001,), (1500, 2001), (1_000_000, 3), (200, 100, 150)])
@pytest.mark.parametrize("order", "CF")
def test_long_sums_keep_their_digits(shape, order):
    x = np.asarray(np.random.default_rng(0).random(shape, "f4"), order=order)
    total = fftgen.fuse(lambda x: (x * 1).sum())(x)
    assert abs(total / x.sum(dtype="g") - 1) <= 2 * np.finfo("f4").eps


@pytest.mark.parametrize("workers", [1, 3])
def test_a_program_takes_any_number_of_arrays(workers, noise, agrees, runs, eager_threads):
    def function(*arrays):
        total = 0
        for each in arrays:
            total = total + each
        return total

    arrays = [noise((90, 100), float, seed) for seed in range(40)]
    agrees(function, *arrays, epsilons=0, workers=workers)
    assert runs(function, *arrays) == 1


def test_any_rank_and_no_elements(agrees):
    agrees(lambda x: (x * 2).sum(0) + 1, np.ones((2,) * 9 + (1,) * 24), epsilons=0)
    agrees(
        lambda x: (np.fft.fft((x * 2)[:0]), (x * 2)[0, 0], (x * 2)[0, 0, ...] + 1),
        np.ones((30, 30)),
    )


def test_only_the_wanted_lines_are_transformed(noise, agrees):
    def function(x, h):
        spectrum = np.fft.fftshift(np.fft.ifft2(np.fft.fft2(x, h.shape) * h))
        return spectrum[70:230, 9:200:2] * 1, abs(spectrum[100:110]) ** 2

    x, h = noise((150, 130)), noise((300, 260))
    agrees(function, x, h)
    text = fftgen.fuse(function).explain(x, h)
    assert "  fft of 260 points along axis 1, on 150 lines" in text
    assert "ifft of 260 points along axis 1, on 160 lines" in text


def test_a_long_loop_is_run_in_pieces_that_recur(noise, agrees, runs):
    def function(u, d):
        for k in range(1000):
            u = np.fft.ifft(d * np.fft.fft(u)) * 1j**k
        return u

    arguments = noise(512), np.full(512, -1.0)
    assert 20 < runs(function, *arguments) < 200
    before = fftgen._native.cache_statistics()["plannings"]
    agrees(function, *arguments, epsilons=1000)  # One for each round, as its errors are alike.
    assert fftgen._native.cache_statistics()["plannings"] == before


def test_a_cast_that_warns_comes_after_the_warnings_that_are_pending(noise, agrees):
    agrees(lambda x: (np.isnan(np.sqrt(x.real)), x.astype(float)), noise(20_000))


def _spreads(a):
    power = abs(np.fft.fft2(a)) ** 2
    return power.std(0), power.std(1)


def _mean_and_variance(a):
    x = a * 2 + 9
    return x.mean(0), x.var(1)


def _two_broadcasts(a):
    b = a + 1j
    return b[..., None] + a, a + (b + a.diagonal()[..., None])[..., None]


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize(
    ("function", "shape"),
    [(_spreads, (256, 256)), (_mean_and_variance, (256, 256)), (_two_broadcasts, (12,) * 4)],
)
def test_loops_of_one_shape_that_are_cut_along_different_axes(agrees, function, shape, workers):
    agrees(function, np.random.default_rng(0).standard_normal(shape), workers=workers)


def _padded_twice(a, b):
    spectra, work = (np.fft.fft(a), np.fft.fft(b)), np.zeros((256, 512), complex)
    work[:, :256] = spectra[0]
    first = np.fft.ifft(work)
    work[:] = 0
    work[:, :256] = spectra[1]
    del spectra
    return first, np.fft.ifft(work)


def _partly_read(a, b):
    work = np.zeros((512, 512))
    work[:256, :256] = a
    first = np.fft.rfft2(work)
    work[:] = 0
    work[:256, :256] = b
    return first, work[:8] * 2


def _given_as_out(a, b):
    spectrum, work = np.fft.fft(b), a + 1j
    first = work * work.T
    np.fft.fft(spectrum, axis=0, out=work)
    del spectrum
    return first, work[:8] * 2


@pytest.mark.parametrize("function", [_padded_twice, _partly_read, _given_as_out])
def test_a_work_array_that_is_used_again(agrees, function, noise):
    agrees(function, *noise((2, 256, 256), float))


def test_unusual_dtypes_come_out_as_in_numpy(agrees):
    agrees(lambda *rows: np.array(rows), *(np.ones(20000, each) for each in ("i2", "u2", "f4")))
    agrees(lambda x: x.round(2), np.ones(20000, ">f8"))
