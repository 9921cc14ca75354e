"""The functions of scipy.signal that rearrange one whole spectrum."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.lib.array_utils import normalize_axis_index
from numpy.typing import ArrayLike

from fftgen._api.arguments import within_limit
from fftgen._api.arrays import Array, as_array, empty, floating_type
from fftgen._api.frames.arguments import Window, window_by_name
from fftgen._api.scipy.fourier import fft, ifft, irfft, rfft
from fftgen._api.signal.unserved import is_patched_before, leave_if_patched


def hilbert(x: ArrayLike, N: int | None = None, axis: int = -1) -> Array:
    """The analytic signal, which is `x` plus i times its Hilbert transform.

    Args:
        x: A real signal.
        N: The length to which it is cropped, or padded with zeros.
        axis: The axis of time.
    """
    signal = as_array(x)
    if signal.dtype.kind == "c":
        raise ValueError("x must be real.")
    axis = normalize_axis_index(axis, signal.ndim)
    length = signal.shape[axis] if N is None else operator.index(N)
    if within_limit(length) <= 0:
        raise ValueError("N must be positive.")
    # Always as rows, so that the axis changes no bit of the result, as with SciPy.
    rows = np.ascontiguousarray(np.moveaxis(signal, axis, -1)[..., :length])
    spectrum = rfft(rows, length)
    with np.errstate(all="ignore"):
        spectrum *= -1j  # This leaves the two real bins only the part that `irfft` ignores.
    analytic = empty((*rows.shape[:-1], length), spectrum.dtype)
    analytic.real[..., : rows.shape[-1]], analytic.real[..., rows.shape[-1] :] = rows, 0
    analytic.imag = irfft(spectrum, length)
    return np.moveaxis(analytic, -1, axis)


def resample(
    x: ArrayLike,
    num: int,
    t: ArrayLike | None = None,
    axis: int = 0,
    window: Window | Callable[[Array], Array] | None = None,
    domain: Literal["time", "freq"] = "time",
) -> Array | tuple[Array, Array]:
    """A periodic signal at `num` samples a period, by cropping or padding its spectrum.

    Args:
        x: One period of the signal.
        num: The number of samples of the result.
        t: The times of the first samples, at least two. Those of the result are then returned too.
        axis: The axis of time.
        window: Factors for the spectrum: an array in the order of `fft`, a function of the
            frequencies, or the name of a window, which is then centred on frequency 0.
        domain: "freq" says that `x` is the spectrum already.
    """
    if domain not in ("time", "freq"):
        raise ValueError(f"Parameter {domain=} not in ('time', 'freq')!")
    given, num = as_array(x), operator.index(num)
    axis = normalize_axis_index(axis, given.ndim)
    n = given.shape[axis]
    if min(n, num) < 1:
        raise ValueError(f"invalid number of data points ({min(n, num)}) specified")
    within_limit(max(n, num))
    is_real = domain == "time" and given.dtype.kind != "c"
    if is_patched_before(1, 16) and (window is not None or domain == "freq" or min(n, num) == 2):
        leave_if_patched("a case that SciPy 1.16 changed")
    factors = None if window is None else _factors(window, n)
    halved = factors if is_real else given if domain == "freq" else None
    if halved is not None and halved.dtype.kind not in "fc":
        leave_if_patched("integers that SciPy may fail to halve")
    with np.errstate(all="ignore"):
        if is_real:
            result = _of_real(given, num, axis, factors)
        elif domain == "time":
            result = _of_spectrum(fft(given, axis=axis, norm="forward"), num, axis, factors, 1)
        else:
            result = _of_spectrum(given, num, axis, factors, n)
    if t is None:
        return result
    first, second = np.asarray(t)[:2]
    return result, first + (second - first) * (n / num) * np.arange(num)


def _factors(window: Any, n: int) -> Array:
    if callable(window):
        return np.asarray(window(np.fft.fftfreq(n)))
    if not hasattr(window, "shape"):
        return np.fft.fftshift(window_by_name(window, n))
    if window.shape != (n,):
        raise ValueError(
            f"{window.shape=} != ({n},), i.e., window length is not equal to number of "
            "frequency bins!"
        )
    return np.asarray(window)


def _of_real(signal: Array, num: int, axis: int, factors: Array | None) -> Array:
    n = signal.shape[axis]
    kept = min(n, num)
    spectrum = rfft(signal, axis=axis, norm="forward")
    bins = spectrum.swapaxes(axis, -1)[..., : kept // 2 + 1]
    if factors is not None:
        positive = np.arange(bins.shape[-1])
        bins *= factors[positive] / 2 + factors[-positive] / 2  # Integers would overflow in a sum.
    # The highest bin of an even length stands for two bins of a longer one.
    if kept % 2 == 0 and num != n:
        bins[..., -1] *= 2 if num < n else 0.5
    return irfft(spectrum, num, axis, "forward")


def _of_spectrum(
    spectrum: Array, num: int, axis: int, factors: Array | None, divisor: int
) -> Array:
    """As in SciPy, the factors may widen its dtype, and two bins are added in that dtype."""
    old = spectrum.swapaxes(axis, -1)
    if factors is not None:
        old = old * factors
    n, shape = old.shape[-1], (*spectrum.shape[:axis], num, *spectrum.shape[axis + 1 :])
    result = empty(shape, np.result_type(floating_type(old.dtype), np.complex64))
    new, half = result.swapaxes(axis, -1), (min(n, num) + 1) // 2
    new[..., :half], new[..., half : num - half + 1] = old[..., :half], 0
    new[..., num - half + 1 :] = old[..., n - half + 1 :]
    if num % 2 == 0 and num <= n:
        new[..., half] = old[..., half] + old[..., -half] if num < n else old[..., half]
    elif n % 2 == 0 and n < num:
        new[..., half] = new[..., -half] = old[..., half] / 2
    if divisor != 1:
        result /= divisor
    return ifft(result, axis=axis, norm="forward", overwrite_x=True)
