"""Plain calls inside numba's compiled functions, against the same calls outside."""

import numpy as np
import pytest
from numpy.exceptions import AxisError
from numpy.testing import assert_array_equal

import fftgen
from fftgen import scipy_fft

numba = pytest.importorskip("numba")  # It lags behind new Pythons.


def same(function, *arguments):
    compiled = function if hasattr(function, "py_func") else numba.njit(function)
    actual, expected = compiled(*arguments), compiled.py_func(*arguments)
    pairs = zip(actual, expected) if isinstance(actual, tuple) else [(actual, expected)]
    for ours, theirs in pairs:
        assert_array_equal(ours, theirs, strict=True)
        assert np.asarray(ours).flags.c_contiguous


@numba.njit
def fft(x, n=None, axis=-1, norm=None, out=None, workers=None):
    return fftgen.fft(x, n, axis, norm, out, workers=workers)


@numba.njit
def irfftn(x, s, axes):
    return fftgen.irfftn(x, s, axes)


@numba.njit
def dctn(x, type, s, axes, norm, orthogonalize):
    return scipy_fft.dctn(x, type, s, axes, norm, orthogonalize=orthogonalize)


TRANSFORMS = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (fftgen, scipy_fft)
    for name in module.__all__
    if name.removeprefix("i").rstrip("2n") in ("fft", "rfft", "hfft", "dct", "dst", "gdft", "dht")
    and (module is scipy_fft or name not in scipy_fft.__all__ or "fft" in name)
}


@pytest.mark.parametrize("name", TRANSFORMS)
def test_every_transform(name, noise):
    function = TRANSFORMS[name]
    is_real = name.rpartition(".")[2].startswith(("rfft", "ihfft", "dct", "idst"))
    same(lambda x: function(x), noise((2, 3, 10), np.float32 if is_real else np.complex64))


def test_values_that_are_known_only_at_run_time(noise, assert_close):
    x = noise((6, 10))
    for n, axis, norm, workers in [
        (7, 0, "ortho", 1),
        (4, -1, "forward", -1),
        (97, 1, "ωbackward"[1:], 2),
    ]:
        same(fft, x, n, axis, norm, None, workers)
        assert_close(fft(x, n, axis, norm, None, workers), np.fft.fft(x.astype("G"), n, axis, norm))
    generalized = numba.njit(lambda x, type: (fftgen.gdft(x, type), fftgen.igdft(x, type=type)))
    for type in (1, 2, 3, 4):
        same(generalized, x, type)
        same(dctn, x, type, (5, -1), (1, 0), "ortho", None)
        same(dctn, x, type, 4, 0, "ortho", False)


def test_values_that_may_be_none(noise):
    @numba.njit
    def maybe(x, given):
        norm = "ωortho"[1:] if given else None
        return fftgen.fftn(x, (5,) if given else None, [0], norm, workers=2 if given else None)

    same(maybe, noise(8), True)
    same(maybe, noise(8), False)


@pytest.mark.parametrize(
    "make", [tuple, numba.typed.List, np.int8, lambda pair: (np.int8(pair[0]), pair[1])]
)
def test_sequences(make, noise):
    same(irfftn, noise((4, 5, 6)), make([-1, 7]), make([2, -3]))
    same(irfftn, noise((4, 5, 6)), make([3, 9]), make([1, 1]))


def test_the_odd_cases_of_several_axes(noise):
    same(lambda x: scipy_fft.irfftn(x), noise((4, 1)))
    same(lambda x: scipy_fft.fftn(x, s=range(3, 5)), noise((2, 4, 6)))
    same(lambda x: fftgen.fftn(x, axes=()), noise((4, 3)))
    same(lambda x: fftgen.fftn(x), np.array(2j))


@pytest.mark.parametrize("dtype", ["?", "i1", "i4", "u2", "u8", "f8"])
def test_other_numbers_are_converted(dtype):
    same(fft, np.arange(-6, 6).astype(dtype))


def test_a_list_is_converted():
    same(lambda: fftgen.rfft([1, 2, 4]))


def test_a_huge_input_is_cropped_before_it_is_converted():
    assert_array_equal(fft(np.broadcast_to(1, 2**45), 4), [4, 0, 0, 0])


def unaligned(values):
    array = np.zeros(values.nbytes + 1, np.uint8)[1:].view(values.dtype).reshape(values.shape)
    array[:] = values
    return array


LAYOUTS = {
    "separate": lambda memory: (memory[:4], memory[4:8]),
    "in place": lambda memory: (memory[:4], memory[:4]),
    "overlapping": lambda memory: (memory[:4], memory[1:5]),
    "sparse": lambda memory: (memory[::-10], memory[18:22]),
    "transposed": lambda memory: (memory[:4, :4], memory[:4, :4].T),
    "unaligned": lambda memory: (unaligned(memory[:4]), unaligned(memory[4:8])),
    "narrower": lambda memory: (memory[:4], memory[:4].astype("F")),
    "repeated": lambda memory: (memory[:1], memory[:4]),
}


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_out_receives_the_result(layout, noise, assert_close):
    x, out = layout(noise((40, 12)))
    expected = np.broadcast_to(np.fft.fft(x.astype("G")), out.shape)
    assert fft(x, out=out) is out
    assert_close(out, expected)


def test_a_real_result_goes_into_a_complex_out(noise):
    x, out = noise(5), noise(8)
    numba.njit(lambda x, out: fftgen.irfft(x, out=out))(x, out)
    assert_array_equal(out, fftgen.irfft(x))


def test_a_call_allocates_only_its_result(python):
    script = """
        import numba
        from numba.core.runtime import rtsys

        @numba.njit
        def calls(x):
            fftgen.fft(x, out=x)
            fftgen.fftn(x, (3,), (0,), "ortho")

        calls(np.ones(8, complex))
        statistics = rtsys.get_allocation_stats()
        print(statistics.mi_alloc, statistics.mi_free)
        """
    # One is for the argument.
    assert python(script=script, NUMBA_NRT_STATS="1").split() == ["2", "2"]


def test_empty_arrays():
    for shape in [(0, 3), (3, 0), (0, 0)]:
        same(fft, np.ones(shape, complex), 5, 1, "ortho", None, 1)


def test_prange(noise):
    @numba.njit(parallel=True)
    def rows(x):
        y = np.zeros_like(x)
        for row in numba.prange(len(x)):
            n = 1 + row % 50
            fftgen.ifft(fftgen.fft(x[row], n), norm="forward", out=y[row, :n])
        return y

    x = noise((400, 64))
    np.testing.assert_allclose(rows(x), rows.py_func(x), rtol=0, atol=4 * 200 * np.finfo(float).eps)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"n": 0}, ValueError, "number of data points"),
        ({"n": -1}, ValueError, "number of data points"),
        ({"n": -(2**63)}, ValueError, "number of data points"),
        ({"n": 2**28 + 1}, ValueError, "limit"),
        ({"axis": 2}, AxisError, "out of bounds"),
        ({"axis": np.uint64(2**64 - 1)}, AxisError, "out of bounds"),
        ({"norm": "orth"}, ValueError, "norm"),
        ({"norm": ""}, ValueError, "norm"),
        ({"workers": 0}, ValueError, "workers"),
        ({"workers": -(10**6)}, ValueError, "workers"),
        ({"out": np.zeros((2, 5), complex)}, ValueError, "wrong shape"),
        ({"out": np.zeros((3, 4), complex)}, ValueError, "wrong shape"),
        ({"x": np.broadcast_to(1j, (2**50, 4))}, ValueError, "limit"),
        ({"x": np.broadcast_to(1j, (2**45, 4))}, MemoryError, None),
        ({"x": 1.0}, numba.TypingError, "must be an array, not float64"),
        ({"x": np.array(["a"])}, numba.TypingError, "must be an array of numbers"),
        ({"n": 4.0}, numba.TypingError, "n must be an integer"),
        ({"norm": 1}, numba.TypingError, "norm must be a string"),
        ({"out": np.zeros((2, 4))}, numba.TypingError, "Cannot cast"),
        ({"out": np.zeros(4, complex)}, numba.TypingError, "expected 2 dimensions"),
        ({"out": np.broadcast_to(0j, (2, 4))}, numba.TypingError, "read-only"),
    ],
)
def test_wrong_arguments(change, error, message):
    usual = {"x": np.ones((2, 4), complex), "n": 4, "axis": 1, "norm": "ortho", "workers": 1}
    with pytest.raises(error, match=message):
        fft(**usual | change)
    assert not np.any(change.get("out", 0))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda x: irfftn(x, np.int8([4]), np.int8([0, 1])), ValueError, "different lengths"),
        (lambda x: irfftn(x, np.int8([]), np.int8([])), IndexError, "at least one axis"),
        (lambda x: irfftn(x, np.int8([2] * 999), np.int8([0] * 999)), ValueError, "at most"),
        (lambda x: dctn(x, 5, (2, 2), (0, 1), "ortho", None), ValueError, "invalid type"),
        (lambda x: dctn(x, 1, (1, 2), (0, 1), "ortho", None), ValueError, "data points"),
        (lambda x: dctn(x, 2, (2, 2), (0, -2), "ortho", None), ValueError, "unique"),
        (numba.njit(lambda x: fftgen.rfft(x)), numba.TypingError, "needs a real sequence"),
        (numba.njit(lambda x: fftgen.fft(x, m=3)), numba.TypingError, "unexpected keyword"),
        (numba.njit(lambda x: np.fft.fftshift(x, m=3)), numba.TypingError, "unexpected keyword"),
    ],
)
def test_other_wrong_calls(call, error, message):
    with pytest.raises(error, match=message):
        call(np.ones((2, 4), complex))


def test_frequencies():
    both = numba.njit(lambda n, d: (np.fft.fftfreq(n, d), scipy_fft.rfftfreq(n, d=d)))
    for n in (1, 2, 7, 10):
        same(both, n, 0.3)
    with pytest.raises(ValueError, match="negative"):
        both(-1, 0.3)


def test_shifts():
    x = np.arange(60).reshape(5, 4, 3).T
    both = numba.njit(lambda x, axes: (fftgen.fftshift(x), fftgen.ifftshift(x, axes)))
    same(both, x, (0, -1))
    same(both, x, (2, 2))
    with pytest.raises(AxisError):
        both(x, (0, 3))


def test_fast_lengths():
    both = numba.njit(lambda n, r: (fftgen.next_fast_len(n, r), scipy_fft.prev_fast_len(n, r)))
    for n in (*range(300), 10**9 + 7, 2**64 // 11):
        same(both, n, False)
        same(both, n, True)
    for n in (-1, 2**62):
        with pytest.raises(ValueError, match="Target length"):
            both(n, True)


def test_a_tuple_of_numbers_of_several_types():
    for x in ((1, 2.5, 3), (True, 2), (np.float32(1), 1j)):
        assert np.array_equal(numba.njit(lambda x: fftgen.fft(x))(x), fftgen.fft(x))
