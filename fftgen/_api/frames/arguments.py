"""The arguments that the short-time transforms share."""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fftgen._api.arguments import patched_call, positive, within_limit
from fftgen._api.arrays import Array, empty, numbers
from fftgen._ir.windows import NAMES, named_window
from fftgen._jit.modes import default_modes

Window: TypeAlias = str | tuple[Any, ...] | float | Callable[[int], ArrayLike] | ArrayLike


def window_by_name(window: Any, length: int) -> Array:
    """A name, a tuple of a name and its parameters, or the β of a Kaiser window."""
    within_limit(length)
    name = window[0] if isinstance(window, tuple) and len(window) == 1 else window
    with default_modes():  # Named windows are kept.
        # Under the patch, a name has to mean the very bits of `get_window`.
        is_ours = isinstance(name, str) and not patched_call.get()
        values = named_window(name, length) if is_ours else None
    if values is not None:
        return values
    try:
        get_window = import_module("scipy.signal").get_window
    except ModuleNotFoundError:
        raise ValueError(
            f"the window {window!r} needs SciPy; without it, give an array or one of "
            f"{', '.join(NAMES)}"
        ) from None
    return np.asarray(get_window(window, length))


def checked_window(window: ArrayLike, *, real: bool = True) -> Array:
    values = numbers(window, "the window", "biuf" if real else "biufc")
    if values.ndim != 1:
        raise ValueError(f"the window must be 1-D, not of shape {values.shape}")
    within_limit(len(values))
    return values.astype(np.result_type(values, np.float64), copy=False)


def centred_window(window: Window, win_length: int | None, n_fft: int) -> Array:
    """As librosa has it: of `win_length`, with zeros on both sides to fill a frame."""
    length = n_fft if win_length is None else positive(win_length, "win_length")
    if length > n_fft:
        raise ValueError(f"win_length={length} must not be above n_fft={n_fft}")
    if callable(window):
        values = checked_window(window(length))
    elif isinstance(window, tuple) or np.isscalar(window):
        values = window_by_name(window, length)
    else:
        values = checked_window(window)
    if len(values) != length:
        raise ValueError(f"the window has {len(values)} samples, but win_length is {length}")
    frame = np.zeros(n_fft, values.dtype)
    frame[(n_fft - length) // 2 :][:length] = values
    return frame


def hop_of(hop_length: int | None, win_length: int | None, n_fft: int) -> int:
    if hop_length is not None:
        return positive(hop_length, "hop_length")
    if (length := n_fft if win_length is None else positive(win_length, "win_length")) < 4:
        raise ValueError(f"a window of {length} samples has no default hop; give hop_length")
    return length // 4


def as_operand(window: Array, dtype: np.dtype[Any]) -> Array:
    """It starts on a cache line. For a complex signal, each entry stands twice."""
    values = empty((len(window), 1 + (dtype.kind == "c")), np.finfo(dtype).dtype)
    with np.errstate(all="ignore"):
        values[:] = window[:, None]
    return values.ravel()
