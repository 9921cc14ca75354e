"""`fftgen.torch`, and tensors that are given to the rest of fftgen."""

from functools import partial

import numpy as np
import pytest
import scipy.fft
import torch
from torch.autograd import forward_ad, gradcheck, gradgradcheck

import fftgen
import fftgen.torch
from fftgen._api.tensors import composed
from fftgen._api.torch import operators
from tests.tensors.calls import CONVOLUTIONS, convolved, transformed, transforms

pytestmark = [
    pytest.mark.tensors,
    pytest.mark.filterwarnings("error::UserWarning", "ignore:Torchinductor does not support"),
]
CALLS = [*transforms(has_hfftn=True)]
SINGLE = {"d": "f", "D": "F"}


@pytest.fixture(params=["cpu", "composed"])
def device(request, monkeypatch):
    """What other devices would compute is run on the CPU too."""
    if request.param == "composed":
        monkeypatch.setattr(operators, "_TRANSFORM", _composed(composed.transform, 1))
        monkeypatch.setattr(operators, "_CONVOLVE", _composed(composed.convolve, 2))
        monkeypatch.setattr(operators, "is_bare", lambda _: False)
    return request.param


def _composed(function, count):
    kind = operators.Transform if count == 1 else operators.Excerpt
    return lambda *given: function(operators.TORCH, *given[:count], kind(*given[count:]))


def check_derivatives(function, *inputs):
    inputs = [torch.tensor(each, requires_grad=True) for each in inputs]
    assert gradcheck(function, inputs, check_forward_ad=True, check_batched_grad=True)
    assert gradgradcheck(function, inputs, check_fwd_over_rev=True, fast_mode=True)


def test_it_has_the_names_of_torch_fft():
    assert {*torch.fft.__all__} - {"Tensor"} <= {*fftgen.torch.__all__}


def test_values(device, noise, close):
    for name, arguments, options, shape, dtype in CALLS:
        for x in noise(shape, dtype), noise(shape, SINGLE[dtype]):
            expected, function = (
                transformed(name, arguments, options, x),
                getattr(fftgen.torch, name),
            )
            for needs_gradient in False, True:
                y = function(torch.tensor(x, requires_grad=needs_gradient), *arguments, **options)
                assert y.is_complex() == np.iscomplexobj(expected)
                assert y.real.itemsize == x.real.itemsize
                close(y, expected)
            blank = function(torch.tensor(x, device="meta"), *arguments, **options)
            assert (blank.shape, blank.dtype, blank.is_meta) == (y.shape, y.dtype, True)


@pytest.mark.parametrize(("name", "arguments", "options", "shape", "dtype"), CALLS)
def test_derivatives(name, arguments, options, shape, dtype, noise):
    function = getattr(fftgen.torch, name)
    check_derivatives(lambda x: function(x, *arguments, **options), noise(shape, dtype))


@pytest.mark.parametrize(("shape", "taps", "axis", "mode", "dtypes"), CONVOLUTIONS)
def test_convolve(shape, taps, axis, mode, dtypes, device, noise, close):
    x, h = noise(shape, dtypes[0]), noise(taps, dtypes[1], 1)
    function = partial(fftgen.torch.convolve, mode=mode, axis=axis)
    close(function(torch.tensor(x), torch.tensor(h)), convolved(x, h, mode, axis))
    if device == "cpu":
        check_derivatives(function, x, h)


def test_no_derivative_is_computed_by_pytorchs_transforms(noise):
    x = torch.tensor(noise((4, 6), "d"), requires_grad=True)
    with torch.autograd.profiler.profile(use_kineto=False) as profile:
        mixture(x, x[0]).backward()
    names = {event.name for event in profile.function_events}
    assert "fftgen::transform" in names and not any("_fft_" in name for name in names)


def mixture(x, h):
    spectrum = fftgen.torch.rfft2(fftgen.torch.dct(x, 1, axis=0) ** 2, norm="ortho")
    y = fftgen.torch.irfft(spectrum.conj() * spectrum.abs(), 7, 0) / 1000
    return fftgen.torch.convolve(y, h * y.mean(), "same").sin().sum()


def test_transforms_of_functions(noise, close):
    x, h = torch.tensor(noise((3, 4, 5), "d")), torch.tensor(noise((2, 3), "d"))
    for axes in (0, None), (None, 1), (0, 1):
        pairs = [(x[k * (axes[0] == 0)], h[:, k * (axes[1] == 1)]) for k in range(3)]
        given = x[0] if axes[0] is None else x, h[:, 0] if axes[1] is None else h
        for function in mixture, torch.func.grad(mixture):
            expected = torch.stack([function(*pair) for pair in pairs])
            close(torch.vmap(function, axes)(*given), expected, 50)
    function = partial(mixture, h=h[0])
    expected = torch.autograd.functional.hessian(function, x[0])
    for outer in torch.func.jacfwd, torch.func.jacrev:
        for inner in torch.func.jacfwd, torch.func.jacrev:
            close(outer(inner(function))(x[0]), expected, 50)


@pytest.mark.parametrize("backend", ["aot_eager", pytest.param("inductor", marks=pytest.mark.slow)])
def test_compile(backend, noise, close):
    compiled = torch.compile(mixture, backend=backend, fullgraph=True)
    for shape in (4, 5), (4, 7):  # The second call has a symbolic length.
        inputs = [torch.tensor(noise(each, "d"), requires_grad=True) for each in (shape, 3)]
        ours, theirs = (torch.autograd.grad(f(*inputs), inputs) for f in (compiled, mixture))
        for pair in zip(ours, theirs):
            close(*pair, 50)


def test_export_with_a_batch_of_any_size(noise, close):
    class Filter(torch.nn.Module):
        def forward(self, x):
            return fftgen.torch.convolve(fftgen.torch.dct(x), x[0])

    x, batch = torch.tensor(noise((5, 8), "d")), {0: torch.export.Dim("batch")}
    exported = torch.export.export(Filter(), (x[:3],), dynamic_shapes=[batch])
    close(exported.module()(x), Filter()(x))


def test_the_operators_are_well_formed(noise):
    x = torch.tensor(noise((3, 8), "d"), requires_grad=True)
    checks = "test_schema", "test_autograd_registration", "test_faketensor"
    torch.library.opcheck(
        operators._TRANSFORM, (x, "rfft", [-2], [5], "ortho", False), test_utils=checks
    )
    torch.library.opcheck(operators._CONVOLVE, (x[:1], x.T.T, [-1], [0], [15]), test_utils=checks)


def test_unusual_tensors(noise, close):
    z = torch.tensor(noise((4, 6)))
    for x in z.conj(), z.conj().imag, z.T[::2], z[:1].expand(3, 6), torch.nn.Parameter(z):
        close(fftgen.torch.fft2(x), torch.fft.fft2(x))
        values = x.numpy(force=True)
        close(fftgen.torch.convolve(x, x), convolved(values, values, "full", -1))
    for dtype in torch.int64, torch.bool, torch.float16, torch.bfloat16:
        assert fftgen.torch.dct(torch.ones(4, dtype=dtype)).dtype == torch.float32
    close(fftgen.torch.irfftn(z, [-1, -1]), torch.fft.irfftn(z, [-1, -1]))
    close(fftgen.torch.fftn(z.real, dim=()), z.real + 0j)
    assert fftgen.torch.rfft(torch.ones(0, 8)).shape == (0, 5)
    assert fftgen.torch.convolve(torch.ones(0, 8), torch.ones(3)).shape == (0, 10)
    out = z.new_empty(0)
    assert fftgen.torch.fft(z, out=out) is out
    close(out, torch.fft.fft(z))


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda x: fftgen.torch.fft(x.numpy()), TypeError, "must be a tensor"),
        (lambda x: fftgen.torch.fft(x.to_sparse()), TypeError, "dense"),
        (lambda x: fftgen.torch.rfft(1j * x), TypeError, "real sequence"),
        (lambda x: fftgen.torch.fft(x, 2**29), ValueError, "limit"),
        (lambda x: fftgen.torch.fft(x, out=x), TypeError, "cast"),
        (lambda x: fftgen.torch.fft(x, out=1j * x[0]), ValueError, "shape"),
        (lambda x: fftgen.torch.dct(x, 5), ValueError, "type"),
        (lambda x: fftgen.torch.dct(x, 1, 1), ValueError, "2 points"),
        (lambda x: fftgen.torch.convolve(x, x, "half"), ValueError, "mode"),
        (lambda x: fftgen.torch.convolve(x, x[:2]), ValueError, "broadcast"),
        (lambda x: fftgen.torch.convolve(x, x.to("meta")), ValueError, "meta"),
    ],
)
def test_errors(call, error, words):
    with pytest.raises(error, match=words):
        call(torch.ones(3, 8))


@pytest.mark.parametrize(
    "call",
    [
        fftgen.fft,
        fftgen.dct,
        lambda x: fftgen.rfft([x, x]),
        lambda x: fftgen.rfft([*x]),
        lambda x: fftgen.convolve(np.ones(20), x),
        lambda x: fftgen.stft(x, 8),
        lambda x: fftgen.stft(np.ones(64), 16, window=x),
        lambda x: fftgen.istft(x.view(4, 4)),
        lambda x: fftgen.plan(16, "float64", kind="rfft", effort="quick")(x),
        lambda x: fftgen.stream_convolution(np.ones(3))(x),
        lambda x: fftgen.scipy_signal.welch(x, nperseg=8),
        lambda x: fftgen.scipy_signal.csd(np.ones(16), x, nperseg=8),
        lambda x: fftgen.scipy_signal.stft(x, nperseg=8),
        lambda x: fftgen.scipy_signal.spectrogram(x, nperseg=8),
        lambda x: fftgen.scipy_signal.fftconvolve(np.ones(3), x),
        lambda x: fftgen.scipy_signal.resample(x, 8),
        fftgen.scipy_signal.hilbert,
        fftgen.scipy_signal.czt,
        fftgen.fuse(lambda x: fftgen.fft(x) * 2),
        fftgen.fuse(lambda x: np.fft.fft(x) * 2),
        fftgen.fuse(lambda x: scipy.fft.dct(x) * 2),
        fftgen.fuse(lambda x: np.sin(x)),
        fftgen.fuse(lambda x: np.sort([x, x])),
        fftgen.fuse(lambda x: (2 * x).numpy()),
    ],
)
def test_no_derivative_is_lost_silently(call):
    x = torch.linspace(1, 2, 16, dtype=torch.float64)
    call(x)
    with forward_ad.dual_level(), pytest.raises(TypeError, match=r"fftgen\.torch"):
        call(forward_ad.make_dual(x, x))
    with pytest.raises((TypeError, RuntimeError), match=r"fftgen\.torch|requires grad"):
        call(x.requires_grad_())
    with torch.no_grad():
        call(x)


def test_a_fused_function_keeps_the_gradient_of_tensors(noise, close):
    def loss(x):
        weights = torch.from_numpy(np.abs(np.fft.rfft(np.arange(4096.0))) * 2)
        return (fftgen.torch.rfft(x) * weights + torch.fft.rfft(x)).abs().sum()

    x = torch.tensor(noise(4096, "d"), requires_grad=True)
    close(*(torch.autograd.grad(each(x), x)[0] for each in (fftgen.fuse(loss), loss)), 50)


def test_a_fused_function_keeps_tangents_and_then_leaves_numpy_alone(close):
    x = torch.linspace(1, 2, 16, dtype=torch.float64)
    function = fftgen.fuse(lambda x: x.sin() * np.abs(x.detach().numpy()).sum())
    close(torch.func.jvp(fftgen.fuse(torch.sin), (x,), (x,))[1], x * x.cos())
    with forward_ad.dual_level():
        dual = forward_ad.make_dual(x, x)
        close(forward_ad.unpack_dual(function(dual)).tangent, x * x.cos() * x.sum())
        with pytest.raises(TypeError, match="derivative"):
            fftgen.fuse(np.cos)(dual)
        assert np.array_equal(np.asarray(dual), x.numpy())


def test_tracing_is_refused_by_name():
    with pytest.raises(TypeError, match=r"torch\.jit\.trace cannot"):
        torch.jit.trace(lambda x: fftgen.torch.fft(x), torch.ones(8))
