"""`patch(torch=True)` changes nothing of PyTorch's but the time and the rounding."""

import io
import itertools
import random
import threading
import warnings
import weakref
from functools import partial

import pytest
import torch
from torch.utils.checkpoint import checkpoint

import fftgen
import fftgen.torch

pytestmark = [
    pytest.mark.tensors,
    pytest.mark.filterwarnings("error::UserWarning", "ignore:Torchinductor does not support"),
]
patched = partial(fftgen.patch, torch=True)
NAMES = "fft", "ifft", "rfft", "irfft", "hfft", "ihfft"


def tensor(*shape, dtype=torch.float64):
    return torch.randn(shape, dtype=dtype, generator=torch.Generator().manual_seed(sum(shape)))


def outcome(call):
    """Its result or its error, and its warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            result = call()
        except Exception as error:
            result = type(error), str(error)
    return result, [str(each.message) for each in caught]


@pytest.fixture
def same(close):
    def check(call, epsilons=6):
        call_again = partial(outcome, call)
        call_again()  # Some warnings are given only once.
        theirs, warned = call_again()
        with patched():
            ours, warns = call_again()
        assert warns == warned
        if not torch.is_tensor(theirs):
            assert ours == theirs
            return
        strides = [[s for s, n in zip(y.stride(), y.shape) if n > 1] for y in (ours, theirs)]
        assert ours.dtype == theirs.dtype and strides[0] == strides[1]
        assert ours.requires_grad == theirs.requires_grad
        close(ours, theirs, epsilons)

    return check


def strange_view(draw, shape, dtype):
    order = draw.sample(range(len(shape)), len(shape))
    steps = [draw.choice([1, 1, 2]) for _ in shape]
    x = tensor(*(shape[k] * steps[k] for k in order), dtype=dtype).movedim(
        [*range(len(order))], order
    )
    x = x[tuple(slice(step - 1, None, step) for step in steps)]
    if draw.random() < 0.2:
        x = x[:1].expand(shape)
    return draw.choice([x, x, x.conj(), torch._neg_view(x)])


@pytest.mark.parametrize("count", [40, pytest.param(300, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", NAMES)
def test_any_layout(name, count, same, counts):
    draw = random.Random(name)
    for _ in range(count):
        shape = [draw.choice([2, 3, 5, 8, 17]) for _ in range(draw.randint(1, 4))]
        shape[0] *= draw.choice([1, 1, 1, 64])
        is_real = name in ("rfft", "ihfft") or draw.random() < 0.3
        x = strange_view(draw, shape, torch.float64 if is_real else torch.complex128)
        axes = draw.sample(range(len(shape)), draw.randint(1, min(3, len(shape))))
        s = draw.choice([None, [draw.randint(2, 12) for _ in axes]])
        norm = draw.choice([None, "ortho", "forward"])
        same(partial(getattr(torch.fft, f"{name}n"), x, s, axes, norm))
        same(partial(getattr(torch.fft, name), x, s and s[0], axes[0], norm))
    assert counts(True) and not counts(False)


@pytest.mark.parametrize("name", [*NAMES, "fft2", "rfft2", "irfft2", "hfft2", "ihfft2"])
def test_out(name, same):
    function, x = getattr(torch.fft, name), tensor(4, 6)
    y = function(x)
    for new in [
        lambda: torch.empty_like(y),
        lambda: y.new_empty(0),
        lambda: y.new_empty(3),
        lambda: y.new_empty(y.shape[1], 8).T[::2],
        lambda: torch.empty_like(y).conj(),
        lambda: y.new_empty(y.shape[1]).expand(y.shape),
        lambda: torch.empty(y.shape, dtype=torch.int64),
        lambda: torch.empty(y.shape, dtype=torch.complex64 if y.is_complex() else torch.float32),
    ]:

        def call(new=new):
            out = new()
            assert function(x, out=out) is out
            return out

        same(call)


def test_out_is_written_at_once_and_may_be_the_input(counts, close):
    x = tensor(3, 16, dtype=torch.complex128)
    expected, address, version = torch.fft.fft2(x), x.data_ptr(), x._version
    with patched():
        torch.fft.fft2(x, out=x)
    assert x.data_ptr() == address and x._version > version and not counts(False)
    close(x, expected)


def test_no_memory_is_kept():
    x = tensor(64, 1024)
    with patched():
        results = torch.fft.rfft(x), torch.fft.rfft(x[0]), torch.fft.rfft(x, out=1j * x[:, :513])
    references = [*map(weakref.ref, (x, *results))]
    del x, results
    assert [each() for each in references] == [None] * 4


def test_the_input_and_a_small_result_can_still_grow():
    with patched():
        for each in (x := tensor(8), torch.fft.rfft(x)):
            assert each.resize_(100).shape == (100,)


def test_what_is_left_to_pytorch(same, counts):
    same(lambda: torch.fft.fft(torch.ones(0, 4)))
    same(lambda: torch.fft.rfft(torch.ones(8, dtype=torch.float16)))
    same(lambda: torch.fft.fftn(tensor(3, dtype=torch.complex128), dim=()))
    same(lambda: torch._fft_c2c(tensor(4), [0], 0, True))
    same(lambda: torch._fft_c2r(tensor(4, dtype=torch.complex128), [0], 0, 20))
    same(lambda: torch.fft.fft(torch.empty(4, device="meta")).device)
    unaligned = torch.frombuffer(bytearray(range(33)), dtype=torch.float32, offset=1)
    same(lambda: torch.fft.rfft(unaligned))
    assert not counts(True)


@pytest.mark.parametrize("needs_gradient", [False, True])
def test_stft(needs_gradient, same, counts):
    modes = "reflect", "constant", "replicate", "circular"
    sizes = (64, 16, 64), (33, 5, 20), (16, 40, 16), (128, 1, 127), (2, 1, 1), (1, 1, 1)
    flags = itertools.cycle(itertools.product([True, False], repeat=2))
    for (n, hop, taken), shape, mode in itertools.product(sizes, [(3, 400), (130,)], modes):
        x, window = tensor(*shape[:-1], 2 * shape[-1])[..., ::2], tensor(2 * taken)[::2]
        x.requires_grad_(needs_gradient)
        for center, normalized in itertools.islice(flags, 3):
            options = n, hop, taken, window, center, mode, normalized
            call = partial(torch.stft, x, *options, return_complex=True)
            same(call)
            if needs_gradient:
                g = tensor(*call().shape, dtype=torch.complex128)
                same(
                    lambda call=call, x=x, g=g: torch.autograd.grad(call(), x, g)[0].contiguous(),
                    12,
                )
    assert counts(True) == {"torch.stft"} and not counts(False)


@pytest.mark.parametrize("needs_gradient", [False, True])
def test_istft(needs_gradient, same, counts):
    sizes = (64, 16, 64), (33, 5, 33), (32, 8, 24), (16, 16, 16), (40, 1, 40)
    for (n, hop, taken), batch, count in itertools.product(sizes, [(3,), ()], [2, 3, 30]):
        y = tensor(*batch, n // 2 + 1, count, dtype=torch.complex128).requires_grad_(needs_gradient)
        window = 1 + tensor(taken).abs()
        for center, normalized, length in (
            (True, False, None),
            (n > taken, True, None),
            (True, False, 5),
        ):
            call = partial(torch.istft, y, n, hop, taken, window, center, normalized, length=length)
            same(call)
            if needs_gradient:
                g = tensor(*call().shape)
                same(lambda call=call, y=y, g=g: torch.autograd.grad(call(), y, g)[0].contiguous())
    assert counts(True) == {"torch.istft"} and not counts(False)


def test_unusual_short_time_calls_are_pytorchs(same):
    x, window = tensor(2, 100), torch.hann_window(16, dtype=torch.float64)
    usual = {"input": x, "n_fft": 16, "window": window, "return_complex": True}
    y = torch.stft(**usual)
    either = [
        *({"window": each} for each in (None, window[:5], window.float(), 1j * window, 0 * window)),
        {"window": window.clone().requires_grad_()},
        *({"hop_length": each} for each in (0, -1, 16, 17, 2.0, 2**40)),
        *({"win_length": each} for each in (0, 17)),
        *({"n_fft": each} for each in (0, 17, 300, "16")),
        *({"onesided": each} for each in (False, True, 1)),
        *({"center": each} for each in (False, None)),
        {"normalized": 1},
        {"unknown": 1},
    ]
    for options in [
        *either,
        *({"input": each} for each in (x[:, :8], x[:, :9], x[:0], x[None], 1j * x, x.int(), None)),
        *({"return_complex": each} for each in (None, False)),
        {"pad_mode": "wrap"},
        {"center": False, "align_to_window": True, "win_length": 8, "window": window[:8]},
    ]:
        same(partial(torch.stft, **usual | options))
    for options in [
        *either,
        *({"input": each} for each in (y.conj(), y.real, y[:0], y[..., :1], y[None], y[:, 1:])),
        *({"length": each} for each in (0, -3, 107, 108, 109, 200)),
        {"return_complex": True},
    ]:
        same(partial(torch.istft, **usual | {"input": y, "return_complex": False} | options))


def energy(x):
    window = torch.hamming_window(8, dtype=x.dtype)
    frames = torch.stft(x, 8, 2, window=window, return_complex=True)
    y = torch.istft(frames * frames.abs(), 8, 2, window=window)
    return torch.fft.irfft(torch.fft.rfft(y) ** 2).sin().sum()


def test_derivatives_of_every_order():
    x = (tensor(12) / 8).requires_grad_()
    with patched():
        assert torch.autograd.gradcheck(energy, x, check_forward_ad=True, check_batched_grad=True)
        assert torch.autograd.gradgradcheck(energy, x, check_fwd_over_rev=True)


@pytest.mark.filterwarnings("ignore:There is a performance drop")
def test_transforms_of_functions(same):
    x = tensor(3, 12) / 8
    same(lambda: torch.vmap(lambda row: torch.fft.irfft2(torch.fft.fft2(row)), 1)(tensor(4, 3, 5)))
    same(lambda: torch.vmap(torch.func.grad(energy))(x), 50)
    same(lambda: torch.func.hessian(energy)(x[0]), 50)
    same(lambda: torch.inference_mode()(energy)(x), 50)


@pytest.mark.parametrize("backend", ["aot_eager", pytest.param("inductor", marks=pytest.mark.slow)])
def test_compile(backend, close, counts):
    def work(x):
        window = torch.hann_window(8, dtype=x.dtype)
        frames = torch.stft(x, 8, window=window, return_complex=True)
        return torch.fft.irfftn(torch.fft.fft(frames, dim=0) * 2, dim=(2, 0)) + 1

    x = tensor(3, 40).requires_grad_()
    expected = work(x)
    (gradient,) = torch.autograd.grad(expected.square().sum(), x)
    with patched():
        y = torch.compile(work, backend=backend, fullgraph=True)(x)
        close(y, expected)
        close(torch.autograd.grad(y.square().sum(), x)[0], gradient, 8)
    assert counts(True) == {"torch._fft_c2c", "torch._fft_r2c", "torch._fft_c2r"}


def test_the_compiler_does_not_trace_fftgen_between_its_graphs():
    graphs, x = [], tensor(40)

    @torch.compile(backend=lambda graph, _: graphs.append(graph) or graph)
    def work(x):
        return torch.compiler.disable(energy, recursive=False)(x + 1)

    with patched():
        work(x)
    assert len(graphs) == 1


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::torch.jit.TracerWarning")
def test_a_stored_program_needs_no_fftgen(close):
    class Spectrogram(torch.nn.Module):
        def forward(self, x):
            return torch.stft(x, 8, window=torch.ones(8, dtype=x.dtype), return_complex=True)

    x = tensor(40)
    with patched():
        exported = torch.export.export(Spectrogram(), (x,))
        for each in torch.jit.script(Spectrogram()), torch.jit.trace(Spectrogram(), x):
            assert "fftgen" not in str(each.graph)
            torch.jit.save(each, io.BytesIO())
            close(each(x), exported.module()(x))
    assert "fftgen" not in exported.graph_module.code


def test_a_mode_of_torch_functions_sees_stft():
    class Recorder(torch.overrides.TorchFunctionMode):
        def __torch_function__(self, function, types, args=(), kwargs=None):
            seen.append(function)
            return function(*args, **kwargs or {})

    seen, x = [], tensor(64)
    with patched(), Recorder():
        torch.stft(x, 64, window=x, return_complex=True)
    assert seen == [torch.stft]


def test_it_runs_on_pytorchs_threads(python):
    script = """
    import os, torch
    x, window, results = torch.randn(24, 128, 128), torch.ones(128), []
    fftgen.patch(torch=True)
    fftgen._native.force_threads(True)
    for threads in 1, 3:
        torch.set_num_threads(threads)
        x.sin(), fftgen.empty(1 << 20)  # These start PyTorch's threads, and the one for memory.
        before = len(os.listdir("/proc/self/task"))
        frames = torch.stft(x[0].ravel(), 128, window=window, return_complex=True)
        results.append([frames, torch.fft.rfft2(x), fftgen.torch.convolve(x, window)])
        results[-1] += [fftgen.torch.dct(x), torch.istft(frames, 128, window=window)]
        assert fftgen._native.cache_statistics()["workers"] == threads
        assert len(os.listdir("/proc/self/task")) == before
    assert all(map(torch.equal, *results))
    """
    python(script=script)


def test_unpatch_restores_it(served):
    def state():
        names = "_fft_c2c", "_fft_r2c.out", "_fft_c2r", "istft"
        return [torch._C._dispatch_dump(f"aten::{name}") for name in names], torch.stft.__code__

    before = state()
    with fftgen.patch():
        assert state() == before
        patched()
        served(torch.fft.fft, tensor(8))
    assert state() != before
    fftgen.unpatch()
    assert state() == before


def test_patching_beside_threads_that_transform():
    x, is_done, errors = tensor(4, 512), threading.Event(), []
    expected = torch.fft.rfft(x)

    def work():
        while not is_done.is_set():
            errors.append((torch.fft.rfft(x) - expected).abs().max().item())

    threads = [threading.Thread(target=work) for _ in range(2)]
    for thread in threads:
        thread.start()
    for _ in range(150):
        with patched():
            torch.fft.rfft(x)
    is_done.set()
    for thread in threads:
        thread.join()
    assert max(errors) < 1e-12


def spectrogram(x, **options):
    return torch.stft(x, 64, window=torch.hann_window(64).double(), return_complex=True, **options)


def round_trip(x):
    return torch.istft(spectrogram(x) ** 2, 64, window=torch.hann_window(64).double()).sin().sum()


def test_a_checkpoint_may_be_recomputed_without_the_patch(noise, close):
    x = torch.tensor(noise(1000, "d"), requires_grad=True)
    with fftgen.patch(torch=True):
        loss = checkpoint(round_trip, x, use_reentrant=False)
    close(*(torch.autograd.grad(each, x)[0] for each in (loss, round_trip(x))), 100)


def test_compiled_autograd(noise, close):
    x = torch.tensor(noise(1000, "d"), requires_grad=True)
    with fftgen.patch(torch=True), torch._dynamo.config.patch(compiled_autograd=True):
        losses = [round_trip(x) + fftgen.torch.dct(x).sin().sum() for _ in range(2)]
        warnings.filterwarnings("ignore", "The .grad attribute")  # The compiler itself reads it.
        torch.compile(lambda: losses[0].backward(), backend="aot_eager")()
    close(x.grad, torch.autograd.grad(losses[1], x)[0])


@pytest.mark.parametrize("center", [False, True])
@pytest.mark.parametrize("needs_gradient", [False, True])
def test_a_spectrogram_is_no_view_and_has_pytorchs_strides(center, needs_gradient, noise):
    samples = torch.tensor(noise((1000, 3), "d"), requires_grad=needs_gradient)
    for x in samples[:, 0], samples.T[:, ::2].contiguous(), *[samples.T] * (not center):
        expected = spectrogram(x, center=center, pad_mode="circular")
        with fftgen.patch(torch=True):
            y = spectrogram(x, center=center, pad_mode="circular")
        assert y.stride() == expected.stride() and not y._is_view()
