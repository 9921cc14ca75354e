"""SciPy's older short-time transforms: `spectrogram`, `stft` and `istft`."""

from __future__ import annotations

from functools import partial
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from fftgen._api.arguments import one_of, positive, warn
from fftgen._api.arrays import Array, empty, zeros
from fftgen._api.frames.arguments import Window, checked_window, window_by_name
from fftgen._api.frames.padding import EXTENSIONS, Pad, with_zeros
from fftgen._api.frames.synthesis import Coverage, add_frames
from fftgen._api.scipy.arguments import default_workers
from fftgen._api.signal.segments import (
    Detrend,
    Options,
    Scaling,
    along_last,
    checked_hop,
    signal_of,
)
from fftgen._api.signal.unserved import Unserved, leave_if_patched, or_scipy
from fftgen._ir.frames import Frames, Output
from fftgen._ir.numbers import precision_of

_Mode: TypeAlias = Literal["psd", "complex", "magnitude", "angle", "phase"]
_Boundary: TypeAlias = Literal["even", "odd", "constant", "zeros"] | None
_Size: TypeAlias = Literal["spectrum", "psd"]

_BOUNDARIES = {"even": "even", "odd": "odd", "constant": "edge", "zeros": "zeros", None: "zeros"}
"""The extension that each stands for."""
_UNSEEN = 1e-10
"""A sample whose squared windows add up to no more than this is not divided by their sum."""


@or_scipy
def spectrogram(
    x: ArrayLike,
    fs: float = 1.0,
    window: Window = ("tukey", 0.25),
    nperseg: int | None = None,
    noverlap: int | None = None,
    nfft: int | None = None,
    detrend: Detrend = "constant",
    return_onesided: bool = True,
    scaling: Scaling = "density",
    axis: int = -1,
    mode: _Mode = "psd",
) -> tuple[Array, Array, Array]:
    """The spectrum of each segment of `welch`, in the precision of `x`.

    The segments overlap by an eighth by default. The `mode` "psd" gives powers, and "phase" is the
    "angle" unwrapped along the frequencies.

    Returns:
        The frequencies, the times of the segments' middles, and the spectra. Those have the
        frequencies in the place of `axis`, and the times last.
    """
    one_of(mode, "mode", get_args(_Mode))
    output: Output = "power" if mode == "psd" else "magnitude" if mode == "magnitude" else "complex"
    options = Options(fs, window, nperseg, noverlap, nfft, detrend, return_onesided, scaling)
    frequencies, times, spectra = _short_time(x, options, axis, output, 8, None, False)
    if mode in ("angle", "phase"):
        spectra = np.angle(spectra)
    if mode == "phase" and spectra.size:
        spectra = np.unwrap(spectra, axis=int(axis) % (spectra.ndim - 1))
    return frequencies, times, spectra


@or_scipy
def stft(
    x: ArrayLike,
    fs: float = 1.0,
    window: Window = "hann",
    nperseg: int | None = 256,
    noverlap: int | None = None,
    nfft: int | None = None,
    detrend: Detrend = False,
    return_onesided: bool = True,
    boundary: _Boundary = "zeros",
    padded: bool = True,
    axis: int = -1,
    scaling: _Size = "spectrum",
) -> tuple[Array, Array, Array]:
    """A complex `spectrogram` whose segments overlap by half, and which `istft` can invert.

    `boundary` extends the signal by half a segment at each end. If it is `padded`, zeros complete
    the last segment, and it computes in at least double precision, as SciPy's does.
    """
    _check_scaling(scaling)
    if boundary not in _BOUNDARIES:
        raise ValueError(f"Unknown boundary option '{boundary}', must be one of: {[*_BOUNDARIES]}")
    own: Scaling = "density" if scaling == "psd" else scaling
    options = Options(fs, window, nperseg, noverlap, nfft, detrend, return_onesided, own)
    return _short_time(x, options, axis, "complex", 2, boundary, padded)


def _short_time(
    x: ArrayLike,
    options: Options,
    axis: int,
    output: Output,
    fraction: int,
    boundary: _Boundary,
    is_padded: bool,
) -> tuple[Array, Array, Array]:
    """By default, segments overlap by their length over `fraction`."""
    fs, window, _, noverlap, nfft, detrend, is_onesided, scaling = options
    signal = signal_of(x)
    if not signal.size:
        leave_if_patched("an empty signal")
        return np.empty(signal.shape), np.empty(signal.shape), np.empty(signal.shape)
    given: Any = window
    if signal.dtype.kind == "O" or (not isinstance(given, tuple) and np.iscomplexobj(given)):
        raise Unserved("a complex window, or an array of objects,")
    signal, dtype = along_last(signal, axis), np.result_type(signal, np.complex64)
    values = options.window_values(signal.shape[-1], is_welch=False)
    n = len(values)
    hop, margin = checked_hop(n, noverlap, nfft, fraction), n // 2 if boundary else 0
    noverlap = n - hop
    if boundary == "odd" and signal.dtype.kind == "b":
        signal = signal.astype(np.int8)  # Its mirror image has the values -1 and 2 too.

    rest = -(signal.shape[-1] + 2 * margin - n) % hop % n if is_padded else 0
    before, after = margin, margin + rest
    pad = partial(_extended, EXTENSIONS[_BOUNDARIES[boundary]], margin)
    if callable(detrend) or hop > signal.shape[-1]:
        # SciPy gives the function all segments at once, with their samples along the axis.
        every = sliding_window_view(pad(signal, before, after), n, -1)[..., ::hop, :]
        if callable(detrend):
            every = np.moveaxis(np.asarray(detrend(np.moveaxis(every, -1, axis).copy())), axis, -1)
            detrend = False
        signal, noverlap, before, after = every.reshape(*signal.shape[:-1], -1), 0, 0, 0
    options = Options(fs, values, n, noverlap, nfft, detrend, is_onesided, scaling)
    estimator = options.estimator([signal], values, output, float if is_padded else np.float32)
    count = (before + signal.shape[-1] + after - n) // (n - noverlap) + 1
    own = dtype if output == "complex" else np.finfo(dtype).dtype
    spectra = empty((*signal.shape[:-1], count, estimator.frames.bins), own)
    estimator.every(signal, before, after, pad, out=spectra)
    spectra = estimator.sided(spectra, are_powers=output == "power")
    if output == "complex" and estimator.frames.real and not is_onesided:
        _sign_zeros(spectra, dtype, values if isinstance(given, str | tuple) else np.asarray(given))
    if signal.dtype.kind == "c" and is_onesided:
        warn("Input data is complex, switching to return_onesided=False", UserWarning)
    times = (n / 2 + np.arange(count) * hop) / float(fs) - (n / 2 / fs if boundary else 0)
    return estimator.frequencies, times, np.moveaxis(spectra, -1, int(axis) % signal.ndim)


def _sign_zeros(spectra: Array, dtype: np.dtype[Any], window: Array) -> None:
    """Give the real bins of two-sided spectra the zeros of SciPy's, which choose between ±π.

    Unless it has cast the window to a complex dtype, it transforms real segments and conjugates
    each bin into its mirror image, also a bin that is its own.
    """
    if np.result_type(window, np.complex64) == dtype:
        n = spectra.shape[-1]
        spectra.imag[..., :: n if n % 2 else n // 2] = -0.0


def _extended(extend: Pad, margin: int, signal: Array, before: int, after: int) -> Array:
    """Beyond the margin there are zeros."""
    return with_zeros(extend(signal, before, min(after, margin)), 0, max(0, after - margin))


def _check_scaling(scaling: _Size) -> None:
    if scaling not in get_args(_Size):
        raise ValueError(f"Parameter {scaling=} not in ['spectrum', 'psd']!")


@or_scipy
def istft(
    Zxx: ArrayLike,
    fs: float = 1.0,
    window: Window = "hann",
    nperseg: int | None = None,
    noverlap: int | None = None,
    nfft: int | None = None,
    input_onesided: bool = True,
    boundary: Any = True,
    time_axis: int = -1,
    freq_axis: int = -2,
    scaling: _Size = "spectrum",
) -> tuple[Array, Array]:
    """The times and the samples of the signal whose `stft` is nearest to `Zxx`.

    The options are those that `stft` had. It warns if no segment sees some of the samples.
    """
    matrix, axes = signal_of(Zxx), (int(freq_axis), int(time_axis))
    if matrix.ndim < 2:
        raise ValueError("Input stft must be at least 2d!")
    if axes[0] == axes[1]:
        raise ValueError("Must specify differing time and frequency axes!")
    matrix = np.moveaxis(matrix, axes, (-2, -1))
    *channels, bins, count = matrix.shape
    length = 2 * (bins - 1) if input_onesided else bins
    n = length if nperseg is None else positive(int(nperseg), "nperseg")
    hop = checked_hop(n, noverlap, nfft)
    length = length + (bool(input_onesided) and n == length + 1) if nfft is None else int(nfft)
    is_named = isinstance(window, str | tuple)
    values = window_by_name(window, n) if is_named else checked_window(window, real=False)  # type: ignore[arg-type]
    if len(values) != n:
        raise ValueError(f"window must have length of {n}")
    _check_scaling(scaling)
    if values.dtype.kind == "c" or matrix.dtype.kind == "O":
        raise Unserved("a complex window, or an array of objects,")
    if not (matrix.size and hop <= n and 2 <= n <= length):
        raise Unserved("istft with gaps between its segments, or with too few samples or bins,")

    # In single precision, the sum of the frames would round more than SciPy's own tests allow.
    precision = precision_of(np.result_type(matrix.dtype, complex))
    frames = Frames(positive(length, "nfft"), n, hop, precision, real=bool(input_onesided))
    margin, coverage = n // 2 if boundary else 0, Coverage(values, hop, _UNSEEN)
    signal = zeros((*channels, frames.span(count) - 2 * margin), frames.signal_dtype)
    if coverage.misses(margin, signal.shape[-1], count):
        reason = "" if boundary else " Possibly due to missing boundary"
        warn(f"NOLA condition failed, STFT may not be invertible.{reason}", UserWarning)
    size = values.sum() if scaling == "spectrum" else np.sqrt(fs * (values @ values))
    if signal.size:
        add_frames(frames, matrix, signal, margin, size * coverage.dual, default_workers())
        coverage.correct_ends(signal, margin, count)
    dtype = np.result_type(matrix.dtype, 1j)
    signal = signal.astype(np.finfo(dtype).dtype if input_onesided else dtype, copy=False)
    if axes != (matrix.ndim - 2, matrix.ndim - 1):
        frequency, time = (axis % matrix.ndim for axis in axes)
        signal = np.moveaxis(signal, -1, time - (frequency < time))
    return np.arange(len(signal)) / float(fs), signal
