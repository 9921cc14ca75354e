"""`patch(jax=True)` and `fftgen.jax`."""

from functools import partial

import jax
import jax.numpy as jnp
import jax.scipy.signal
import numpy as np
import pytest
from jax.test_util import check_grads

import fftgen
import fftgen.jax
from fftgen._api.jax.primitives import JAX
from fftgen._api.tensors import composed, maps
from tests.tensors.calls import CONVOLUTIONS, convolved, transformed, transforms

pytestmark = [pytest.mark.tensors, pytest.mark.filterwarnings("error")]
CALLS = [*transforms(has_hfftn=False)]
FOURIER = [each for each in CALLS if "fft" in each[0]]
ELSEWHERE = JAX._replace(
    transform=partial(composed.transform, JAX), convolve=partial(composed.convolve, JAX)
)
sampled = pytest.mark.parametrize("every", [9, pytest.param(1, marks=pytest.mark.slow)])


@pytest.fixture(autouse=True)
def _with_doubles():
    with jax.enable_x64():
        yield


def engines(function, *inputs):
    """Whose transforms the compiled program has."""
    text = jax.jit(function).lower(*inputs).as_text()
    assert "callback" not in text
    return {name for name in ("@fftgen", "stablehlo.fft") if name in text}


def bound(module, name, arguments, options):
    return lambda x: getattr(module, name)(x, *arguments, **options)


def check_derivatives(function, *inputs):
    check_grads(jax.jit(lambda *x: jnp.sin(function(*x) / 8)), inputs, 2, eps=1e-5)


def test_it_has_the_names_of_jax_numpy_fft():
    assert {name for name in dir(jnp.fft) if name[0] != "_"} <= {*fftgen.jax.__all__}


@pytest.mark.parametrize("module", [jnp.fft, fftgen.jax], ids=["patch", "module"])
@pytest.mark.parametrize("single", [False, True])
def test_values(module, single, noise, close):
    calls = FOURIER if module is jnp.fft else CALLS
    inputs = [
        noise(shape, {"d": "f", "D": "F"}[dtype] if single else dtype) for *_, shape, dtype in calls
    ]

    def work(inputs):
        return [bound(module, *call[:3])(x) for call, x in zip(calls, inputs)]

    fftgen.patch(jax=module is jnp.fft)
    assert engines(work, inputs) == {"@fftgen"}
    for call, x, y in zip(calls, inputs, jax.jit(work)(inputs)):
        close(y, expected := transformed(*call[:3], x))
        assert np.iscomplexobj(y) == np.iscomplexobj(expected)
        assert np.finfo(y.dtype).bits == np.finfo(x.dtype).bits


def test_each_transpose_is_that_of_the_matrix(noise, close):
    """Column by column, from SciPy's transforms of unit vectors in long double."""
    inputs = [noise(shape, dtype) for *_, shape, dtype in CALLS]

    def transposed(inputs):
        def work(inputs):
            return [bound(fftgen.jax, *call[:3])(x) for call, x in zip(CALLS, inputs)]

        outputs, transpose = jax.vjp(work, inputs)
        return transpose([noise(y.shape, y.dtype) for y in outputs])[0]

    for call, x, gradient in zip(CALLS, inputs, jax.jit(transposed)(inputs)):
        expected = np.zeros_like(x)
        for place in np.ndindex(x.shape):
            for unit in (1, 1j)[: 1 + np.iscomplexobj(x)]:
                basis = np.zeros_like(x)
                basis[place] = unit
                column = transformed(*call[:3], basis)
                g = noise(column.shape, complex if np.iscomplexobj(column) else float)
                expected[place] += (g * column).sum().real / unit
        close(gradient, expected)


@sampled
@pytest.mark.parametrize("module", [jnp.fft, fftgen.jax], ids=["patch", "module"])
def test_derivatives(module, every, noise):
    fftgen.patch(jax=module is jnp.fft)
    for *call, shape, dtype in (FOURIER if module is jnp.fft else CALLS)[:: every * 2 - 1]:
        check_derivatives(bound(module, *call), noise(shape, dtype))


@sampled
def test_convolve(every, noise, close):
    for k, (shape, taps, axis, mode, dtypes) in enumerate(CONVOLUTIONS):
        x, h = noise(shape, dtypes[0]), noise(taps, dtypes[1], 1)
        function = partial(fftgen.jax.convolve, mode=mode, axis=axis)
        close(jax.jit(function)(x, h), convolved(x, h, mode, axis))
        if k % every == 0:
            check_derivatives(function, x, h)


def mixture(fft, x, h):
    spectrum = fft.rfft2(x, norm="ortho")
    y = fft.irfft(spectrum * abs(spectrum), 7, 0)
    if fft is jnp.fft:
        return jnp.sin(jax.scipy.signal.fftconvolve(y, h[None], "same")).sum()
    return jnp.sin(fft.convolve(fft.idct(fft.dct(y)), h, "same")).sum()


def test_vmap_scan_and_grad(noise, close):
    def work(fft, x, h):
        gradient = jax.grad(partial(mixture, fft), (0, 1))
        scanned = jax.lax.scan(lambda h, row: (h + gradient(row, h)[1] / 99, None), h[0], x)[0]
        by_signal = jax.vmap(gradient, (1, None))(x, h[0])
        return scanned, *by_signal, *jax.vmap(gradient, (None, 0))(x[0], h)

    given = noise((3, 4, 6), "d"), noise((2, 3), "d")
    expected = jax.jit(partial(work, jnp.fft))(*given)
    for fft in fftgen.jax, jnp.fft:
        fftgen.patch(jax=fft is jnp.fft)
        assert engines(partial(work, fft), *given) == {"@fftgen"}
        for pair in zip(jax.jit(partial(work, fft))(*given), expected):
            close(*pair, 50)


def test_the_patch_reaches_what_was_compiled_before_and_ends(served):
    x, function = jnp.arange(8.0), jax.jit(jnp.fft.rfft)
    function(x), jnp.fft.fft(x)
    with fftgen.patch(jax=True):
        served(lambda: function(x).block_until_ready())
        served(lambda: jnp.fft.fft(x).block_until_ready())
    assert engines(jnp.fft.rfft, x) == {"stablehlo.fft"}
    with pytest.raises(AssertionError):
        served(lambda: function(x).block_until_ready())


def test_other_devices_and_exported_programs_have_jaxs_transforms(noise, close):
    x, h = noise((4, 6), "d"), noise(3, "d")
    with fftgen.patch(jax=True):
        for fft in jnp.fft, fftgen.jax:
            traced = jax.jit(jax.grad(partial(mixture, fft))).trace(x, h)
            text = traced.lower(lowering_platforms=("tpu",)).as_text()
            assert "stablehlo.fft" in text and "@fftgen" not in text
        (batch,) = jax.export.symbolic_shape("b")
        exported = jax.export.export(jax.jit(jnp.fft.rfft))(jax.ShapeDtypeStruct((batch, 6), float))
        assert "@fftgen" not in exported.mlir_module()
    z = noise((4, 6))
    y = jax.jit(lambda z: maps.transform(ELSEWHERE, z, "scipy.idstn", None, None, None, 2, None))(z)
    close(y, transformed("idstn", (), {}, z))
    y = jax.jit(lambda x, h: maps.convolve(ELSEWHERE, x, h, "same", -1))(x, h)
    close(y, convolved(x, h, "same", -1))


def test_fftgens_own_functions_can_be_exported(noise, close):
    x, h = noise((4, 6), "d"), noise(3, "d")
    function = jax.jit(lambda x, h: fftgen.jax.convolve(fftgen.jax.dct(x), h))
    exported = jax.export.export(function)(x, h)
    assert "@fftgen_1" not in exported.mlir_module()
    close(exported.call(x, h), function(x, h))


SHARDED = """
import jax, jax.numpy as jnp, fftgen
from jax.sharding import Mesh, NamedSharding, PartitionSpec as P
mesh = Mesh(jax.devices(), ("x",))
x = jax.device_put(jnp.ones((8, 32), "complex64"), NamedSharding(mesh, P("x")))
expected = jax.jit(jnp.fft.fft)(x).sharding
fftgen.patch(jax=True)
print(len(jax.devices()), jax.jit(jnp.fft.fft)(x).sharding == expected)
by_hand = jax.shard_map(jnp.fft.fft, mesh=mesh, in_specs=P("x"), out_specs=P("x"))
print("@fftgen" in jax.jit(by_hand).lower(x).as_text())
"""


def test_the_patch_keeps_the_sharding_of_results(python):
    printed = python("-c", SHARDED, JAX_NUM_CPU_DEVICES="4")
    assert printed.split() == ["4", "True", "True"]


def test_unusual_arrays():
    with fftgen.patch(jax=True):
        for fft in jnp.fft, fftgen.jax:
            assert fft.rfft(jnp.ones((0, 8))).shape == (0, 5)
            assert fft.fft(jnp.ones((1, 0)), 2).tolist() == [[0, 0]]
    assert fftgen.jax.convolve(jnp.ones((0, 8)), jnp.ones(3)).shape == (0, 10)
    for dtype in "bool", "int32", "int64", "float16", "bfloat16":
        x = jnp.ones(4, dtype)
        assert fftgen.jax.fft(x).dtype == jnp.fft.fft(x).dtype
    with jax.numpy_dtype_promotion("strict"), jax.numpy_rank_promotion("raise"), jax.disable_jit():
        jax.grad(lambda x: fftgen.jax.irfft(fftgen.jax.rfft(x)).sum())(jnp.ones((2, 4), "float32"))
    with pytest.raises(TypeError, match="must be an array"):
        fftgen.jax.fft([1, 2])


@pytest.mark.parametrize(
    "attributes",
    [
        {},
        {"kind": "fft", "numbers": np.array([0, 0, -1, 9])},
        {"kind": "fft", "numbers": np.array([0, 0, 5, 8])},
        {"kind": "rfft", "numbers": np.array([0, 0, -1, 8])},
        {"kind": "fft", "numbers": np.array([0, 0, -1, 8], np.int32)},
    ],
)
def test_the_handler_refuses_a_malformed_call(attributes):
    x = jnp.ones(8, complex)
    with pytest.raises(jax.errors.JaxRuntimeError, match="fftgen: "):
        jax.ffi.ffi_call("fftgen_1", x)(x, **attributes).block_until_ready()


@pytest.mark.parametrize("call", [fftgen.fft, fftgen.fuse(lambda x: np.fft.fft(x) * 2)])
def test_no_derivative_is_lost_silently(call):
    with pytest.raises(jax.errors.TracerArrayConversionError):
        jax.grad(lambda x: abs(call(x)).sum())(jnp.ones(8))
