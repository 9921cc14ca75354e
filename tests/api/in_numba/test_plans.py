"""Plans inside numba's compiled functions."""

import gc

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fftgen

numba = pytest.importorskip("numba")  # It lags behind new Pythons.


@pytest.fixture(scope="module")
def plan():
    return fftgen.plan(64)


@numba.njit
def apply(p, x):
    return p(x)


@numba.njit
def apply_into(p, x, y):
    return p(x, out=y)


def test_a_global(plan, noise, monkeypatch):
    monkeypatch.setitem(globals(), "PLAN", plan)
    x = noise(64)
    assert_array_equal(numba.njit(lambda x: PLAN(x))(x), plan(x))  # noqa: F821


def test_a_closure_outlives_its_plan(noise, assert_close):
    def compiled():
        inverse = fftgen.plan(64, kind="ifft")
        function = numba.njit("complex128[::1](complex128[::1])")(lambda x: inverse(x, x))
        inverse = None
        return function

    function, x = compiled(), noise(64)
    gc.collect()
    others = [fftgen.plan(64) for _ in range(4)]  # these would take the freed memory
    assert_close(function(others[0](x)), x)


def test_each_plan_is_its_own_argument(plan, noise, assert_close):
    real = fftgen.plan((3, 8), "float32", kind="rfft")
    x, rows = noise(64), noise((3, 8), np.float32)
    assert_close(apply(plan, x), np.fft.fft(x))
    assert_close(apply(fftgen.plan(64, kind="ifft"), x), np.fft.ifft(x))
    assert_array_equal(apply(real, rows), real(rows), strict=True)
    out = np.zeros((3, 5), np.complex64, order="F")
    apply_into(real, np.asfortranarray(rows), out)
    assert_array_equal(out, real(rows))


def unaligned(values):
    array = np.zeros(values.nbytes + 1, np.uint8)[1:].view(values.dtype)
    array[:] = values
    return array


LAYOUTS = {
    "separate": lambda memory: (memory[:64], memory[64:128]),
    "in place": lambda memory: (memory[:64], memory[:64]),
    "overlapping": lambda memory: (memory[:64], memory[3:67]),
    "strided": lambda memory: (memory[127::-2], memory[:128:2]),
    "unaligned": lambda memory: (unaligned(memory[:64]), unaligned(memory[64:128])),
}


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_out_receives_the_result(plan, layout, noise):
    x, out = layout(noise(128))
    expected = plan(x)
    assert apply_into(plan, x, out) is out
    assert_array_equal(out, expected)


def test_a_read_only_input(plan, noise):
    x = np.frombuffer(noise(64).tobytes(), complex)
    assert_array_equal(apply(plan, x), plan(x))


def test_prange(plan, noise):
    @numba.njit(parallel=True)
    def rows(argument, x):
        y = np.empty((3, *x.shape), x.dtype)
        for row in numba.prange(len(x)):
            plan(x[row], y[0, row])
            argument(x[row], out=y[1, row])
            spectrum = plan(x[row])
            for k in range(64):
                y[2, row, k] = spectrum[k]
        return y

    x = noise((500, 64))
    assert_array_equal(rows(plan, x), [[plan(row) for row in x]] * 3)


@pytest.mark.parametrize(
    ("x", "out", "error", "message"),
    [
        (np.ones(63, complex), np.zeros(64, complex), ValueError, r"input .* expected \(64,\)"),
        (np.ones(64, complex), np.zeros(63, complex), ValueError, r"out .* expected \(64,\)"),
        (np.ones((1, 64), complex), np.zeros(64, complex), numba.TypingError, r"shape \(64,\)"),
        (np.ones(64), np.zeros(64, complex), numba.TypingError, "array of complex128"),
        (np.ones(64, complex), np.zeros(64, "F"), numba.TypingError, "expected complex128"),
        (np.ones(64, complex), np.frombuffer(bytes(1024), complex), numba.TypingError, "read-only"),
        (1j, np.zeros(64, complex), numba.TypingError, "must be an array"),
        (np.ones(64, complex), 0, numba.TypingError, "must be an array"),
    ],
)
def test_wrong_arrays_are_refused(plan, x, out, error, message):
    with pytest.raises(error, match=message):
        apply_into(plan, x, out)
    assert not np.any(out)


@pytest.mark.parametrize(
    "call",
    [lambda p, x: p(), lambda p, x: p(x, x, x), lambda p, x: p(x, y=x), lambda p, x: p(x, x=x)],
)
def test_wrong_arguments_are_refused(plan, call):
    with pytest.raises(numba.TypingError, match=r"\(x, out=None\)"):
        numba.njit(call)(plan, np.ones(64, complex))


def test_no_address_reaches_the_cache_of_numba(python, tmp_path):
    (tmp_path / "cached.py").write_text(
        "import numba, numpy as np, fftgen\n"
        "p = fftgen.plan(64)\n"
        "@numba.njit(cache=True)\n"
        "def f(x): return p(x)\n"
        "@numba.njit(cache=True)\n"
        "def g(plan): return plan.input_shape\n"
        "assert f(np.ones(64, complex))[0] == g(p)[0] == 64\n"
    )
    python("cached.py", NUMBA_CACHE_DIR=str(tmp_path))
    assert not list(tmp_path.rglob("*.nbc"))


def test_shapes_and_dtypes_can_be_read():
    @numba.njit
    def arrays(p):
        return np.ones(p.input_shape, p.input_dtype), np.ones(p.output_shape, p.output_dtype)

    x, y = arrays(fftgen.plan((3, 8), "float32", kind="rfft"))
    assert (x.shape, x.dtype, y.shape, y.dtype) == ((3, 8), "float32", (3, 5), "complex64")
