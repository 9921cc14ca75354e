"""Welch's method, with the arguments and the rules of SciPy."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.lib.array_utils import normalize_axis_index
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from fftgen._api.arguments import warn
from fftgen._api.arrays import Array, empty
from fftgen._api.frames.arguments import (
    Window,
    as_operand,
    checked_window,
    positive,
    window_by_name,
)
from fftgen._api.scipy.arguments import default_workers
from fftgen._builtin.frames import frames_per_sum, run_frames
from fftgen._model.frames import Frames, Treatment
from fftgen._model.numbers import precision_of
from fftgen.runtime._native import ANALYSIS, POWER_SUMS

Detrend: TypeAlias = (
    Literal["constant", "c", "linear", "l", False] | Callable[[Array], ArrayLike] | None
)

_CHUNK = 1 << 20
"""About the most samples that one call of a kernel takes."""

_CONVERTED_CHUNK = 48 << 10
"""The same for a signal of another dtype, whose copy should stay in L2."""


def welch(
    x: ArrayLike,
    fs: float = 1.0,
    window: Window = "hann_periodic",
    nperseg: int | None = None,
    noverlap: int | None = None,
    nfft: int | None = None,
    detrend: Detrend = "constant",
    return_onesided: bool = True,
    scaling: Literal["density", "spectrum"] = "density",
    axis: int = -1,
    average: Literal["mean", "median"] = "mean",
) -> tuple[Array, Array]:
    """The power spectral density by Welch's method, as `scipy.signal.welch` defines it.

    Like SciPy's, it computes in at least double precision, and rounds the result to the precision
    of `x`. With the mean as the average, the memory that it takes does not grow with the signal.

    Args:
        x: The signal.
        fs: Its samples per unit of time.
        window: An array, or a name as for `fftgen.stft`. A complex one needs a two-sided result.
        nperseg: The length of a segment: that of the window if it is an array, and else 256.
        noverlap: The samples that neighbouring segments share; half of a segment by default.
        nfft: The length to which a segment is padded with zeros.
        detrend: What is taken from each segment: its mean ("constant"), a line ("linear") or
            nothing (False). A function gets one segment and returns it detrended.
        return_onesided: Whether a real signal gets only its frequencies that are not negative.
        scaling: "density" is power per unit of frequency, and "spectrum" is power.
        axis: The axis of time.
        average: How the segments' powers are combined.

    Returns:
        The frequencies, and the estimate with them in the place of `axis`.
    """
    signal = np.asarray(x)
    if signal.dtype.kind not in "biufcO":
        raise TypeError(f"welch needs numbers, not an array of dtype {signal.dtype}")
    if not signal.size:
        return np.empty(signal.shape), np.empty(signal.shape)
    axis = normalize_axis_index(int(axis), signal.ndim)
    signal = np.moveaxis(signal, axis, -1)
    if isinstance(detrend, str):
        detrend = "constant" if detrend == "c" else "linear" if detrend == "l" else detrend
    if not callable(detrend) and detrend not in ("constant", "linear", False, None):
        raise ValueError(f"{detrend=} must be 'constant', 'linear', False or a function!")
    if not 0 < fs < math.inf:
        raise ValueError(f"Parameter {fs=} must be positive!")
    if scaling not in ("density", "spectrum"):
        raise ValueError(f"Parameter {scaling=} must be 'density' or 'spectrum'!")
    if average not in ("mean", "median"):
        raise ValueError(f"Parameter {average=} must be 'median' or 'mean'!")
    values = _window(window, nperseg, signal.shape[-1])
    if values.dtype.kind == "c" and signal.dtype.kind != "c" and return_onesided:
        raise ValueError("a complex window has no one-sided spectrum; pass return_onesided=False")
    frames = _frames(signal, values, noverlap, nfft)

    with np.errstate(all="ignore"):
        # The window takes the scale, so that the powers stay within the range of their type.
        size = np.sqrt(fs * np.vdot(values, values).real) if scaling == "density" else values.sum()
        values = values / abs(size)
    prepare = None
    if values.dtype.kind == "c":  # A kernel's window is real.
        prepare, values = partial(_windowed, detrend, values.conj()), np.ones(len(values))
    elif detrend == "constant":
        frames = frames._replace(treatment=Treatment("power", centred=True))
    elif callable(detrend) or detrend == "linear":
        prepare = partial(_detrended, detrend)
    chunks, operand = _chunks(signal, frames, prepare), as_operand(values, frames.signal_dtype)
    power = (_mean if average == "mean" else _median)(chunks, operand)

    n = frames.length
    if frames.real and return_onesided:
        power[..., 1 : (n + 1) // 2] *= 2
        bins = np.arange(frames.bins)
    else:
        if frames.real:
            power = np.concatenate([power, power[..., (n - 1) // 2 : 0 : -1]], -1)
        bins = (np.arange(n) + n // 2) % n - n // 2
    dtype = np.result_type(signal.dtype, np.complex64)
    with np.errstate(all="ignore"):
        power = power.astype(dtype if dtype.kind == "O" else np.finfo(dtype).dtype)
    return bins * (1 / (n * (1 / fs))), np.moveaxis(power, -1, axis)


def _window(window: Window, nperseg: int | None, samples: int) -> Array:
    if not isinstance(window, str | tuple):
        values = checked_window(window, real=False)  # type: ignore[arg-type]
        if nperseg is not None and int(nperseg) != len(values):
            raise ValueError(f"{nperseg=} does not equal the window's length, {len(values)}")
        if not 0 < len(values) <= samples:
            raise ValueError(
                f"a window of {len(values)} samples does not fit a signal of {samples}"
            )
        return values
    nperseg = 256 if nperseg is None else int(nperseg)
    if nperseg > samples:
        warn(
            f"{nperseg=} is greater than signal length max(len(x), len(y)) = {samples}, "
            f"using nperseg = {samples}",
            UserWarning,
        )
    return window_by_name(window, positive(min(nperseg, samples), "nperseg"))


def _frames(signal: Array, window: Array, noverlap: int | None, nfft: int | None) -> Frames:
    nperseg = len(window)
    nfft = nperseg if nfft is None else int(nfft)
    noverlap = nperseg // 2 if noverlap is None else int(noverlap)
    if nfft < nperseg:
        raise ValueError(f"{nfft=} must be greater than or equal to {nperseg=}!")
    if noverlap >= nperseg:
        raise ValueError(f"{noverlap=} must be less than {nperseg=}!")
    dtype = np.result_type(_numeric_type(signal), complex if window.dtype.kind == "c" else float)
    # Any longer hop leaves one segment too, but its stride in bytes might not fit a kernel.
    hop = min(nperseg - noverlap, signal.shape[-1])
    precision, real = precision_of(dtype), dtype.kind != "c"
    return Frames(positive(nfft, "nfft"), nperseg, hop, precision, Treatment("power"), real)


def _numeric_type(signal: Array) -> np.dtype[Any]:
    return np.result_type(float if signal.dtype.kind == "O" else signal.dtype, float)


def _chunks(
    signal: Array, frames: Frames, prepare: Callable[[Array], Array] | None
) -> Iterator[tuple[Frames, Array, int]]:
    """Stretches of the signal as kernels take them, each with how many frames make one sum."""
    left, start = frames.within(signal.shape[-1]), 0
    group = frames_per_sum(frames)
    step = math.prod(signal.shape[:-1]) * max(frames.hop, frames.bins // 4)
    samples = _CHUNK if signal.dtype == frames.signal_dtype else _CONVERTED_CHUNK
    most = group * max(1, samples // (group * step))
    while left:
        count = min(most, left - left % group) or left
        chunk = signal[..., start * frames.hop :][..., : frames.span(count)]
        own = frames
        if prepare:
            segments = sliding_window_view(chunk, frames.taken, -1)[..., :: frames.hop, :]
            chunk = prepare(segments).reshape(*signal.shape[:-1], -1)
            own = frames._replace(hop=frames.taken)
        yield own, np.require(chunk, frames.signal_dtype, ("A", "E")), min(group, count)
        left, start = left - count, start + count


def _windowed(detrend: Detrend, window: Array, segments: Array) -> Array:
    flat = _detrended(detrend, segments)
    with np.errstate(all="ignore"):
        return np.asarray(flat * window)


def _detrended(detrend: Detrend, segments: Array) -> Array:
    if callable(detrend):
        # SciPy gives the function one segment of all channels at a time.
        results = [detrend(segments[..., k, :].copy()) for k in range(segments.shape[-2])]
        return np.stack(results, -2)
    if not detrend:
        return segments
    centred = segments.astype(_numeric_type(segments))
    centred -= centred.mean(-1, keepdims=True)
    if detrend == "constant":
        return centred
    time = np.arange(segments.shape[-1]) - (segments.shape[-1] - 1) / 2
    flat: Array = centred - (centred @ time)[..., None] * (time / (time @ time or 1))
    return flat


def _mean(chunks: Iterator[tuple[Frames, Array, int]], window: Array) -> Array:
    """Kernels add up a few dozen frames, so that rounding does not pile up in one long sum."""
    power: Any = 0
    seen, workers = 0, default_workers()
    for frames, chunk, group in chunks:
        count = frames.within(chunk.shape[-1])
        sums = empty((*chunk.shape[:-1], count // group, frames.bins), frames.spectrum_dtype)
        run_frames(POWER_SUMS, frames, chunk, sums, window, workers)
        power, seen = power + sums.sum(-2), seen + count
    with np.errstate(all="ignore"):
        return np.asarray(power / seen)


def _median(chunks: Iterator[tuple[Frames, Array, int]], window: Array) -> Array:
    powers, workers = [], default_workers()
    for frames, chunk, _ in chunks:
        count = frames.within(chunk.shape[-1])
        powers.append(empty((*chunk.shape[:-1], frames.bins, count), frames.spectrum_dtype))
        run_frames(ANALYSIS, frames, chunk, powers[-1].swapaxes(-1, -2), window, workers)
    every = np.concatenate(powers, -1)
    # Of noise, each power is exponentially distributed. This is then the median over the mean.
    terms = np.arange(1, 2 * ((every.shape[-1] - 1) // 2) + 2)
    bias = np.sum(np.where(terms % 2, 1, -1) / terms)
    return np.asarray(np.median(every, -1, overwrite_input=True) / bias)
