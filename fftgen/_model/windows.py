"""The common windows by name, with the values that `scipy.signal.get_window` gives them."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np

_COSINE_SUMS = {
    "boxcar": (1.0,),
    "hann": (0.5, 0.5),
    "hamming": (0.54, 0.46),
    "blackman": (0.42, 0.5, 0.08),
    "blackmanharris": (0.35875, 0.48829, 0.14128, 0.01168),
    "nuttall": (0.3635819, 0.4891775, 0.1365995, 0.0106411),
    "flattop": (0.21557895, 0.41663158, 0.277263158, 0.083578947, 0.006947368),
}
_ALIASES = {"ones": "boxcar", "rect": "boxcar", "rectangular": "boxcar"}
NAMES = (*_COSINE_SUMS, "bartlett", "cosine")


@lru_cache(maxsize=16)
def named_window(name: str, length: int) -> np.ndarray[Any, np.dtype[np.float64]] | None:
    """It is periodic, unless the name ends in "_symmetric". None for a name that is not known."""
    is_symmetric = name.endswith("_symmetric")
    stem = name.removesuffix("_symmetric" if is_symmetric else "_periodic")
    if (stem := _ALIASES.get(stem, stem)) not in NAMES:
        return None
    # In long double, so that the rounded values are the same on every processor.
    k, period = np.arange(length, dtype=np.longdouble), max(1, length - is_symmetric)
    half_turn = 4 * np.arctan(np.longdouble(1))
    if length == 1:
        values = k + 1
    elif stem == "bartlett":
        values = 1 - abs(2 * k / period - 1)
    elif stem == "cosine":
        values = np.sin(half_turn * (k + 0.5) / (period + 1))
    else:
        values = 0 * k
        for order, weight in enumerate(_COSINE_SUMS[stem]):
            values += (-1) ** order * weight * np.cos(2 * half_turn * (order * k % period) / period)
    window = values.astype(np.float64)
    window.flags.writeable = False
    return window
