import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.signal

import fftgen
from fftgen import _native
from fftgen._tools.reference import relative_error

MODES = ["full", "same", "valid", "cyclic", "negacyclic"]


def noise(shape, dtype=float, seed=0):
    random = np.random.default_rng(seed)
    x = random.standard_normal(shape)
    return (x + 1j * random.standard_normal(shape) if np.dtype(dtype).kind == "c" else x).astype(
        dtype
    )


def directly(x, h, mode):
    """By the definition, in long double."""
    wide = np.result_type(x, h, np.longdouble)
    full, n = np.convolve(x.astype(wide), h.astype(wide)), len(x)
    if mode.endswith("cyclic"):
        periods = np.pad(full, (0, -len(full) % n)).reshape(-1, n)
        return (-1 if mode == "negacyclic" else 1) ** np.arange(len(periods)) @ periods
    length = len(scipy.signal.fftconvolve(x, h, mode))
    return full[(len(full) - length) // 2 :][:length]


def assert_close(result, expected, condition=1):
    assert result.shape == expected.shape
    assert relative_error(result, expected) <= 5 * condition * np.finfo(result.dtype).eps


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("mode", MODES)
def test_modes(mode, dtype):
    for n, taps in [(1, 1), (128, 128), (101, 8), (10, 31), (6000, 33)]:
        x, h = noise(n, dtype), noise(taps, dtype, 1)
        result = fftgen.convolve(x, h, mode)
        assert result.dtype == dtype
        # Each output is off by a few epsilon of ‖x‖·‖h‖, however much its terms cancel.
        expected = directly(x, h, mode)
        condition = np.linalg.norm(x) * np.linalg.norm(h) / np.linalg.norm(expected)
        assert_close(result, expected, max(1, condition))


@pytest.mark.parametrize("mode", ["full", "same", "valid"])
def test_linear_modes_agree_with_scipy(mode):
    x, h = noise(101), noise(8, seed=1)
    assert_close(fftgen.convolve(x, h, mode), scipy.signal.fftconvolve(x, h, mode))


@pytest.mark.parametrize(
    ("mode", "shape", "axis", "dtype"),
    [
        ("full", (20000,), 0, np.float32),
        ("same", (200, 20), 0, float),
        ("cyclic", (5, 256), -1, float),
        ("negacyclic", (3, 64, 2), 1, np.complex64),
    ],
)
def test_plans_on_batches(mode, shape, axis, dtype):
    x, h = noise(shape, dtype), noise(17, dtype, 1)
    expected = np.apply_along_axis(directly, axis, x, h, mode)
    plan = fftgen.plan_convolution(h, shape, mode=mode, axis=axis, workers=2)
    h[:] = 0  # The plan keeps a spectrum of its own.
    out = np.empty(expected.shape, dtype)
    assert plan(x, out=out) is out
    assert_close(out, expected)
    assert np.array_equal(pickle.loads(pickle.dumps(plan))(x), out)
    if out.shape == shape:
        assert np.array_equal(plan(x, out=x), out)


def test_workers_share_the_blocks(eager_threads):
    x, h = noise(20000, np.float32), noise(17, np.float32, 1)
    assert_close(fftgen.plan_convolution(h, len(x), workers=3)(x), directly(x, h, "full"))


def test_a_filter_for_each_row():
    x, h = noise((3, 101)), noise((3, 8), seed=1)
    expected = np.array([directly(a, b, "full") for a, b in zip(x, h)])
    assert_close(fftgen.convolve(x, h), expected)
    assert_close(fftgen.convolve(x[:1], h)[0], expected[0])


def test_each_call_uses_its_own_filter():
    x = noise(101)
    h = np.empty(8)
    for seed in (1, 1, 2):
        h[:] = noise(8, seed=seed)
        assert_close(fftgen.convolve(x, h), directly(x, h, "full"))


def test_threads_with_filters_of_their_own():
    x, filters = noise(6000), noise((64, 33), seed=1)
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda h: fftgen.convolve(x, h), filters))
    assert np.array_equal(results, [fftgen.convolve(x, h) for h in filters])


def test_integers_and_lists():
    assert_close(fftgen.convolve([1, 2, 3], [0, 1, 2]), np.array([0, 1, 4, 7, 6.0]))
    assert fftgen.convolve(np.zeros((0, 5)), [1, 2]).shape == (0, 6)


def test_a_long_signal_goes_by_blocks():
    design = fftgen.plan_convolution(noise(17, np.float32), 20000)._design.design
    assert design.program.work + design.program.local < 20000 / 2


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: fftgen.convolve([1], [1], "circular"), ValueError, "mode must be"),
        (lambda: fftgen.convolve([], [1]), ValueError, "length 0"),
        (lambda: fftgen.convolve(["a"], [1]), TypeError, "must hold numbers"),
        (lambda: fftgen.convolve([1], [[1]]), ValueError, "as many as x"),
        (lambda: fftgen.convolve([1], [1], axis=2), np.exceptions.AxisError, "axis 2"),
        (lambda: fftgen.plan_convolution([[1.0]], 8), ValueError, "non-empty vector"),
        (lambda: fftgen.plan_convolution([1.0], 2**29), ValueError, "limit"),
    ],
)
def test_refusals(call, error, cause):
    with pytest.raises(error, match=cause):
        call()


@pytest.mark.parametrize("dtype", ["f", "D"])
@pytest.mark.parametrize("mode", ["full", "same", "valid"])
@pytest.mark.parametrize(
    ("shape", "taps", "axis"),
    [
        ((300, 401), (5, 8), None),
        ((40, 50, 60), (3, 4, 5), None),
        ((7, 9), (8, 20), None),
        ((3, 90, 2, 70), (1, 4, 2, 6), (1, 3)),
        ((203, 64), (203, 8), 1),
        ((64, 203), (8, 203), 0),
        ((5, 3000), (5, 20), -1),
    ],
)
def test_several_axes_and_several_filters(shape, taps, axis, mode, dtype, eager_threads):
    x, h = noise(shape, dtype), noise(taps, dtype, 1)
    wide = np.result_type(dtype, np.longdouble)
    result = fftgen.convolve(x, h, mode, axis)
    assert_close(result, scipy.signal.fftconvolve(x.astype(wide), h.astype(wide), mode, axis))
    assert np.array_equal(fftgen.convolve(x, h, mode, axis, workers=3), result)
    assert_close(fftgen.convolve(np.asfortranarray(x), h, mode, axis), result)
    plan = pickle.loads(pickle.dumps(fftgen.plan_convolution(h, shape, mode=mode, axis=axis)))
    assert_close(plan(x), result)


@pytest.mark.parametrize("mode", ["cyclic", "negacyclic"])
def test_a_filter_of_very_many_periods_keeps_its_digits(mode):
    h = noise((500_001, 2), "f")
    signs = (-1 if mode == "negacyclic" else 1) ** np.arange(len(h))
    error = fftgen.convolve(np.float32([1, 0]), h.ravel(), mode) - signs @ h.astype(float)
    assert abs(error).max() <= 2 * np.finfo("f").eps * np.linalg.norm(h)


@pytest.mark.parametrize("mode", ["cyclic", "negacyclic"])
def test_cyclic_modes_on_named_axes(mode):
    x, a, b = noise((12, 3, 17)), noise(20, seed=1), noise(5, seed=2)
    expected = np.apply_along_axis(
        directly, 0, np.apply_along_axis(directly, 2, x, a, mode), b, mode
    )
    assert_close(fftgen.convolve(x, np.outer(a, b), mode, (2, 0)), expected)


def test_a_plan_of_several_axes_has_its_formula():
    plan, x = fftgen.plan_convolution(noise((2, 3)), (4, 40), axis=None), noise((4, 40))
    assert_close(plan(x).ravel(), (plan.formula.matrix() @ x.ravel()).real)


def test_a_filter_for_each_row_is_one_kernel():
    _native.clear_cache()
    fftgen.convolve(noise((2000, 64)), noise((2000, 8)))
    assert _native.cache_statistics()["kernels"] == 1


def test_a_filter_that_does_not_broadcast_points_to_all_axes():
    with pytest.raises(ValueError, match="axis=None"):
        fftgen.convolve(np.ones((20, 20)), np.ones((3, 3)))


def test_what_underflows_is_no_error():
    x, h = noise(1000, np.float32), np.exp(-(np.linspace(-9, 9, 101) ** 2))
    for taps in (h, h.astype(np.float32), h * 1e-30):
        with np.errstate(all="raise"):
            cyclic = fftgen.convolve(x, taps, "cyclic")
            full = fftgen.plan_convolution(taps, 1000, np.float32)(x)
        assert_close(cyclic, directly(x, taps, "cyclic"))
        assert_close(full, directly(x, taps, "full"))
    with np.errstate(all="raise"):
        image = fftgen.plan_convolution(np.outer(h, h), (1, 1000), "f", axis=None)(x[None])
    assert_close(image, np.outer(h, directly(x, h, "full")))


@pytest.mark.parametrize("mode", ["full", "same", "valid"])
def test_arrays_of_the_most_axes(mode):
    x, h = noise((5, 4), float), noise((2, 3), float)
    expected = scipy.signal.convolve(x.astype(np.longdouble), h, mode, "direct")
    many = (each.reshape(len(each), *[1] * 62, -1) for each in (x, h))
    result = fftgen.convolve(*many, mode, axis=None)
    assert result.ndim == 64
    assert_close(result.squeeze(), expected)
