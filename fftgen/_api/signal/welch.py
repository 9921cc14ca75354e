"""Welch's method and its kin, with the arguments and the rules of SciPy."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fftgen._api.arguments import one_of
from fftgen._api.arrays import Array, as_array, empty
from fftgen._api.frames.arguments import Window
from fftgen._api.frames.padding import with_zeros
from fftgen._api.signal.segments import Detrend, Estimator, Options, Scaling, along_last, signal_of
from fftgen._api.signal.unserved import is_patched_before, leave_if_patched
from fftgen._native import POWER_SUMS

Average: TypeAlias = Literal["mean", "median"]

_DECADES = 200
"""Beyond 10 to the power of ± this, the weak bins of a spectrum may be out of range."""


def welch(
    x: ArrayLike,
    fs: float = 1.0,
    window: Window = "hann",
    nperseg: int | None = None,
    noverlap: int | None = None,
    nfft: int | None = None,
    detrend: Detrend = "constant",
    return_onesided: bool = True,
    scaling: Scaling = "density",
    axis: int = -1,
    average: Average = "mean",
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
    signal = signal_of(x)
    if not signal.size:
        leave_if_patched("an empty signal")
        return np.empty(signal.shape), np.empty(signal.shape)
    signal, is_mean = along_last(signal, axis), _is_mean(average)
    _leave_sides(return_onesided, signal)
    options = Options(fs, window, nperseg, noverlap, nfft, detrend, return_onesided, scaling)
    estimator = options.estimator([signal], options.window_values(signal.shape[-1]), "power")
    power = _mean_power(estimator, signal) if is_mean else _median(_every_power(estimator, signal))
    return estimator.frequencies, _result(estimator.sided(power), axis, signal)


def periodogram(
    x: ArrayLike,
    fs: float = 1.0,
    window: Window | None = "boxcar",
    nfft: int | None = None,
    detrend: Detrend = "constant",
    return_onesided: bool = True,
    scaling: Scaling = "density",
    axis: int = -1,
) -> tuple[Array, Array]:
    """`welch` with the whole signal as its one segment, cropped or padded to `nfft`."""
    signal = as_array(x)
    if signal.size and nfft is not None and 0 <= nfft < signal.shape[axis]:
        signal = signal.swapaxes(0, axis)[:nfft].swapaxes(0, axis)
    length = signal.shape[axis] if signal.size else 0
    if length and getattr(window, "size", length) != length:
        raise ValueError(
            "the size of the window must be the same size of the input on the specified axis"
        )
    window = "boxcar" if window is None else window
    return welch(signal, fs, window, length, 0, nfft, detrend, return_onesided, scaling, axis)


def csd(
    x: ArrayLike,
    y: ArrayLike,
    fs: float = 1.0,
    window: Window = "hann",
    nperseg: int | None = None,
    noverlap: int | None = None,
    nfft: int | None = None,
    detrend: Detrend = "constant",
    return_onesided: bool = True,
    scaling: Scaling = "density",
    axis: int = -1,
    average: Average = "mean",
) -> tuple[Array, Array]:
    """The cross spectral density: the average of conj(X)·Y over the segments of `welch`.

    The other axes of `x` and `y` are broadcast, and the shorter signal is padded with zeros.
    """
    if y is x:
        rest = detrend, return_onesided, scaling, axis, average
        return welch(x, fs, window, nperseg, noverlap, nfft, *rest)
    signals, is_mean = _pair(x, y, axis), _is_mean(average)
    if not signals[0].size:
        return _nothing(signals, axis)
    _leave_sides(return_onesided, *signals)
    options = Options(fs, window, nperseg, noverlap, nfft, detrend, return_onesided, scaling)
    values = options.window_values(max(each.shape[-1] for each in signals))
    estimator = options.estimator(signals, values, "complex")
    signals = _padded(signals)
    with np.errstate(all="ignore"):
        if is_mean:
            total = sum(_cross_sum(a, b) for a, b in _spectra(estimator, signals))
            cross = total / estimator.frames.within(signals[0].shape[-1])
        else:
            every = np.concatenate([(a.conj() * b).mT for a, b in _spectra(estimator, signals)], -1)
            cross = _median(every.real) + 1j * _median(every.imag)
    return estimator.frequencies, _result(estimator.sided(np.asarray(cross)), axis, *signals)


def coherence(
    x: ArrayLike,
    y: ArrayLike,
    fs: float = 1.0,
    window: Window = "hann",
    nperseg: int | None = None,
    noverlap: int | None = None,
    nfft: int | None = None,
    detrend: Detrend = "constant",
    axis: int = -1,
) -> tuple[Array, Array]:
    """The squared magnitude of `csd` over the `welch` of each signal.

    If the signals are equally long, each segment is transformed only once. At a frequency that a
    signal lacks, the coherence is zero. For a signal that lacks all, it is NaN.
    """
    signals = _pair(x, y, axis)
    if not signals[0].size:
        leave_if_patched("an empty signal")
        return _nothing(signals, axis)
    _leave_sides(True, *signals)
    if np.iscomplexobj(signals[0]) != np.iscomplexobj(signals[1]):
        leave_if_patched("a real signal beside a complex one")
    options = Options(fs, window, nperseg, noverlap, nfft, detrend, True, "density")
    lengths, alone = [each.shape[-1] for each in signals], None
    both = options.estimator(signals, options.window_values(max(lengths)), "complex")
    if lengths[0] != lengths[1]:
        alone = options.estimator(signals, options.window_values(min(lengths)), "power")
    if alone and alone.frames.length != both.frames.length:
        raise ValueError(
            f"a signal of {min(lengths)} samples is shorter than a segment; lower nperseg"
        )
    with np.errstate(all="ignore"):
        cross, *powers = _mean_products(both, alone, signals)
        is_in_range = all((abs(np.log10(each.max(-1))) < _DECADES).all() for each in powers)
        if not is_in_range and not callable(detrend):  # A function may depend on the scale.
            cross, *powers = _mean_products(both, alone, [*map(_near_one, signals)])
        ratio = (cross / powers[0]) * (cross / powers[1])
    # SciPy's rounding leaves a little power in such a bin, and so a finite ratio.
    if not (powers[0].all() and powers[1].all()):
        sounds = (powers[0].max(-1, keepdims=True) > 0) & (powers[1].max(-1, keepdims=True) > 0)
        ratio = np.where(sounds & (cross == 0), 0, ratio)
    return both.frequencies, _result(ratio, axis, *signals)


def _mean_products(both: Estimator, alone: Estimator | None, signals: list[Array]) -> list[Array]:
    """The magnitude of the mean cross spectrum, and the mean power of each signal.

    The shorter signal is padded only for the first. `alone` cuts it for its own power.
    """
    padded = _padded(signals)
    sums: list[Any] = [0, 0, 0]
    for a, b in _spectra(both, padded):
        powers = _power_sum(a), _power_sum(b)
        sums = [total + each for total, each in zip(sums, (_cross_sum(a, b), *powers))]
    means = [abs(each) / both.frames.within(padded[0].shape[-1]) for each in sums]
    if alone:
        shorter = int(signals[1].shape[-1] < signals[0].shape[-1])
        means[1 + shorter] = _mean_power(alone, signals[shorter])
    return means


def _near_one(signal: Array) -> Array:
    """Each channel times a power of two that brings its squares into range."""
    wide = signal.astype(np.result_type(float if signal.dtype.kind == "O" else signal, float))
    exponents = np.frexp(abs(wide).max(-1, keepdims=True))[1]
    for part in (wide.real, wide.imag) if wide.dtype.kind == "c" else (wide,):
        np.ldexp(part, -exponents, out=part)
    return wide


def _leave_sides(is_onesided: bool, *signals: Array) -> None:
    """SciPy warned of one side of a complex signal until 1.16, and still refuses it for `y`."""
    kinds = [each.dtype.kind for each in signals]
    if is_onesided and "c" in kinds and (kinds[0] != "c" or is_patched_before(1, 16)):
        leave_if_patched("one side of a complex signal")


def _pair(x: ArrayLike, y: ArrayLike, axis: int) -> list[Array]:
    """Both signals. If either is empty, both are, and have one shape."""
    signals = [along_last(signal_of(each), axis) for each in (x, y)]
    lengths = [each.shape[-1] for each in signals]
    try:
        batch = np.broadcast_shapes(*(each.shape[:-1] for each in signals))
    except ValueError:
        raise ValueError("x and y cannot be broadcast together.") from None
    if not all(each.size for each in signals):
        return [np.empty((*batch, min(lengths)))] * 2
    return signals


def _padded(signals: Sequence[Array]) -> list[Array]:
    """The signals with zeros after the shorter one."""
    longest = max(each.shape[-1] for each in signals)
    gaps = (longest - each.shape[-1] for each in signals)
    return [with_zeros(each, 0, gap) if gap else each for each, gap in zip(signals, gaps)]


def _nothing(signals: Sequence[Array], axis: int) -> tuple[Array, Array]:
    return np.moveaxis(signals[0], -1, int(axis)), np.moveaxis(signals[1], -1, int(axis))


def _is_mean(average: Average) -> bool:
    return one_of(average, "average", ("mean", "median")) == "mean"


def _result(bins: Array, axis: int, *signals: Array) -> Array:
    dtype = np.result_type(*(each.dtype for each in signals), np.complex64)
    with np.errstate(all="ignore"):
        is_kept = dtype.kind == "O" or bins.dtype.kind == "c"
        return np.moveaxis(bins.astype(dtype if is_kept else np.finfo(dtype).dtype), -1, int(axis))


def _mean_power(estimator: Estimator, signal: Array) -> Array:
    """Kernels add up a few dozen frames, so that rounding does not pile up in one long sum."""
    power: Any = 0
    frames, group = estimator.frames, estimator.frames_per_sum()
    for which in estimator.runs(signal):
        count = max(1, (which.stop - which.start) // group)
        sums = empty((*signal.shape[:-1], count, frames.bins), frames.spectrum_dtype)
        power = power + estimator.run(signal, which, sums, POWER_SUMS).sum(-2)
    with np.errstate(all="ignore"):
        return np.asarray(power / frames.within(signal.shape[-1]))


def _every_power(estimator: Estimator, signal: Array) -> Array:
    """As [..., bin, segment] in C order, in which a median is quickest."""
    frames = estimator.frames
    shape = *signal.shape[:-1], frames.bins, frames.within(signal.shape[-1])
    every = empty(shape, frames.spectrum_dtype)
    estimator.every(signal, out=every.swapaxes(-1, -2))
    return every


def _spectra(estimator: Estimator, signals: Sequence[Array]) -> Iterator[list[Array]]:
    """Of a few segments of each signal at a time, as [..., segment, bin]."""
    for which in estimator.runs(max(signals, key=lambda each: each.size), are_read=True):
        yield [estimator.spectra(each, which) for each in signals]


def _cross_sum(a: Array, b: Array) -> Any:
    """It overwrites `a`. A dot product would walk down the columns, which is slower."""
    np.conjugate(a, out=a)
    return np.multiply(a, b, out=a if a.shape == b.shape else None).sum(-2)


def _power_sum(a: Array) -> Any:
    parts = a.view(a.real.dtype)
    squares = np.einsum("...sk,...sk->...k", parts, parts)
    return squares[..., ::2] + squares[..., 1::2]


def _median(every: Array) -> Array:
    # Of noise, each power is exponentially distributed. This is then the median over the mean.
    terms = np.arange(1, 2 * ((every.shape[-1] - 1) // 2) + 2)
    bias = np.sum(np.where(terms % 2, 1, -1) / terms)
    return np.asarray(np.median(every, -1, overwrite_input=True) / bias)
