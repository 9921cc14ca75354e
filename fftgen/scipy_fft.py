"""The transforms of scipy.fft, with its signatures and rules. SciPy itself is not needed.

This module is also a backend, through which scipy.signal and others use fftgen unchanged:

    with scipy.fft.set_backend(fftgen.scipy_fft):
        scipy.signal.fftconvolve(x, h)
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.fft import fftshift, ifftshift

from fftgen._api.scipy.arguments import get_workers, set_workers
from fftgen._api.scipy.fast_lengths import next_fast_len, prev_fast_len
from fftgen._api.scipy.fourier import (
    fft,
    fft2,
    fftn,
    hfft,
    hfft2,
    hfftn,
    ifft,
    ifft2,
    ifftn,
    ihfft,
    ihfft2,
    ihfftn,
    irfft,
    irfft2,
    irfftn,
    rfft,
    rfft2,
    rfftn,
)
from fftgen._api.scipy.trigonometric import dct, dctn, dst, dstn, idct, idctn, idst, idstn
from fftgen._pickles import publish as _publish

__all__ = [
    "dct",
    "dctn",
    "dst",
    "dstn",
    "fft",
    "fft2",
    "fftfreq",
    "fftn",
    "fftshift",
    "get_workers",
    "hfft",
    "hfft2",
    "hfftn",
    "idct",
    "idctn",
    "idst",
    "idstn",
    "ifft",
    "ifft2",
    "ifftn",
    "ifftshift",
    "ihfft",
    "ihfft2",
    "ihfftn",
    "irfft",
    "irfft2",
    "irfftn",
    "next_fast_len",
    "prev_fast_len",
    "rfft",
    "rfft2",
    "rfftfreq",
    "rfftn",
    "set_workers",
]


def fftfreq(n: int, d: float = 1.0, *, xp: Any = None, device: Any = None) -> Any:
    """The frequency of each bin of `fft` for `n` samples `d` apart, as an array of library `xp`."""
    return (np if xp is None else xp).fft.fftfreq(n, d=d, device=device)


def rfftfreq(n: int, d: float = 1.0, *, xp: Any = None, device: Any = None) -> Any:
    """The frequency of each bin of `rfft`; see `fftfreq`."""
    return (np if xp is None else xp).fft.rfftfreq(n, d=d, device=device)


_publish(__name__, map(globals().get, __all__))

__ua_domain__ = "numpy.scipy.fft"

_ARRAY_PROTOCOLS = ("__array_namespace__", "__array_function__", "__dlpack__")


def _is_foreign(x: object) -> bool:
    """Whether `x` is another library's array, which may be lazy or on another device."""
    is_numpy = isinstance(x, np.ndarray | np.generic)
    return not is_numpy and any(hasattr(type(x), name) for name in _ARRAY_PROTOCOLS)


def __ua_function__(
    method: Callable[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any]
) -> Any:
    x = args[0] if args else kwargs.get("x")
    if method.__name__ not in __all__ or kwargs.get("plan") is not None or _is_foreign(x):
        return NotImplemented
    function = globals()[method.__name__]
    workers = sys.modules["scipy.fft"].get_workers() if "scipy.fft" in sys.modules else 1
    if workers == 1:
        return function(*args, **kwargs)
    with set_workers(workers):
        return function(*args, **kwargs)
