"""How SciPy's spectral estimates cut a signal into segments, and treat each."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from fftgen._api.arguments import warn
from fftgen._api.arrays import Array
from fftgen._api.frames.arguments import (
    Window,
    as_operand,
    checked_window,
    positive,
    window_by_name,
)
from fftgen._api.scipy.arguments import default_workers
from fftgen._builtin.frames import run_frames
from fftgen._model.frames import Frames, Output, Treatment
from fftgen._model.numbers import precision_of
from fftgen.runtime._native import ANALYSIS

Detrend: TypeAlias = (
    Literal["constant", "c", "linear", "l", False] | Callable[[Array], ArrayLike] | None
)
Scaling: TypeAlias = Literal["density", "spectrum"]


class Segments(NamedTuple):
    """Of signals along the last axis. `prepare` does to segments what a kernel cannot."""

    frames: Frames
    window: Array
    prepare: Callable[[Array], Array] | None
    fs: float
    is_onesided: bool

    def runs(self, signal: Array, most: int, group: int = 1) -> Iterator[slice]:
        """Of segments that hold about so many samples, in whole groups as far as possible."""
        frames = self.frames
        count, start = frames.within(signal.shape[-1]), 0
        step = math.prod(signal.shape[:-1]) * max(frames.hop, frames.bins // 4)
        most = group * max(1, most // (group * step))
        while left := count - start:
            yield slice(start, start := start + (min(most, left - left % group) or left))

    def run(self, signal: Array, which: slice, out: Array, task: int = ANALYSIS) -> Array:
        """`out` is [..., segment, bin]."""
        frames = self.frames
        chunk = signal[..., which.start * frames.hop :][
            ..., : frames.span(which.stop - which.start)
        ]
        if self.prepare:
            segments = sliding_window_view(chunk, frames.taken, -1)[..., :: frames.hop, :]
            chunk = self.prepare(segments).reshape(*signal.shape[:-1], -1)
            frames = frames._replace(hop=frames.taken)
        chunk = np.require(chunk, frames.signal_dtype, ("A", "E"))
        run_frames(task, frames, chunk, out, self.window, default_workers())
        return out

    def sided(self, bins: Array, are_powers: bool = True) -> Array:
        """With the sides that were asked for, along the last axis. It may change the bins."""
        n = self.frames.length
        if self.frames.real and not self.is_onesided:
            return np.concatenate([bins, bins[..., (n - 1) // 2 : 0 : -1].conj()], -1)
        if self.frames.real and are_powers:
            bins[..., 1 : (n + 1) // 2] *= 2
        return bins

    @property
    def frequencies(self) -> Array:
        n = self.frames.length
        if self.frames.real and self.is_onesided:
            return np.arange(self.frames.bins) * (1 / (n * (1 / self.fs)))
        return ((np.arange(n) + n // 2) % n - n // 2) * (1 / (n * (1 / self.fs)))


def segments_of(
    signals: Sequence[Array],
    fs: float,
    window: Array,
    noverlap: int | None,
    nfft: int | None,
    detrend: Detrend,
    is_onesided: bool,
    scaling: Scaling,
    output: Output,
    least: type = float,
) -> Segments:
    """`least` is the lowest precision in which it computes."""
    if isinstance(detrend, str):
        detrend = "constant" if detrend == "c" else "linear" if detrend == "l" else detrend
    if not callable(detrend) and detrend not in ("constant", "linear", False, None):
        raise ValueError(f"{detrend=} must be 'constant', 'linear', False or a function!")
    if not 0 < fs < math.inf:
        raise ValueError(f"Parameter {fs=} must be positive!")
    if scaling not in ("density", "spectrum"):
        raise ValueError(f"Parameter {scaling=} must be 'density' or 'spectrum'!")
    dtype = np.result_type(least, *(_numeric_type(each, least) for each in signals))
    if window.dtype.kind == "c":
        if dtype.kind != "c" and is_onesided:
            raise ValueError(
                "a complex window has no one-sided spectrum; pass return_onesided=False"
            )
        dtype = np.result_type(dtype, np.complex64)
    frames = _frames(signals[0].shape[-1], dtype, len(window), noverlap, nfft)

    with np.errstate(all="ignore"):
        # The window takes the scale, so that the powers stay within the range of their type.
        size = np.sqrt(fs * np.vdot(window, window).real) if scaling == "density" else window.sum()
        window = window / abs(size)
    prepare = None
    if window.dtype.kind == "c":  # A kernel's window is real.
        prepare, window = partial(_windowed, detrend, window.conj()), np.ones(len(window))
    elif callable(detrend) or detrend == "linear":
        prepare = partial(_detrended, detrend)
    frames = frames._replace(treatment=Treatment(output, detrend == "constant" and not prepare))
    return Segments(frames, as_operand(window, frames.signal_dtype), prepare, fs, is_onesided)


def window_of(
    window: Window,
    nperseg: int | None,
    samples: int,
    name: str = "signal length max(len(x), len(y))",
) -> Array:
    """`name` is what the warning calls the samples."""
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
    if nperseg < 1:
        raise ValueError(f"Parameter {nperseg=} must be a positive integer!")
    if nperseg > samples:
        warn(
            f"{nperseg=} is greater than {name} = {samples}, using nperseg = {samples}",
            UserWarning,
        )
    return window_by_name(window, min(nperseg, samples))


def _frames(
    samples: int, dtype: np.dtype[Any], nperseg: int, noverlap: int | None, nfft: int | None
) -> Frames:
    nfft = nperseg if nfft is None else int(nfft)
    noverlap = nperseg // 2 if noverlap is None else int(noverlap)
    if nfft < nperseg:
        raise ValueError(f"{nfft=} must be greater than or equal to {nperseg=}!")
    if noverlap >= nperseg:
        raise ValueError(f"{noverlap=} must be less than {nperseg=}!")
    # Any longer hop leaves one segment too, but its stride in bytes might not fit a kernel.
    hop = min(nperseg - noverlap, samples)
    return Frames(positive(nfft, "nfft"), nperseg, hop, precision_of(dtype), real=dtype.kind != "c")


def _numeric_type(signal: Array, least: type = float) -> np.dtype[Any]:
    return np.result_type(float if signal.dtype.kind == "O" else signal.dtype, least)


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
