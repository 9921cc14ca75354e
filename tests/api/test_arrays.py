"""Unusual arrays and arguments, as users of other libraries have met them."""

import gc
import warnings
import weakref

import numpy as np
import pandas as pd
import pytest
import scipy.fft
from numpy.lib.stride_tricks import as_strided
from numpy.testing import assert_array_equal

import fftgen
from fftgen import scipy_fft

FACES = pytest.mark.parametrize(
    ("module", "peer"), [(fftgen, np.fft), (scipy_fft, scipy.fft)], ids=["numpy", "scipy"]
)
VALUES = [3, 1, 4, 1, 5, 9, 2, 6]


def packed_field(values):
    records = np.zeros(len(values), [("flag", "u1"), ("value", "c8")])
    records["value"] = values
    return records["value"]


def unaligned(shape, dtype):
    size = np.prod(shape) * np.dtype(dtype).itemsize
    return np.zeros(size + 1, np.uint8)[1:].view(dtype).reshape(shape)


INPUTS = {
    "list": VALUES,
    "tuple": tuple(VALUES),
    "range": range(8),
    "bool": np.array(VALUES) > 2,
    "int8": np.array(VALUES, np.int8),
    "uint64": np.array(VALUES, np.uint64),
    "float16": np.array(VALUES, np.float16),
    "masked": np.ma.masked_greater(np.array(VALUES, float), 5),
    "pandas": pd.DataFrame({"a": VALUES, "b": 0.5})["a"],
    "read-only": np.frombuffer(np.array(VALUES, float).tobytes()),
    "big-endian": np.array(VALUES, ">f8"),
    "big-endian complex": np.array(VALUES, ">c8"),
    "packed": packed_field(VALUES),
}


@FACES
@pytest.mark.parametrize("name", ["fft", "irfft", "irfftn"])
@pytest.mark.parametrize("x", INPUTS.values(), ids=INPUTS)
def test_input_is_converted_as_by_the_peer(module, peer, name, x, assert_close):
    expected = getattr(peer, name)(x)
    for _ in range(2):  # the second call takes the short way
        y = getattr(module, name)(x)
        assert type(y) is np.ndarray and y.dtype == expected.dtype.newbyteorder("=")
        assert_close(y, expected)


def test_memory_maps_as_input_and_out(tmp_path, assert_close):
    np.array(VALUES, float).tofile(tmp_path / "in")
    out = np.memmap(tmp_path / "out", complex, "w+", shape=8)
    assert fftgen.fft(np.memmap(tmp_path / "in", float, "r"), out=out) is out
    assert_close(out, np.fft.fft(VALUES))


VIEWS = {
    "fortran": np.asfortranarray,
    "reversed": lambda x: x[::-1, :, ::-1],
    "broadcast": lambda x: np.broadcast_to(x[:, :1], x.shape),
    "sliced": lambda x: x[1:, ::2, 1::3],
    "transposed": lambda x: x.transpose(1, 2, 0),
}


@pytest.mark.parametrize("view", VIEWS.values(), ids=VIEWS)
@pytest.mark.parametrize(
    ("name", "dtype"), [("fft", complex), ("rfftn", float), ("irfft", complex)]
)
def test_strides_change_the_order_of_the_result_and_values_only_by_rounding(
    view, name, dtype, noise, assert_close
):
    x = view(noise((4, 6, 12), dtype))
    y = getattr(fftgen, name)(x)
    assert_close(y, getattr(fftgen, name)(x.copy(order="C")), 2)
    assert y.strides == getattr(np.fft, name)(x).strides
    assert getattr(scipy_fft, name)(x).flags.c_contiguous


@FACES
@pytest.mark.parametrize("dtype", [int, ">c16"])
@pytest.mark.parametrize("rows", [256, 257], ids=["converted first", "cropped first"])
def test_a_length_of_minus_one_is_that_of_the_whole_input(module, peer, dtype, rows, assert_close):
    x = (np.arange(rows * 256).reshape(rows, 256) % 7).astype(dtype)
    expected = peer.irfft2(x, s=(-1, -1))
    assert expected.shape == x.shape
    assert_close(module.irfft2(x, s=(-1, -1)), expected)


@FACES
def test_cropping_before_a_real_transform(module, peer):
    assert_array_equal(module.rfft(np.arange(8.0), n=4), [6, -2 + 2j, -2])


@FACES
@pytest.mark.parametrize("name", ["irfft", "hfft"])
@pytest.mark.parametrize("n", [1, 2, 5, 6, 8, 9, 12, 64, 67])
def test_ignored_imaginary_parts_never_leak(module, peer, name, n, noise, assert_close):
    for bins in (5, n // 2 + 1):
        x = noise(bins)
        expected = getattr(peer, name)(x, n)
        x.imag[0] = np.nan
        if n % 2 == 0 and n // 2 < bins:
            x.imag[n // 2] = np.inf
        assert_close(getattr(module, name)(x, n), expected)


@FACES
@pytest.mark.parametrize("name", ["fft", "ifft", "rfft", "ihfft", "fftn", "rfftn"])
def test_lengths_zero_one_and_two(module, peer, name):
    for x in ([3.0], [3.0, 5.0]):
        assert_array_equal(getattr(module, name)(x), getattr(peer, name)(x))
    with pytest.raises(ValueError, match="data points"):
        getattr(module, name)([])


@FACES
@pytest.mark.parametrize("name", ["fft", "rfft", "irfft"])
def test_empty_batches_and_pure_padding(module, peer, name):
    x = np.zeros((10, 0, 5), np.float32)
    assert_array_equal(getattr(module, name)(x), getattr(peer, name)(x), strict=True)
    padded = getattr(module, name)(x, 4, axis=1)
    assert padded.shape == getattr(peer, name)(x, 4, axis=1).shape and not padded.any()


@pytest.mark.parametrize("norm", ["backward", "ortho", "forward"])
@pytest.mark.parametrize("name", ["fftn", "ifftn", "rfftn", "irfftn"])
@pytest.mark.parametrize(("s", "axes"), [((6, 4), (0, 2)), ((3, 8, 6), (1, 1, 2)), (None, (2, 2))])
def test_norm_follows_the_logical_lengths(name, norm, s, axes, noise, assert_close):
    x = noise((4, 5, 6), float)
    wide = x.astype(np.longdouble)
    if name == "rfftn" and s:
        # From the last axis to the first, as NumPy goes now. Version 2.0 took another order.
        expected = np.fft.fftn(np.fft.rfft(wide, s[-1], axes[-1], norm), s[:-1], axes[:-1], norm)
    else:
        expected = getattr(np.fft, name)(wide, s, axes, norm)
    assert_close(getattr(fftgen, name)(x, s, axes, norm), expected)


@pytest.mark.parametrize("type", [1, 2, 3, 4])
@pytest.mark.parametrize("name", ["dct", "dst"])
@pytest.mark.parametrize("n", [5, 8])
def test_orthonormal_transforms_equal_their_matrices(name, type, n, assert_close):
    k, j = np.indices((n, n), np.longdouble)
    first = 0 if name == "dct" else 1
    k += 0.5 if type in (3, 4) else first
    j += 0.5 if type in (2, 4) else first
    half_period = n if type > 1 else n - 1 + 2 * first
    angles = 4 * np.arctan(np.longdouble(1)) * k * j / half_period
    matrix = (np.cos if name == "dct" else np.sin)(angles) * np.sqrt(np.longdouble(2) / half_period)
    for index in (k, j):
        matrix[index % half_period == 0] /= np.sqrt(np.longdouble(2))
    assert_close(getattr(fftgen, name)(np.eye(n), type, axis=0, norm="ortho"), matrix)
    assert_close(getattr(fftgen, "i" + name)(np.eye(n), type, axis=0, norm="ortho"), matrix.T)


OUTS = {
    "the input": lambda memory: memory[:8, :8],
    "shifted": lambda memory: memory[1:9, 2:10],
    "transposed": lambda memory: memory[:8, :8].T,
    "reversed": lambda memory: memory[7::-1, 7::-1],
    "strided": lambda memory: np.zeros((16, 24), complex)[::2, ::3],
    "unaligned": lambda memory: unaligned((8, 8), complex),
    "big-endian": lambda memory: np.zeros((8, 8), ">c16"),
    "narrower": lambda memory: np.zeros((8, 8), np.complex64),
}


@pytest.mark.parametrize("name", ["fft", "ifft2"])
@pytest.mark.parametrize("make_out", OUTS.values(), ids=OUTS)
def test_out_receives_the_result(name, make_out, noise, assert_close):
    for seed in range(2):
        memory = noise((10, 10), seed=seed)
        x, out = memory[:8, :8], make_out(memory)
        expected = getattr(np.fft, name)(x)
        assert getattr(fftgen, name)(x, out=out) is out
        assert_close(out, expected)


def test_a_real_transform_within_one_buffer(noise, assert_close):
    spectrum = np.zeros((3, 33), complex)
    signal = spectrum.view(float)[:, :64]
    signal[...] = x = noise((3, 64), float)
    assert_close(fftgen.rfft(signal, out=spectrum), np.fft.rfft(x))
    assert_close(fftgen.irfft(spectrum, out=signal), x)


def test_an_out_that_overlaps_itself_is_not_used_as_scratch(noise, assert_close):
    x = np.tile(noise(64), (4, 1))
    out = as_strided(np.zeros(64, complex), x.shape, (0, 16))
    assert_close(fftgen.fft(x, out=out), np.fft.fft(x))


@pytest.mark.parametrize(
    ("out", "error", "message"),
    [
        (np.zeros(7, complex), ValueError, r"expected \(8,\)"),
        (np.zeros((2, 8), complex), ValueError, r"expected \(8,\)"),
        (np.zeros(8), TypeError, "expected complex128"),
        (np.frombuffer(bytes(128), complex), ValueError, "read-only"),
        ([0] * 8, TypeError, "NumPy array"),
    ],
)
def test_a_wrong_out_is_refused_and_not_written(out, error, message):
    x = np.ones(8, complex)
    fftgen.fft(x, out=np.empty_like(x))
    with pytest.raises(error, match=message):
        fftgen.fft(x, out=out)
    assert not np.any(out)


@pytest.mark.parametrize("name", ["fft", "rfft", "irfft", "fftn", "irfftn", "dctn", "dht"])
def test_arrays_are_not_changed_reused_or_kept(name, noise):
    dtype = complex if name in ("fft", "irfft", "fftn", "irfftn") else float
    x = noise((6, 8), dtype)
    first, second = getattr(fftgen, name)(x), getattr(fftgen, name)(x)
    assert_array_equal(x, noise((6, 8), dtype))
    assert_array_equal(first, second)
    assert not np.shares_memory(first, second)
    watches = [weakref.ref(array) for array in (x, first, second)]
    del x, first, second
    gc.collect()
    assert all(watch() is None for watch in watches)


@pytest.mark.parametrize("name", ["fft", "rfft", "irfft", "dct", "dht"])
@pytest.mark.parametrize("n", [8, 15, 67])
@pytest.mark.parametrize("axis", [0, 1])
def test_a_bad_row_does_not_spoil_the_others(name, n, axis, noise):
    x = np.ascontiguousarray(np.moveaxis(noise((n, 19), float), 0, axis))
    clean = getattr(fftgen, name)(x, axis=axis)
    np.moveaxis(x, axis, 0)[1, [4, 17]] = np.nan, np.inf
    spoiled = getattr(fftgen, name)(x, axis=axis)
    assert_array_equal(*(np.delete(y, [4, 17], 1 - axis) for y in (spoiled, clean)))


@pytest.mark.parametrize(("shape", "axis"), [((2, 23), 1), ((124, 17), 0)])
def test_batches_of_lengths_that_need_padding(shape, axis, noise, assert_close):
    x = noise(shape)
    assert_close(fftgen.fft(x, axis=axis), scipy.fft.fft(x.astype(np.clongdouble), axis=axis))


@pytest.mark.parametrize("n", [46511, 2 * 46511, 1030703])
def test_long_lengths_with_large_prime_factors(n, noise, assert_close):
    x = noise(n)
    expected = scipy.fft.fft(x.astype(np.clongdouble))
    assert_close(fftgen.fft(x), expected, epsilons=np.sqrt(np.log2(n)))


@FACES
def test_a_length_above_the_limit_names_it(module, peer):
    for call in (lambda: module.fft([1.0], 2**28 + 1), lambda: module.irfftn([1.0], [2**70], [0])):
        with pytest.raises(ValueError, match=r"2\*\*28"):
            call()


@FACES
@pytest.mark.parametrize(
    ("name", "x", "options"),
    [
        ("fft", 3.0, {}),
        ("fft", VALUES, {"n": 0}),
        ("fft", VALUES, {"n": -1}),
        ("fft", VALUES, {"n": 8.0}),
        ("fft", VALUES, {"axis": 1}),
        ("fft", VALUES, {"norm": "unitary"}),
        ("fft", ["a"], {}),
        ("rfft", [1j, 2], {}),
        ("ihfft", [1j, 2], {}),
        ("irfft", [1.0], {}),
        ("fft2", VALUES, {}),
        ("fftn", VALUES, {"s": (4, 4), "axes": (0,)}),
        ("fftn", VALUES, {"s": (0,), "axes": (0,)}),
        ("fftn", VALUES, {"s": (2.5,), "axes": (0,)}),
        ("irfftn", VALUES, {"axes": ()}),
    ],
)
def test_wrong_calls_raise_what_the_peer_raises(module, peer, name, x, options):
    errors = ValueError, TypeError, IndexError
    with pytest.raises(errors) as expected:
        getattr(peer, name)(x, **options)
    with pytest.raises(tuple(error for error in errors if expected.errisinstance(error))):
        getattr(module, name)(x, **options)


@FACES
@pytest.mark.parametrize("name", ["fftn", "rfftn"])
def test_no_axes_is_what_the_peer_makes_of_it(module, peer, name):
    """Since 2.6, NumPy warns of both calls, and refuses neither."""

    def outcome(face):
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                result = getattr(face, name)(VALUES, axes=())
            except (ValueError, IndexError) as error:
                return type(error)
        return result.dtype, result.tolist(), [each.category for each in caught]

    ours, theirs = outcome(module), outcome(peer)
    assert issubclass(ours, theirs) if isinstance(theirs, type) else ours == theirs


@pytest.mark.parametrize("options", [{"s": (8,)}, {"s": (None,), "axes": (0,)}])
def test_deprecated_calls_warn_their_caller_every_time(options):
    for _ in range(2):
        with pytest.warns(DeprecationWarning) as caught:
            fftgen.fftn(np.ones(8), **options)
        assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("shape", [5, (3, 4), (0, 2), (), [np.int32(2)], 1 << 20])
def test_empty_is_aligned(shape):
    x = fftgen.empty(shape, "complex64")
    assert x.ctypes.data % 64 == 0 and x.flags.carray and x.flags.owndata
    assert (x.shape, x.dtype) == (np.empty(shape).shape, np.complex64)


@pytest.mark.parametrize(
    ("shape", "dtype", "error"),
    [
        (-1, float, ValueError),
        ((2**40, 2**40), float, ValueError),
        (2**50, float, MemoryError),
        (2.5, float, TypeError),
        (None, float, TypeError),
        (3, object, TypeError),
    ],
)
def test_empty_refuses_nonsense(shape, dtype, error):
    with pytest.raises(error):
        fftgen.empty(shape, dtype)


def test_a_complex_cosine_transform_of_the_most_axes(noise, assert_close):
    x = noise((3, 4))
    many = x.reshape(3, *[1] * 62, 4)
    wide = x.astype(np.clongdouble)
    assert_close(fftgen.dct(many).reshape(3, 4), scipy.fft.dct(wide))
    # Each axis of one point doubles exactly. With "ortho" it would multiply by a rounded √2, and
    # 62 such errors of one sign add up.
    assert_close(fftgen.dctn(many).reshape(3, 4), 2.0**62 * scipy.fft.dctn(wide))
    orthonormal = fftgen.dctn(many, axes=(0, 1, -1), norm="ortho")
    assert_close(orthonormal.reshape(3, 4), scipy.fft.dctn(wide, norm="ortho"))
