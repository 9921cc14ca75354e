"""`torch.stft` and `torch.istft` of real signals, each as one sweep of the engine.

PyTorch composes them of several operators, each of which writes all frames. It gets the unusual
calls, for which these return NotImplemented, and then still has its FFTs served.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
import torch

from fftgen import _native
from fftgen._api.arrays import Array, as_floating, needs_derivative
from fftgen._api.frames.padding import pad_by, pieces
from fftgen._api.frames.synthesis import Coverage
from fftgen._api.tensors.maps import Shape, Tensor
from fftgen._api.tensors.transposes import weighted
from fftgen._api.torch.arrays import COMPLEX, REAL, empty, is_bare, run, view
from fftgen._api.torch.linear import linear
from fftgen._api.torch.operators import TORCH
from fftgen._builtin.requests import frames_work
from fftgen._ir.frames import Frames
from fftgen._ir.kind import IRFFT, RFFT
from fftgen._ir.problem import MAX_LENGTH, Step

_PADS = {"reflect": pad_by("reflect"), "constant": pad_by("constant"), "replicate": pad_by("edge")}

_LEAST_COVERAGE = 2e-11
"""PyTorch refuses a sum of squared windows below half of this, and decides the close cases."""

_FEW_SAMPLES = 1 << 16
"""Up to here, finding the divisors of an inverse would be much of its time."""


def _frames(window: Tensor, hop: int) -> Frames:
    n = window.shape[0]
    return Frames(n, n, hop, "single" if window.dtype == torch.float32 else "double")


def _spectra(x: Tensor, window: Tensor, hop: int, margin: int = 0) -> tuple[tuple[int, ...], Any]:
    frames = _frames(window, hop)
    shape = *x.shape[:-1], frames.within(x.shape[-1] + 2 * margin), frames.bins
    return shape, x.dtype.to_complex()


def _analysed(x: Tensor, window: Tensor, hop: int, margin: int = 0, mode: str = "constant") -> Any:
    frames, y = _frames(window, hop), empty(*_spectra(x, window, hop, margin))
    work, spectra = frames_work(_native.ANALYSIS, frames), view(y)
    if spectra.size:
        for which, piece in pieces(frames, as_floating(view(x)), margin, margin, _PADS[mode]):
            run(work, piece, spectra[..., which, :], view(window))
    return y


def _signal(y: Tensor, window: Tensor, hop: int, samples: int) -> tuple[tuple[int, ...], Any]:
    return (*y.shape[:-2], samples), window.dtype


def _synthesised(y: Tensor, window: Tensor, hop: int, samples: int) -> Tensor:
    x = empty(*_signal(y, window, hop, samples)).zero_()
    if x.numel():
        work = frames_work(_native.SYNTHESIS, _frames(window, hop))
        run(work, as_floating(view(y)), view(x), view(window))
    return x


def _analysis_adjoint(g: Tensor, shape: Shape, _: bool, window: Tensor, hop: int) -> Tensor:
    halved = weighted(TORCH, g, Step(RFFT, -1, len(window)), True)
    return _SYNTHESISE(halved, window, hop, shape[-1])


def _synthesis_adjoint(g: Tensor, _: Shape, __: bool, window: Tensor, hop: int, ___: int) -> Tensor:
    return weighted(TORCH, _ANALYSE(g, window, hop), Step(IRFFT, -1, len(window)), False)


_ANALYSE = linear(
    "analyse(Tensor x, Tensor window, int hop) -> Tensor",
    _analysed,
    _spectra,
    _analysis_adjoint,
    1,
)
_SYNTHESISE = linear(
    "synthesise(Tensor y, Tensor window, int hop, SymInt samples) -> Tensor",
    _synthesised,
    _signal,
    _synthesis_adjoint,
    1,
)


def _framing(x: Tensor, n: Any, hop: Any, taken: Any, window: Tensor) -> tuple[Any, int] | None:
    """The window, padded to a frame, and the hop."""
    if not (is_bare(window) and window.dtype == x.dtype.to_real() and x.numel() and type(n) is int):
        return None
    # A checkpoint has to save the same tensors again, when the call may be PyTorch's.
    if torch._C._autograd._top_saved_tensors_default_hooks(True):
        return None
    hop, taken = n // 4 if hop is None else hop, n if taken is None else taken
    if type(hop) is not int or type(taken) is not int or needs_derivative(window):
        return None
    if window.shape != (taken,) or not (0 < taken <= n <= MAX_LENGTH and 0 < hop <= MAX_LENGTH):
        return None
    values = view(window)
    frame = np.zeros(n, values.dtype)
    frame[(n - taken) // 2 :][:taken] = values
    return frame, hop


def stft(
    input: Tensor,
    n_fft: int,
    hop_length: int | None = None,
    win_length: int | None = None,
    window: Tensor = None,
    center: bool = True,
    pad_mode: str = "reflect",
    normalized: bool = False,
    onesided: bool | None = None,
    return_complex: bool | None = None,
    align_to_window: bool | None = None,
) -> Tensor:
    if not (
        is_bare(input)
        and input.dtype in REAL
        and input.ndim in (1, 2)
        and (onesided is None or onesided is True)
        and type(normalized) is bool
        and return_complex is True
        and align_to_window is None
        and (framing := _framing(input, n_fft, hop_length, win_length, window))
    ):
        return NotImplemented
    (values, hop), margin, samples = framing, n_fft // 2 if center else 0, input.shape[-1]
    # Without padding, PyTorch's result is interleaved if the signals are.
    is_interleaved = input.ndim == 2 and input.stride(0) < samples * input.stride(1)
    if samples + 2 * margin < n_fft or (is_interleaved and not center):
        return NotImplemented
    window = torch.from_numpy(values / n_fft**0.5 if normalized else values)
    if not needs_derivative(input) and pad_mode in _PADS and margin < samples:
        return _analysed(input, window, hop, margin, pad_mode).transpose_(-1, -2)
    if center:
        rows = torch.nn.functional.pad(input.view(1, -1, samples), [margin, margin], pad_mode)
        input = rows.view(*input.shape[:-1], -1)
    return _ANALYSE(input, window, hop).transpose_(-1, -2)


def istft(
    input: Tensor,
    n_fft: int,
    hop_length: int | None = None,
    win_length: int | None = None,
    window: Tensor = None,
    center: bool = True,
    normalized: bool = False,
    onesided: bool | None = None,
    length: int | None = None,
    return_complex: bool = False,
) -> Tensor:
    if not (
        is_bare(input)
        and input.dtype in COMPLEX
        and input.ndim in (2, 3)
        and input.shape[-2] == n_fft // 2 + 1 != n_fft
        and onesided is not False
        and not return_complex
        and (framing := _framing(input, n_fft, hop_length, win_length, window))
    ):
        return NotImplemented
    (values, hop), margin, count = framing, n_fft // 2 if center else 0, input.shape[-1]
    span = (count - 1) * hop + n_fft
    samples = span - 2 * margin if length is None else length
    if hop > len(window) or not 0 < samples <= span - margin:
        return NotImplemented
    find = _divisors if samples > _FEW_SAMPLES else _recent_divisors
    if not (divisors := find(values.tobytes(), values.dtype, hop, margin, samples, count)):
        return NotImplemented
    dual = torch.from_numpy(divisors[0] / (n_fft**0.5 if normalized else n_fft))
    synthesise = _SYNTHESISE if needs_derivative(input) else _synthesised
    signal = synthesise(input.transpose(-1, -2), dual, hop, span)
    return signal[..., margin : margin + samples] * torch.from_numpy(divisors[1])


def _divisors(
    window: bytes, dtype: np.dtype[Any], hop: int, margin: int, samples: int, count: int
) -> tuple[Array, Array] | None:
    """What divides by the sum of the squared windows: the dual window, and gains for the ends."""
    coverage = Coverage(np.frombuffer(window, dtype), hop, _LEAST_COVERAGE)
    if coverage.has_gaps or coverage.misses(margin, samples, count):
        return None
    gains = np.ones(samples, dtype)
    coverage.correct_ends(gains, margin, count)
    return coverage.dual, gains


_recent_divisors = lru_cache(maxsize=16)(_divisors)
