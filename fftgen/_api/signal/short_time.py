"""The transforms of SciPy's `ShortTimeFFT`, for the patch and as a subclass of fftgen's own.

They always compute in double precision. SciPy gets the cases that are rare or wrong. This module
needs SciPy, so it is imported only when it is first used.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Any

import numpy as np

from fftgen._api.arguments import positive
from fftgen._api.arrays import Array, zeros
from fftgen._api.frames.padding import EXTENSIONS
from fftgen._api.frames.synthesis import add_frames
from fftgen._api.scipy.arguments import default_workers
from fftgen._api.signal.segments import along_last, treated
from fftgen._api.signal.unserved import Unserved, scipy_signal
from fftgen._ir.frames import Frames, Output

_Base: Any = scipy_signal("ShortTimeFFT").ShortTimeFFT
_MODES = "onesided", "onesided2X", "twosided", "centered"


def stft_detrend(
    self: Any,
    x: Array,
    detr: Any,
    p0: int | None = None,
    p1: int | None = None,
    *,
    k_offset: int = 0,
    padding: str = "zeros",
    axis: int = -1,
) -> Array:
    return _analysis(self, x, detr, p0, p1, k_offset, padding, axis, "complex")


def spectrogram(
    self: Any,
    x: Array,
    y: Array | None = None,
    detr: Any = None,
    *,
    p0: int | None = None,
    p1: int | None = None,
    k_offset: int = 0,
    padding: str = "zeros",
    axis: int = -1,
) -> Array:
    if (y is not None and y is not x) or _is_overridden(self, "stft_detrend"):
        raise Unserved("a product of two transforms")
    return _analysis(self, x, detr, p0, p1, k_offset, padding, axis, "power")


@np.errstate(all="ignore")
def _analysis(
    self: Any,
    x: Array,
    detrend: Any,
    p0: int | None,
    p1: int | None,
    offset: int,
    padding: str,
    axis: int,
    output: Output,
) -> Array:
    frames, window = _framing(self, x, self.win.conj(), "_x_slices", "_fft_func")
    signal = along_last(x, axis)
    samples, is_wrong = signal.shape[-1], frames.real and x.dtype.kind == "c"
    if is_wrong or padding not in EXTENSIONS or detrend not in (None, "constant", "linear"):
        raise Unserved("this option")
    if samples < self.m_num - self.m_num_mid:
        raise Unserved("a short signal")
    p0, p1 = self.p_range(samples, p0, p1)
    start = p0 * frames.hop - self.m_num_mid + offset
    stop, pad = start + frames.span(p1 - p0), EXTENSIONS[padding]
    if stop <= max(0, -start) or start >= samples:
        raise Unserved("slices that lie mostly outside the signal")
    gain = _gain(self)
    estimator = treated(frames, gain * window.conj(), detrend, output)
    stretch = signal[..., max(0, start) : stop]
    spectra = estimator.every(stretch, max(0, -start), max(0, stop - samples), pad)
    if gain != 1:
        spectra[..., _unpaired(frames)] /= gain if output == "complex" else gain**2
    if self.fft_mode == "centered" and frames.length % 2:
        spectra = np.roll(spectra, frames.length // 2, -1)
    return np.moveaxis(spectra, -1, axis % x.ndim)


def istft(
    self: Any, S: Array, k0: int = 0, k1: int | None = None, *, f_axis: int = -2, t_axis: int = -1
) -> Array:
    frames, window = _framing(self, S, self.dual_win, "_ifft_func")
    matrix = np.moveaxis(S, (f_axis, t_axis), (-2, -1))
    *channels, bins, count = matrix.shape
    half = self.m_num - self.m_num_mid
    end = (count + self.p_min - 1) * frames.hop + half
    k1 = end if k1 is None else k1
    is_usual = bins == frames.bins and count >= self.p_num(half) and 0 <= k0 <= k1 - half
    if not is_usual or k1 > end or window.dtype.kind == "c":
        raise Unserved("this range or this window")
    first = k0 // frames.hop
    matrix = matrix[..., first : self.p_max(k1) - self.p_min]
    if (gain := _gain(self)) != 1:
        matrix = matrix.astype(complex)
        with np.errstate(all="ignore"):
            matrix[..., _unpaired(frames), :] *= gain
    if self.fft_mode == "centered" and frames.length % 2:
        matrix = np.roll(matrix, -(frames.length // 2), -2)
    signal = zeros((*channels, k1 - k0), frames.signal_dtype)
    margin = k0 + self.m_num_mid - (first + self.p_min) * frames.hop
    add_frames(frames, matrix, signal, margin, window / gain, default_workers())
    if (f_axis, t_axis) != (S.ndim - 2, S.ndim - 1):
        f_axis, t_axis = f_axis % S.ndim, t_axis % S.ndim
    return np.moveaxis(signal, -1, f_axis if f_axis < signal.ndim else t_axis)


def _framing(self: Any, array: Array, window: Array, *steps: str) -> tuple[Frames, Array]:
    """`steps` are the methods whose work a kernel does."""
    if type(array) not in (np.ndarray, np.memmap) or not array.size or self.fft_mode not in _MODES:
        raise Unserved("this array")
    widest = np.result_type(array.dtype, window.dtype, complex)
    if widest.char != "D" or _is_overridden(self, *steps):
        raise Unserved("long double, or a subclass with steps of its own,")
    n, shift = positive(self.mfft, "mfft"), self.phase_shift
    turn = 0 if shift is None else int(shift + self.m_num_mid) % self.m_num
    window = window.astype(np.result_type(window, float))
    if self.fft_mode == "centered" and not n % 2:
        window[1 - turn % 2 :: 2] *= -1  # This moves each bin by half of the length.
    hop = positive(self.hop, "hop")
    return Frames(n, self.m_num, hop, "double", real=self.onesided_fft, turn=turn), window


def _is_overridden(self: Any, *names: str) -> bool:
    homes = (getattr(getattr(self, name, None), "__module__", None) for name in names)
    return not all(str(home).startswith(("scipy.signal", "fftgen.")) for home in homes)


def _gain(self: Any) -> float:
    """Of a bin that stands for its mirror image too."""
    if self.fft_mode != "onesided2X":
        return 1
    return math.sqrt(2) if self.scaling == "psd" else 2


def _unpaired(frames: Frames) -> slice:
    """The bins that are their own mirror images."""
    return slice(None, None, frames.bins if frames.length % 2 else frames.bins - 1)


def _or_inherited(ours: Callable[..., Any]) -> Callable[..., Any]:
    inherited = getattr(_Base, ours.__name__)

    @wraps(inherited)
    def either(*args: Any, **kwargs: Any) -> Any:
        with suppress(Unserved, TypeError, ValueError, LookupError):  # SciPy says what is wrong.
            return ours(*args, **kwargs)
        return inherited(*args, **kwargs)

    return either


class ShortTimeFFT(_Base):  # type: ignore[misc]
    """SciPy's class, whose `stft`, `stft_detrend`, `spectrogram` and `istft` run on fftgen."""

    __module__ = "fftgen.scipy_signal"

    stft_detrend = _or_inherited(stft_detrend)
    spectrogram = _or_inherited(spectrogram)
    istft = _or_inherited(istft)
