"""Putting fftgen's kernels into PyTorch's dispatcher, and taking them out again."""

from __future__ import annotations

import warnings
from collections import deque
from functools import partial
from typing import Any

import torch

from fftgen import _native
from fftgen._api.patching.bodies import Function, Undo, copy_of, reroute_any
from fftgen._api.patching.serving import standing_in
from fftgen._api.torch import frames
from fftgen._api.torch.arrays import COMPLEX, REAL, on_its_threads, untraced

_CPU = torch.DispatchKeySet(torch.DispatchKey.CPU)
_SETTINGS = (
    torch.Tensor.__dlpack_c_exchange_api__,
    torch.get_num_threads,
    torch._C._dynamo.guards._empty_strided_cpu,
    torch.from_numpy,
    REAL + COMPLEX,
    torch.backends.mkl.is_available(),
)

_recent: deque[object] = deque(maxlen=1024)
"""PyTorch frees a kernel that is taken out, even while another thread is on its way into it."""


def install(serves: bool) -> list[Undo]:
    """If it does not serve, the calls on the CPU are timed for the report."""
    library = torch.library.Library("aten", "IMPL")

    def override(name: str, ours: Function, key: str) -> None:
        original = partial(torch.library.get_kernel(f"aten::{name}", "CPU").call_boxed, _CPU)
        kernel = standing_in(f"torch.{name.removesuffix('.out')}", ours, original, serves)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "(?s).*Overriding a previously registered kernel")
            library.impl(name, untraced(kernel), key)
        _recent.append(torch.library.get_kernel(f"aten::{name}", "CPU"))

    for number, name in enumerate(("_fft_c2c", "_fft_r2c", "_fft_c2r")):
        override(name, operator := partial(on_its_threads, _native.aten, _SETTINGS, number), "CPU")
        override(f"{name}.out", partial(_into, operator), "CPU")
    if not serves:
        return [library._destroy]
    override("istft", frames.istft, "CompositeImplicitAutograd")
    # Its operator only gets a padded copy of the signal.
    stft, original = torch.functional.stft, copy_of(torch.functional.stft)
    undo = reroute_any(stft, untraced(standing_in("torch.stft", frames.stft, original)))
    untraced(stft).__wrapped__ = original  # TorchScript compiles its source.
    return [library._destroy, *undo, partial(delattr, stft, "__wrapped__")]


def _into(operator: Function, *arguments: Any, out: Any) -> Any:
    if out.numel():
        return operator(*arguments, out)
    y = operator(*arguments)
    return y if y is NotImplemented else out.resize_(y.shape).copy_(y)
